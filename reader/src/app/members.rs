//! The classes and methods of an [`App`]: what the OAT file and the DEX each know of them, joined.

use std::borrow::Cow;
use std::iter::Peekable;

use oattool_dex::{Dex, MethodName, decode_mutf8};

use super::companions::App;
use crate::base::error::bail;
use crate::base::{Address, Result};
use crate::code::Code;
use crate::code::header::warm_up;
use crate::names::Names;
use crate::oat::Oat;
use crate::tables::{Class, ClassId, Entries, Entry, MethodId};

/// A class of an [`App`].
#[derive(Clone, Debug)]
pub struct AppClass<'s> {
    oat: &'s Oat<'s>,
    id: ClassId,
    compiled: Class<'s>,
    definition: Option<oattool_dex::Class<'s>>,
    name: Option<Cow<'s, str>>,
}

/// A method of an [`App`].
#[derive(Clone, Debug)]
pub struct AppMethod<'s> {
    oat: &'s Oat<'s>,
    id: MethodId,
    entry: Option<Entry>,
    definition: Option<oattool_dex::Method<'s>>,
    name: Option<MethodName<'s>>,
}

/// # Classes and methods
impl App<'_> {
    /// The classes of DEX `index`, in order. They have names if that DEX is at hand.
    pub fn classes(&self, index: usize) -> Result<impl Iterator<Item = Result<AppClass<'_>>>> {
        AppClass::all(self.oat(), index, self.dex(index)?)
    }

    /// One class.
    pub fn class(&self, id: ClassId) -> Result<AppClass<'_>> {
        AppClass::read(self.oat(), id, self.dex(id.dex() as usize)?)
    }

    /// Every method of every class, in order.
    pub fn methods(&self) -> Result<Vec<AppMethod<'_>>> {
        let mut methods = Vec::new();
        for index in 0..self.dex_count() {
            for class in self.classes(index)? {
                for method in class?.methods() {
                    methods.push(method?);
                }
            }
        }
        Ok(methods)
    }

    /// One method.
    pub fn method(&self, id: MethodId) -> Result<AppMethod<'_>> {
        match self.class(id.class())?.walk().skip_to(id.position()) {
            Some(method) => method,
            None => bail!(NotFound, "method {id} does not exist, or only its DEX knows of it"),
        }
    }

    /// The method of this name, in any spelling that [`MethodPattern`](crate::MethodPattern) lists.
    /// To find many, keep [`App::names`], which indexes the classes once.
    pub fn find_method(&self, name: &str) -> Result<AppMethod<'_>> {
        self.method(self.names()?.find_method(name)?)
    }

    /// Finds classes and methods by name, in the DEX files that are at hand.
    pub fn names(&self) -> Result<Names<'_>> {
        let dex_files: Result<Vec<_>> =
            (0..self.dex_count()).map(|index| self.dex(index)).collect();
        Ok(Names::new(dex_files?))
    }
}

impl<'s> AppClass<'s> {
    /// The classes of record `index`, with the names that `dex` gives them.
    pub(super) fn all(
        oat: &'s Oat<'s>,
        index: usize,
        dex: Option<Dex<'s>>,
    ) -> Result<impl Iterator<Item = Result<Self>>> {
        if let Some(dex) = dex {
            // Refuses classes that all point at the same methods, which would take for ever to walk.
            dex.method_count()?;
        }
        let count = oat.records().get(index).map_or(0, |record| record.class_count());
        Ok((0..count).map(move |class| Self::read(oat, ClassId::new(index as u32, class), dex)))
    }

    fn read(oat: &'s Oat<'s>, id: ClassId, dex: Option<Dex<'s>>) -> Result<Self> {
        let Some(compiled) = oat.class(id) else {
            bail!(NotFound, "class {id} does not exist");
        };
        let mut class = Self { oat, id, compiled, definition: None, name: None };
        if let Some(dex) = dex {
            let definition = dex.class(id.class())?;
            class.name = Some(decode_mutf8(definition.descriptor()?));
            class.definition = Some(definition);
        }
        Ok(class)
    }

    /// Its position.
    pub fn id(&self) -> ClassId {
        self.id
    }

