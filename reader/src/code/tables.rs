//! From a method's entry to its header, and from there to its tables in the maps.

use std::ops::Range;

use super::header::{RawHeader, WholeEntry};
use crate::base::cursor::{Cursor, OatData};
use crate::base::{Error, OatOffset, Result};
use crate::format::isa::{Isa, isa_facts};
use crate::format::layout::{EntryForm, Layout, Table, WHOLE_ENTRY_TABLES};
use crate::tables::Entry;

/// No version gives a method more tables, in its header and its entry together.
const MOST_TABLES: usize = 3;

/// Where one file keeps its code and its maps.
#[derive(Clone, Debug)]
pub struct CodeSpace<'a> {
    /// The row of the table of versions that the file follows.
    pub layout: &'static Layout,
    /// The instruction set of the code.
    pub isa: Isa,
    /// The file from `oatdata` on.
    pub data: OatData<'a>,
    /// .text.
    pub text: Range<OatOffset>,
    /// The room for the maps. Where they end .rodata, it includes the padding.
    pub maps: Range<OatOffset>,
}

impl<'a> CodeSpace<'a> {
    /// The data before .text, where all tables lie.
    #[inline]
    pub(crate) fn rodata(&self) -> OatData<'a> {
        self.data.up_to(self.text.start)
    }

    /// Where the methods' tables lie: in the maps, or in Android 4.4 between the methods.
    #[inline]
    fn room_for_tables(&self) -> &Range<OatOffset> {
        if self.layout.entry == EntryForm::Whole { &self.text } else { &self.maps }
    }

    #[inline]
    fn whole_entry(&self, entry: &Entry) -> Option<&'a WholeEntry> {
        let start = entry.whole_at()?;
        self.data.get(start..start + size_of::<WholeEntry>())?.as_chunks().0.first_chunk()
    }

    /// Where the code starts that `code_offset` leads to: the same, without the Thumb bit.
    #[inline]
    pub(crate) fn code_start(&self, code_offset: u32) -> OatOffset {
        OatOffset::of_word(code_offset & !isa_facts(self.isa).entry_bit)
    }

    /// The header of the code at `start`, if both lie within .text.
    #[inline]
    pub(crate) fn header_before(&self, start: OatOffset) -> Option<RawHeader<'a>> {
        let first_start = self.text.start + self.layout.method.header_size();
        if !(first_start..=self.text.end).contains(&start) {
            return None;
        }
        RawHeader::read(self.layout, self.data.bytes(), start.get())
    }
}

/// The header of one method, whose tables are known to start within the maps.
#[derive(Clone, Debug)]
pub(crate) struct MethodTables<'a> {
    pub(crate) layout: &'static Layout,
    pub(crate) isa: Isa,
    /// The file up to where the last table could end.
    pub(crate) rodata: OatData<'a>,
    pub(crate) header: RawHeader<'a>,
    /// Where the code starts.
    pub(crate) start: OatOffset,
    /// The OAT offset of each of its tables, or 0. [`table_in_slot`] gives their kinds.
    slots: [u32; MOST_TABLES],
}

impl<'a> MethodTables<'a> {
    /// Reads the header that `entry` leads to.
    #[inline(always)]
    pub(crate) fn read(space: &CodeSpace<'a>, entry: &Entry) -> Result<Self> {
        let start = space.code_start(entry.code_offset());
        let Some(header) = space.header_before(start) else {
            return Err(header_error(space, start, "outside .text"));
        };
        let (room, whole_entry) = (space.room_for_tables(), space.whole_entry(entry));
        let (layout, header) = (space.layout, header.with_entry(whole_entry));
        let mut slots = header.tables_in_entry().unwrap_or_else(|| {
            // Version 039 keeps the offset of the GC map in the entry.
            [0, 0, entry.gc_map_offset().unwrap_or(0)]
        });
        let mut is_before_file = false;
        for (index, slot) in slots.iter_mut().enumerate() {
            if let Some(distance) = header.distance(layout, index) {
                *slot = (start.get() as u32).saturating_sub(distance);
                is_before_file |= *slot == 0;
            }
        }
        let is_astray = |slot: u32| slot != 0 && !room.contains(&OatOffset::of_word(slot));
        if is_before_file || slots.into_iter().any(is_astray) {
            return Err(header_error(space, start, "a table offset is out of range"));
        }
        let rodata = space.data.up_to(room.end);
        Ok(Self { layout, isa: space.isa, rodata, header, start, slots })
    }

    /// The kind and place of each table that the method has.
    #[inline]
    pub(crate) fn offsets(&self) -> impl Iterator<Item = (Table, OatOffset)> + use<'a> {
        let (layout, slots) = (self.layout, self.slots);
        (0..MOST_TABLES).filter_map(move |slot| {
            let offset = OatOffset::unless_zero(slots[slot])?;
            Some((table_in_slot(layout, slot), offset))
        })
    }

    /// Where the method's table of this kind starts, if it has one.
    pub(crate) fn find(&self, wanted: Table) -> Option<OatOffset> {
        self.offsets().find(|&(table, _)| table == wanted).map(|(_, offset)| offset)
    }

    /// A cursor at the start of that table, which errors call `structure`.
    pub(crate) fn cursor(&self, wanted: Table, structure: &'static str) -> Option<Cursor<'a>> {
        Some(self.rodata.cursor(self.find(wanted)?, structure))
    }
}

/// The tables of the header come first, and then those of the entry.
#[inline]
fn table_in_slot(layout: &Layout, slot: usize) -> Table {
    match (layout.method.tables.get(slot), layout.entry) {
        (Some(&table), _) => table,
        (None, EntryForm::Whole) => WHOLE_ENTRY_TABLES[slot],
        (None, _) => Table::GcMap,
    }
}

/// Damage in the header of the code at `start`.
#[cold]
pub(super) fn header_error(space: &CodeSpace<'_>, start: OatOffset, problem: &str) -> Error {
    let header = start.back(space.layout.method.header_size()).unwrap_or_default();
    space.data.error("method header", header, problem)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::versions::LAYOUTS;

    #[test]
    fn every_version_fits_the_list_of_tables() {
        for layout in &LAYOUTS {
            let in_entry = match layout.entry {
                EntryForm::Whole => WHOLE_ENTRY_TABLES.len(),
                EntryForm::CodeAndGcMap => 1,
                EntryForm::Code => 0,
            };
            assert!(layout.method.tables.len() + in_entry <= MOST_TABLES, "{}", layout.version);
        }
    }
}
