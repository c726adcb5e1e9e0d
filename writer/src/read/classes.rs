//! The classes of a file, with their offsets counted from the code and the maps.

use std::ops::Range;

use oattool_reader::internal::layout::{EntryForm, WHOLE_ENTRY_TABLES};
use oattool_reader::internal::structure;
use oattool_reader::{ClassId, MethodId, Oat, OatOffset};
use thin_vec::ThinVec;

use crate::blueprint::{Class, Details, Entry, Rest, Target, Text};
use crate::error::{Result, bail};

pub(super) struct ClassReader<'r, 'a> {
    pub(super) oat: &'r Oat<'a>,
    pub(super) maps: Range<OatOffset>,
    /// Takes the details of Android 4.4's entries.
    pub(super) text: &'r mut Text<'a>,
}

impl ClassReader<'_, '_> {
    /// The classes of record `dex`.
    pub(super) fn all(&mut self, dex: usize) -> Result<Vec<Class>> {
        // An app has up to a million, and filling them in is faster than pushing each.
        let (count, mut classes) = (self.oat.records()[dex].class_count(), Vec::new());
        classes.resize_with(count as usize, || Class::without_code(0));
        let statuses = structure(self.oat).statuses_without_code(dex);
        for (index, (class, status)) in classes.iter_mut().zip(statuses).enumerate() {
            match status {
                Some(status) => class.status = status,
                None => *class = self.class(ClassId::new(dex as u32, index as u32))?,
            }
        }
        Ok(classes)
    }

    #[inline(never)]
    fn class(&mut self, id: ClassId) -> Result<Class> {
        let Some(class) = self.oat.class(id) else { bail!(Damaged, "class {id} cannot be read") };
        let mut entries = ThinVec::with_capacity(class.entry_count());
        for entry in class.entries() {
            let rest = self.rest(id.method(entry.position()), &entry)?;
            let code = entry.code_offset().checked_sub(self.oat.executable_offset());
            let target = code.map(|code| Target { code, rest });
            entries.push(Entry { position: entry.position(), target });
        }
        let method_count = class.method_count().unwrap_or(8 * class.bitmap().len() as u32);
        Ok(Class { status: class.status().value(), method_count, entries })
    }

    fn rest(&mut self, id: MethodId, entry: &oattool_reader::Entry) -> Result<Rest> {
        if structure(self.oat).layout().entry == EntryForm::Whole {
            let details = self.details(entry)?;
            return Ok(self.text.add_details(details));
        }
        let Some(offset) = entry.gc_map_offset() else { return Ok(Rest::Nothing) };
        let offset = OatOffset::new(offset as usize);
        if !self.maps.contains(&offset) {
            bail!(Damaged, "the GC map offset of method {id} is out of range");
        }
        Ok(Rest::GcMap((offset - self.maps.start) as u32))
    }

    fn details(&self, entry: &oattool_reader::Entry) -> Result<Details> {
        let code = self.oat.code(entry)?;
        // The reader has checked that they lie in .text.
        let tables = WHOLE_ENTRY_TABLES.map(|table| {
            let (_, offset) = code.tables().find(|&(name, _)| name == table.name())?;
            Some(offset - self.oat.executable_offset())
        });
        Ok(Details { frame: code.frame()?.unwrap_or_default(), tables })
    }
}