    /// Its descriptor, such as `Lcom/x/Foo;`, if the DEX is at hand.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// What the OAT file keeps for it: its status and entries.
    pub fn compiled(&self) -> &Class<'s> {
        &self.compiled
    }

    /// What the DEX says of it, if that is at hand.
    pub fn definition(&self) -> Option<oattool_dex::Class<'s>> {
        self.definition
    }

    /// The number of its methods, if the DEX or the OAT file tells.
    pub fn method_count(&self) -> Option<u32> {
        let in_dex = self.definition.and_then(|class| class.method_count().ok());
        in_dex.or(self.compiled.method_count())
    }

    /// Every method. Without the DEX, those that the OAT file shows to exist.
    pub fn methods(&self) -> impl Iterator<Item = Result<AppMethod<'s>>> + use<'s> {
        let starts = self.compiled.entries().map(|entry| entry.code_offset() as usize);
        warm_up(self.oat.0.layout(), self.oat.0.data().bytes(), starts);
        self.walk()
    }

    fn walk(&self) -> MethodWalk<'s> {
        MethodWalk {
            oat: self.oat,
            class: self.id,
            position: 0,
            entries: self.compiled.entries().peekable(),
            definitions: self.definition.map(|class| class.methods()),
            least_count: match self.definition {
                Some(_) => 0,
                None => self.compiled.method_count().unwrap_or(0),
            },
        }
    }
}

/// Goes through the entries of a class and the methods of its definition, side by side.
struct MethodWalk<'s> {
    oat: &'s Oat<'s>,
    class: ClassId,
    position: u32,
    entries: Peekable<Entries<'s>>,
    definitions: Option<oattool_dex::Methods<'s>>,
    /// How many methods there are known to be, where no DEX lists them.
    least_count: u32,
}

impl<'s> MethodWalk<'s> {
    /// The method at `position`, without reading the names of those before it.
    fn skip_to(mut self, position: u32) -> Option<Result<AppMethod<'s>>> {
        while self.entries.next_if(|entry| entry.position() < position).is_some() {}
        if let (Some(definitions), Some(previous)) =
            (&mut self.definitions, position.checked_sub(1))
        {
            definitions.nth(previous as usize);
        }
        self.position = position;
        self.next()
    }
}

impl<'s> Iterator for MethodWalk<'s> {
    type Item = Result<AppMethod<'s>>;

    fn next(&mut self) -> Option<Self::Item> {
        let position = self.position;
        let definition = self.definitions.as_mut().and_then(Iterator::next);
        if definition.is_none() && self.entries.peek().is_none() && position >= self.least_count {
            return None;
        }
        self.position += 1;
        let entry = self.entries.next_if(|entry| entry.position() == position);
        let entry = entry.filter(|entry| entry.code_offset() != 0);
        Some(AppMethod::new(self.oat, self.class.method(position), entry, definition))
    }
}

impl<'s> AppMethod<'s> {
    fn new(
        oat: &'s Oat<'s>,
        id: MethodId,
        entry: Option<Entry>,
        definition: Option<oattool_dex::Result<oattool_dex::Method<'s>>>,
    ) -> Result<Self> {
        let definition = definition.transpose()?;
        let name = definition.map(|method| method.name()).transpose()?;
        Ok(Self { oat, id, entry, definition, name })
    }

    /// Its position, by which the writer's edits take it.
    pub fn id(&self) -> MethodId {
        self.id
    }

    /// Its class, name and signature, if the DEX is at hand.
    pub fn name(&self) -> Option<&MethodName<'s>> {
        self.name.as_ref()
    }

    /// What the DEX says of it, if that is at hand. Its bytecode may be quickened.
    pub fn definition(&self) -> Option<oattool_dex::Method<'s>> {
        self.definition
    }

    /// Its entry in the OAT file, if it has one that leads to a method header.
    pub fn entry(&self) -> Option<Entry> {
        self.entry
    }

    /// Its native code. `None` if it is interpreted, which includes one that was only quickened.
    pub fn code(&self) -> Result<Option<Code<'s>>> {
        let Some(entry) = &self.entry else {
            return Ok(None);
        };
        match self.oat.code(entry) {
            Ok(code) => Ok(Some(code).filter(|code| code.size() > 0)),
            Err(error) => Err(error.within(format_args!("method {}", self.id))),
        }
    }

    /// The address of its native code, without the Thumb bit.
    pub fn address(&self) -> Result<Option<Address>> {
        Ok(self.code()?.map(|code| self.oat.address_of(code.offset())))
    }
}
