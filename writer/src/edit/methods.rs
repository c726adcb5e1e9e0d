//! Edits of which code a method runs.

use std::borrow::Cow;

use oattool_reader::internal::{MAX_METHODS_PER_CLASS, isa_facts};
use oattool_reader::{Frame, MethodId};

use super::change::Change;
use super::definitions::{convention, definition, no_such_method};
use super::model::{Checks, Model};
use super::{donors, hazards};
use crate::blueprint::{Entry, Target};
use crate::contents::refuse_if_too_large;
use crate::error::{Error, Result, bail};
use crate::warning::WarningKind;

/// # Methods
impl<'a> Model<'a> {
    /// Takes away a method's compiled code, so that it is interpreted. The code stays in .text.
    pub fn clear(&mut self, method: MethodId) -> Result<Change> {
        self.blueprint.class(method.class())?;
        let before = self.blueprint.target_of(method);
        if before.is_none() && definition(&self.blueprint, method)?.is_none() {
            bail!(NotFound, "method {method} has no compiled code, or does not exist");
        }
        if let Some(warning) = hazards::of_missing_stub(&self.blueprint, method) {
            self.warn(WarningKind::Crash, warning);
        }
        let change = self.note_new_target(method, before, None);
        self.drop_entry(method);
        Ok(change)
    }

    /// `method` must be of a class that exists.
    pub(super) fn drop_entry(&mut self, method: MethodId) {
        let (before, is_boot) = (self.blueprint.target_of(method), self.blueprint.boot.is_some());
        let entries = self.blueprint.class(method.class()).map_or(&[][..], |class| &class.entries);
        let Some(at) = entries.iter().position(|entry| entry.position == method.position()) else {
            return;
        };
        if before.is_some() {
            self.history.note_displaced(method, before);
        }
        match is_boot {
            // Nothing may move in a boot file, so there the entry stays, and leads nowhere.
            true if before.is_some() => {
                self.blueprint.edit().class_mut(method.class()).entries[at].target = None
            }
            true => {}
            false => _ = self.blueprint.edit().class_mut(method.class()).entries.remove(at),
        }
    }

    /// Makes `method` run the code at `offset`, as the file that was read counts it. Unless forced,
    /// some method's code must start there. The Thumb bit is optional.
    ///
    /// It warns if that method has another signature, and otherwise as [`Model::redirect`] does.
    pub fn set_code_offset(
        &mut self,
        method: MethodId,
        offset: u32,
        checks: Checks,
    ) -> Result<Change> {
        let count = self.method_count_for_entry(method)?;
        let (text, entry_bit) = (&self.blueprint.text, isa_facts(self.blueprint.isa).entry_bit);
        let code = offset.wrapping_sub(text.origin.get() as u32) | entry_bit;
        let forced = Target::bare(code);
        if !text.is_in_text(forced) {
            let (start, end) = (text.origin, text.origin + text.size());
            bail!(
                InvalidInput,
                "the code offset {offset:#x} is out of range: .text is {start} to {end}"
            );
        }
        let known = self.known_targets().find(|target| target.code | entry_bit == code);
        if checks == Checks::Enforce && !known.is_some_and(|target| text.has_native_code(target)) {
            return Err(Error::risky(format_args!(
                "no method's code starts at {offset:#x}, so ART would find no header there"
            )));
        }
        let target = known.unwrap_or(forced);
        let owners = self.history.owners(&self.blueprint, target);
        let mut warnings =
            Vec::from_iter(donors::signature_warning(&self.blueprint, method, &owners));
        warnings.extend(donors::context_warning(&self.blueprint, method, &owners));
        for warning in warnings {
            self.warn(WarningKind::UnfitCode, warning);
        }
        Ok(self.set_target(method, count, target))
    }

