//! Edits of which code a method runs.

use std::borrow::Cow;

use oattool_dex::Method;
use oattool_reader::format::{MAX_METHODS_PER_CLASS, isa_facts};
use oattool_reader::{Frame, MethodId};

use super::{Change, Checks};
use crate::emit::refuse_if_too_large;
use crate::error::{Error, Result, bail};
use crate::model::{Entry, Model, Target};

const ACC_STATIC: u32 = 8;

impl<'a> Model<'a> {
    /// Takes away a method's compiled code, so that it is interpreted. The code stays in .text.
    pub fn clear(&mut self, method: MethodId) -> Result<Change> {
        let before = self.target_of(method);
        self.class_mut(method.class())?;
        if before.is_none() && self.definition(method)?.is_none() {
            bail!("method {method} has no compiled code, or does not exist");
        }
        self.class_mut(method.class())?.entries.retain(|entry| entry.position != method.position());
        Ok(self.note_new_target(method, before, None))
    }

    /// Makes `method` run the code at `offset`, as the file that was read counts it. Unless forced,
    /// some method's code must start there. The Thumb bit is optional.
    pub fn set_code_offset(
        &mut self,
        method: MethodId,
        offset: u32,
        checks: Checks,
    ) -> Result<Change> {
        let count = self.method_count_for_entry(method)?;
        let entry_bit = isa_facts(self.isa).entry_bit;
        let code = offset.wrapping_sub(self.text.origin) | entry_bit;
        let known = self
            .targets()
            .chain(self.displaced.iter().copied())
            .find(|target| target.code | entry_bit == code);
        let forced = Target { code, gc_map: None };
        if !self.is_in_text(forced) {
            let (start, size) = (self.text.origin as usize, self.text.size());
            bail!(
                "the code offset {offset:#x} is out of range: .text is {start:#x} to {:#x}",
                start + size
            );
        }
        let target = match known {
            Some(target) if self.has_native_code(target) || checks == Checks::Force => target,
            None if checks == Checks::Force => forced,
            _ => {
                return Err(Error::forceable(format_args!(
                    "no method's code starts at {offset:#x}, so ART would find no header there"
                )));
            }
        };
        self.set_target(method, count, target)
    }

