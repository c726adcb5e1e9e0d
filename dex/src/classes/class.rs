//! Class definitions and the members that their class data lists.
//!
//! Follows ART's `libdexfile/dex/class_accessor-inl.h`.

use std::fmt;

use crate::base::access;
use crate::base::cursor::{Cursor, u32_at};
use crate::base::error::{Error, Result};
use crate::base::header::{NO_INDEX, Table, class_def};
use crate::base::limits::Budget;
use crate::classes::code::Code;
use crate::items::file::Dex;
use crate::items::name::MethodName;

/// A class that a DEX defines.
#[derive(Clone, Copy, Debug)]
pub struct Class<'a> {
    pub(super) dex: Dex<'a>,
    definition: &'a [u8],
}

impl<'a> Class<'a> {
    pub(crate) fn new(dex: Dex<'a>, definition: &'a [u8]) -> Self {
        Self { dex, definition }
    }

    /// The name in MUTF-8, such as `Lcom/x/Foo;`.
    pub fn descriptor(&self) -> Result<&'a [u8]> {
        self.dex.type_descriptor(self.field(class_def::TYPE))
    }

    /// The index into the type ids.
    pub fn type_id(&self) -> u32 {
        self.field(class_def::TYPE)
    }

    /// The offset of the descriptor's string data, which is what type lookup tables store.
    pub fn descriptor_offset(&self) -> Result<u32> {
        let string = self.dex.type_string_id(self.field(class_def::TYPE))?;
        self.dex.string_offset(string)
    }

    /// The name of the source file in MUTF-8, if the compiler kept it.
    pub fn source_file(&self) -> Result<Option<&'a [u8]>> {
        match self.field(class_def::SOURCE_FILE) {
            NO_INDEX => Ok(None),
            string => self.dex.string(string).map(Some),
        }
    }

    /// The number of direct and virtual methods, in constant time.
    pub fn method_count(&self) -> Result<u32> {
        Ok(self.members()?.methods_left())
    }

    /// The direct methods, then the virtual ones: the order in which an OAT file counts them.
    pub fn methods(&self) -> Methods<'a> {
        Methods { dex: self.dex, state: State::Unread(self.field(class_def::DATA)) }
    }

    pub(crate) fn members(&self) -> Result<Members<'a>> {
        Members::read(&self.dex, self.field(class_def::DATA))
    }

    /// The bytes of its list of interfaces; see [`type_ids`](crate::items::ids::type_ids).
    pub(crate) fn interfaces(&self) -> Result<&'a [u8]> {
        self.dex.type_list(self.field(class_def::INTERFACES))
    }

    /// The word of its definition at one of the places in [`class_def`].
    pub(crate) fn field(&self, at: usize) -> u32 {
        u32_at(self.definition, at)
    }
}

/// A field or method, as class data has it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Member {
    pub(crate) id: u32,
    pub(crate) access_flags: u32,
    /// 0 for a field, and for a method without code.
    pub(crate) code_offset: u32,
    pub(crate) is_method: bool,
    /// Whether it is listed among the static fields or the direct methods.
    pub(crate) is_direct: bool,
    /// Where the access flags start and end in the data.
    pub(crate) flags_offset: usize,
    pub(crate) flags_end: usize,
}

/// Reads one class data item: four counts, then four lists in which each id is stored as the
/// difference from the one before.
#[derive(Clone)]
pub(crate) struct Members<'a> {
    pub(crate) cursor: Cursor<'a>,
    /// What is unread of static fields, instance fields, direct methods and virtual methods.
    pub(crate) left: [u32; 4],
    list: usize,
    previous_id: u32,
}

impl<'a> Members<'a> {
    #[inline]
    pub(crate) fn read(dex: &Dex<'a>, offset: u32) -> Result<Self> {
        let mut cursor = dex.item(offset, "class data");
        let mut left = [0; 4];
        if offset != 0 {
            for count in &mut left {
                *count = cursor.uleb()?;
            }
            // Callers size their work by the counts, so the members must at least fit.
            let [a, b, c, d] = left.map(u64::from);
            let least = 2 * (a + b) + 3 * (c + d);
            if least > (dex.data.len() - cursor.position()) as u64 {
                return Err(cursor.error("counts more members than the data can hold"));
            }
        }
        Ok(Self { cursor, left, list: 0, previous_id: 0 })
    }

    fn methods_left(&self) -> u32 {
        self.left[2].saturating_add(self.left[3])
    }

    #[inline(always)]
    pub(crate) fn next(&mut self) -> Result<Option<Member>> {
        loop {
            match self.left.get_mut(self.list) {
                None => return Ok(None),
                Some(0) => (self.list, self.previous_id) = (self.list + 1, 0),
                Some(left) => break *left -= 1,
            }
        }
        let is_method = self.list >= 2;
        self.previous_id = self.previous_id.wrapping_add(self.cursor.uleb()?);
        Ok(Some(Member {
            id: self.previous_id,
            flags_offset: self.cursor.position(),
            access_flags: self.cursor.uleb()?,
            flags_end: self.cursor.position(),
            code_offset: if is_method { self.cursor.uleb()? } else { 0 },
            is_method,
            is_direct: self.list.is_multiple_of(2),
        }))
    }