    /// Makes `method` run the code of `donor`. Unless forced, their signatures must agree.
    ///
    /// It warns if `donor` is in another class, unless its bytecode uses no string, type, field or
    /// method: ART would look those up as if `method` had named them.
    pub fn redirect(
        &mut self,
        method: MethodId,
        donor: MethodId,
        checks: Checks,
    ) -> Result<Change> {
        let count = self.method_count_for_entry(method)?;
        self.blueprint.class(donor.class())?;
        let conventions =
            (convention(&self.blueprint, method)?, convention(&self.blueprint, donor)?);
        let target = self.blueprint.target_of(donor);
        let Some(target) = target.filter(|&target| self.blueprint.text.has_native_code(target))
        else {
            bail!(NotFound, "method {donor} has no compiled code to redirect to");
        };
        match conventions {
            _ if checks == Checks::Force => {}
            (Some(own), Some(donors)) if own != donors => {
                return Err(Error::risky(format_args!(
                    "the signatures differ: {method} is {own} and {donor} is {donors}"
                )));
            }
            (Some(_), Some(_)) => {}
            _ => self.warn(WarningKind::UnfitCode, donors::NOT_COMPARED),
        }
        let owners = match self.history.is_displaced(donor) {
            true => self.history.owners(&self.blueprint, target),
            false => vec![donor],
        };
        if let Some(warning) = donors::context_warning(&self.blueprint, method, &owners) {
            self.warn(WarningKind::UnfitCode, warning);
        }
        Ok(self.set_target(method, count, target))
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
            bail!(InvalidInput, "the code for method {method} is empty");
        }
        let target = match self.blueprint.text.find_added(&code, frame) {
            Some(shared) => shared,
            None => {
                self.check_room(code.len())?;
                let code_info = self.blueprint.text.code_info_for(&code, frame)?;
                self.blueprint.edit().text.append_code(code, frame, code_info)
            }
        };
        Ok(self.set_target(method, count, target))
    }

    /// Where any entry leads, or led before an edit.
    fn known_targets(&self) -> impl Iterator<Item = Target> {
        self.blueprint.targets().chain(self.history.displaced_targets())
    }

    /// Fails unless `size` more bytes of code can be appended.
    fn check_room(&self, size: usize) -> Result<()> {
        let (text, wrapper) = (&self.blueprint.text, &self.blueprint.wrapper);
        let start = text.next_code_start();
        let room = text.stored.len().next_multiple_of(wrapper.page_size).saturating_sub(start);
        if size > room {
            if self.blueprint.boot.is_some() {
                bail!(
                    NoRoom,
                    "{size} bytes of code do not fit: a boot file cannot grow, and has room for {room} bytes"
                );
            }
            let has_next_segment = wrapper.bss.is_some() || wrapper.rel_ro.is_some();
            let is_stored_code = |target: Target| {
                text.code_start(target) < text.stored.len() && text.has_native_code(target)
            };
            if has_next_segment
                && !text.stored.is_empty()
                && self.known_targets().any(is_stored_code)
            {
                bail!(
                    NoRoom,
                    "{size} bytes of code do not fit: existing code addresses the segment \
                     after .text, which leaves room for {room} bytes"
                );
            }
        }
        refuse_if_too_large(start + size)
    }

    /// Checks that `method` can have an entry, and gives the number of methods in its class.
    fn method_count_for_entry(&self, method: MethodId) -> Result<u32> {
        let (id, class) = (method.class(), self.blueprint.class(method.class())?);
        if definition(&self.blueprint, method)?.is_some_and(|definition| definition.is_abstract()) {
            bail!(InvalidInput, "method {method} is abstract, and cannot have code");
        }
        let count = match self.blueprint.dex_class(id) {
            Some(definition) => definition.method_count()?,
            None => class.method_count,
        };
        if count == 0 {
            bail!(
                MissingCompanion,
                "class {id} has no compiled code, so only its DEX knows its methods; supply the VDEX or APK"
            );
        }
        if method.position() >= count {
            return Err(no_such_method(method, count));
        }
        if class.entries.last().is_some_and(|last| last.position >= count)
            || count as usize > MAX_METHODS_PER_CLASS
        {
            bail!(Mismatch, "class {id} does not fit its DEX");
        }
        Ok(count)
    }

    fn set_target(&mut self, method: MethodId, method_count: u32, target: Target) -> Change {
        let before = self.blueprint.target_of(method);
        if before != Some(target) {
            let class = self.blueprint.edit().class_mut(method.class());
            let entry = Entry { position: method.position(), target: Some(target) };
            class.method_count = method_count;
            match class.entries.binary_search_by_key(&entry.position, |entry| entry.position) {
                Ok(at) => class.entries[at] = entry,
                Err(at) => class.entries.insert(at, entry),
            }
        }
        self.note_new_target(method, before, Some(target))
    }

    fn note_new_target(
        &mut self,
        method: MethodId,
        before: Option<Target>,
        after: Option<Target>,
    ) -> Change {
        if before != after
            && before.is_some_and(|target| !self.blueprint.text.has_native_code(target))
        {
            self.warn(
                WarningKind::Loss,
                format_args!(
                    "method {method} was only quickened; ART's link to its original \
                 instructions goes with its entry"
                ),
            );
        }
        if before != after {
            self.history.note_displaced(method, before);
        }
        let text = &self.blueprint.text;
        let describe = |target: Target| match text.code_start(target) > text.stored.len() {
            true => "new code".to_owned(),
            false => (text.origin + target.code as usize).to_string(),
        };
        Change::new(format_args!("method {method} code"), before.map(describe), after.map(describe))
    }
}