    /// Makes `method` run the code of `donor`. Unless forced, their signatures must agree.
    pub fn redirect(
        &mut self,
        method: MethodId,
        donor: MethodId,
        checks: Checks,
    ) -> Result<Change> {
        let count = self.method_count_for_entry(method)?;
        self.class_mut(donor.class())?;
        let convention = |definition: Method<'_>| -> Result<String> {
            let is_static =
                if definition.access_flags() & ACC_STATIC != 0 { "static " } else { "" };
            let is_native = if definition.is_native() { "native " } else { "" };
            Ok(format!("{is_static}{is_native}{}", definition.name()?.signature()))
        };
        let own = self.definition(method)?.map(convention).transpose()?;
        let donors = self.definition(donor)?.map(convention).transpose()?;
        let target = self.target_of(donor).filter(|&target| self.has_native_code(target));
        let target = target.ok_or_else(|| {
            Error::new(format_args!("method {donor} has no compiled code to redirect to"))
        })?;
        match own.zip(donors) {
            _ if checks == Checks::Force => {}
            Some((own, donors)) if own != donors => {
                return Err(Error::forceable(format_args!(
                    "the signatures differ: {method} is {own} and {donor} is {donors}"
                )));
            }
            Some(_) => {}
            None => self.warn("the signatures were not compared, because the DEX is not at hand"),
        }
        self.set_target(method, count, target)
    }

    /// Gives `method` new machine code, which is appended to .text with a header for `frame` and
    /// no stack maps. Methods with identical code and frame share it.
    ///
    /// Where existing code reaches the next segment PC-relatively, only the room before that can
    /// be used.
    pub fn set_code(
        &mut self,
        method: MethodId,
        code: impl Into<Cow<'a, [u8]>>,
        frame: Frame,
    ) -> Result<Change> {
        let (code, count) = (code.into(), self.method_count_for_entry(method)?);
        if code.is_empty() {
            bail!("the code for method {method} is empty");
        }
        let target = match self.find_added(&code, frame) {
            Some(shared) => shared,
            None => {
                self.check_room(code.len())?;
                self.append_code(code, frame)?
            }
        };
        self.set_target(method, count, target)
    }

    fn check_room(&self, size: usize) -> Result<()> {
        let start = self.next_code_start();
        let room =
            self.text.stored.len().next_multiple_of(self.wrapper.page_size).saturating_sub(start);
        let has_next_segment = self.wrapper.bss.is_some() || self.wrapper.rel_ro.is_some();
        let is_stored_code = |target: Target| {
            self.code_start(target) < self.text.stored.len() && self.has_native_code(target)
        };
        let has_stored_code = || {
            !self.text.stored.is_empty()
                && self.targets().chain(self.displaced.iter().copied()).any(is_stored_code)
        };
        if size > room && self.boot.is_some() {
            bail!(
                "{size} bytes of code do not fit: a boot file cannot grow, and has room \
                 for {room} bytes"
            );
        }
        if size > room && has_next_segment && has_stored_code() {
            bail!(
                "{size} bytes of code do not fit: existing code addresses the segment \
                 after .text, which leaves room for {room} bytes"
            );
        }
        refuse_if_too_large(start + size)
    }

    pub(crate) fn target_of(&self, method: MethodId) -> Option<Target> {
        let class = method.class();
        let entries =
            &self.records.get(class.dex() as usize)?.classes.get(class.class() as usize)?.entries;
        entries[entries.binary_search_by_key(&method.position(), |entry| entry.position).ok()?]
            .target
    }

    /// The method in its DEX; `None` if that is not at hand.
    fn definition(&self, method: MethodId) -> Result<Option<Method<'_>>> {
        let Some(class) = self.dex_class(method.class()) else {
            return Ok(None);
        };
        match class.methods().nth(method.position() as usize) {
            Some(definition) => Ok(Some(definition?)),
            None => Err(no_such_method(method, class.method_count()?)),
        }
    }

    /// Checks that `method` can have an entry, and gives the number of methods in its class.
    fn method_count_for_entry(&mut self, method: MethodId) -> Result<u32> {
        let stored = self.class_mut(method.class())?.method_count;
        if self.definition(method)?.is_some_and(|definition| definition.is_abstract()) {
            bail!("method {method} is abstract, and cannot have code");
        }
        let count =
            self.dex_class(method.class()).map_or(Ok(stored), |class| class.method_count())?;
        let last = self.class_mut(method.class())?.entries.last().map_or(0, |entry| entry.position);
        match count {
            0 => bail!(
                "class {} has no compiled code, so only its DEX knows its methods; \
                 supply the VDEX or APK",
                method.class()
            ),
            _ if method.position() >= count => Err(no_such_method(method, count)),
            _ if last >= count || count as usize > MAX_METHODS_PER_CLASS => {
                bail!("class {} does not fit its DEX", method.class())
            }
            _ => Ok(count),
        }
    }

    fn set_target(
        &mut self,
        method: MethodId,
        method_count: u32,
        target: Target,
    ) -> Result<Change> {
        let before = self.target_of(method);
        let class = self.class_mut(method.class())?;
        let entry = Entry { position: method.position(), target: Some(target) };
        class.method_count = method_count;
        match class.entries.binary_search_by_key(&entry.position, |entry| entry.position) {
            Ok(at) => class.entries[at] = entry,
            Err(at) => class.entries.insert(at, entry),
        }
        Ok(self.note_new_target(method, before, Some(target)))
    }

    fn note_new_target(
        &mut self,
        method: MethodId,
        before: Option<Target>,
        after: Option<Target>,
    ) -> Change {
        if before != after && before.is_some_and(|target| !self.has_native_code(target)) {
            self.warn(format_args!(
                "method {method} was only quickened; ART's link to its original \
                 instructions goes with its entry"
            ));
        }
        self.is_edited |= before != after;
        self.displaced.extend(before);
        let describe = |target: Target| match self.code_start(target) > self.text.stored.len() {
            true => "new code".to_owned(),
            false => format!("{:#x}", self.text.origin + target.code),
        };
        Change::new(format_args!("method {method} code"), before.map(describe), after.map(describe))
    }
}

fn no_such_method(method: MethodId, count: u32) -> Error {
    Error::new(format_args!(
        "method {method} does not exist: its class has no more than {count} methods"
    ))
}