    #[inline(always)]
    pub(crate) fn next_method(&mut self) -> Result<Option<Member>> {
        loop {
            match self.next()? {
                Some(member) if !member.is_method => {}
                found => return Ok(found),
            }
        }
    }
}

impl<'a> Dex<'a> {
    /// The class with this position among the class definitions.
    pub fn class(&self, index: u32) -> Result<Class<'a>> {
        Ok(Class::new(*self, self.entry(Table::CLASSES, index)?))
    }

    /// The number of methods that its classes define. Fails if that is more than the file has room
    /// for, so a walk over them all that starts with this cannot take longer than the file is large.
    pub fn method_count(&self) -> Result<u32> {
        let mut total: u32 = 0;
        for index in 0..self.class_count() {
            total = total.saturating_add(self.class(index)?.method_count()?);
            if total as usize > self.data.len() {
                return Err(Error::new(
                    "class data",
                    0,
                    "the classes point at the same methods over and over",
                ));
            }
        }
        Ok(total)
    }

    /// Visits every field and method. `visit` also gets the index of the class, with the number
    /// of that class's methods before the member.
    #[inline]
    pub(crate) fn for_each_member(
        &self,
        budget: &mut Budget,
        mut visit: impl FnMut((u32, u32), Member, &mut Budget) -> Result<()>,
    ) -> Result<()> {
        let definitions = self.table(Table::CLASSES)?.chunks_exact(Table::CLASSES.entry_size);
        for (class, definition) in (0..).zip(definitions) {
            let offset = u32_at(definition, class_def::DATA);
            let (mut members, mut position) = (Members::read(self, offset)?, 0);
            while let Some(member) = members.next()? {
                visit((class, position), member, budget)?;
                position += u32::from(member.is_method);
            }
            budget.spend(members.cursor.position() - offset as usize, "class data", offset)?;
        }
        Ok(())
    }
}

/// The methods of a class, read as they are asked for. Ends after its first error.
#[derive(Clone)]
pub struct Methods<'a> {
    dex: Dex<'a>,
    state: State<'a>,
}

#[derive(Clone)]
enum State<'a> {
    Unread(u32),
    Reading(Members<'a>),
    Ended,
}

impl Methods<'_> {
    #[inline]
    fn advance(&mut self) -> Result<Option<Member>> {
        if let State::Unread(offset) = self.state {
            self.state = State::Reading(Members::read(&self.dex, offset)?);
        }
        match &mut self.state {
            State::Reading(members) => members.next_method(),
            _ => Ok(None),
        }
    }
}

impl<'a> Iterator for Methods<'a> {
    type Item = Result<Method<'a>>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let next = self.advance();
        if next.is_err() {
            self.state = State::Ended;
        }
        Some(next.transpose()?.map(|Member { id, access_flags, code_offset, .. }| {
            EncodedMethod { id, access_flags, code_offset }.in_dex(self.dex)
        }))
    }
}

impl std::iter::FusedIterator for Methods<'_> {}

impl fmt::Debug for Methods<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Methods").finish_non_exhaustive()
    }
}

/// A method that a class defines.
#[derive(Clone, Copy, Debug)]
pub struct Method<'a> {
    dex: Dex<'a>,
    encoded: EncodedMethod,
}

/// A [`Method`] without its DEX, small enough to keep for many. The format's `encoded_method`.
#[derive(Clone, Copy, Debug)]
pub struct EncodedMethod {
    id: u32,
    access_flags: u32,
    code_offset: u32,
}

impl EncodedMethod {
    /// What the class data has for `method`.
    #[inline]
    pub fn of(method: &Method<'_>) -> Self {
        method.encoded
    }

    /// Its bare name in MUTF-8, for less than its whole name costs. `dex` must be its own.
    #[inline]
    pub fn bare_name<'a>(self, dex: &Dex<'a>) -> Result<&'a [u8]> {
        dex.string(dex.method_id(self.id)?.name)
    }

    /// The method again. `dex` must be its own.
    #[inline]
    pub fn in_dex(self, dex: Dex<'_>) -> Method<'_> {
        Method { dex, encoded: self }
    }
}

impl<'a> Method<'a> {
    /// The index into the method ids.
    pub fn id(&self) -> u32 {
        self.encoded.id
    }

    /// The access flags as stored. In Android 9's boot files they also encode the hidden API list.
    pub fn access_flags(&self) -> u32 {
        self.encoded.access_flags
    }

    /// Whether it is implemented through JNI.
    pub fn is_native(&self) -> bool {
        self.access_flags() & access::NATIVE != 0
    }

    /// Whether it is abstract.
    pub fn is_abstract(&self) -> bool {
        self.access_flags() & access::ABSTRACT != 0
    }

    /// Whether it has bytecode.
    pub fn has_code(&self) -> bool {
        self.encoded.code_offset != 0
    }

    /// Its bytecode, if it has any.
    pub fn code(&self) -> Result<Option<Code<'a>>> {
        self.has_code()
            .then(|| Code::read(self.dex, self.encoded.id, self.encoded.code_offset))
            .transpose()
    }

    /// Its class, name and signature.
    pub fn name(&self) -> Result<MethodName<'a>> {
        self.dex.method_name(self.encoded.id)
    }
}
