//! From a method's entry to its header, and from there to its tables in the maps.

use std::ops::Range;

use super::header::{RawHeader, WholeEntry};
use crate::base::cursor::{Cursor, OatData};
use crate::base::{Error, OatOffset, Result};
use crate::format::isa::{Isa, isa_facts};
use crate::format::layout::{EntryForm, Layout, Table};
use crate::tables::Entry;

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
    /// Version 039 keeps this table's offset in the entry.
    gc_map: Option<OatOffset>,
}

impl<'a> MethodTables<'a> {
    /// Reads the header that `entry` leads to.
    #[inline]
    pub(crate) fn read(space: &CodeSpace<'a>, entry: &Entry) -> Result<Self> {
        let start = space.code_start(entry.code_offset());
        let Some(header) = space.header_before(start) else {
            return Err(header_error(space, start, "outside .text"));
        };
        let (room, whole_entry) = (space.room_for_tables(), space.whole_entry(entry));
        let tables = Self {
            layout: space.layout,
            isa: space.isa,
            rodata: space.data.up_to(room.end),
            header: header.with_entry(whole_entry),
            start,
            gc_map: entry.gc_map_offset().filter(|_| whole_entry.is_none()).map(OatOffset::of_word),
        };
        if !tables.offsets().all(|(_, offset)| room.contains(&offset)) {
            return Err(header_error(space, start, "a table offset is out of range"));
        }
        Ok(tables)
    }

    /// The kind and place of each table that the method has.
    #[inline]
    pub(crate) fn offsets(&self) -> impl Iterator<Item = (Table, OatOffset)> + use<'a> {
        let (kinds, start) = (self.layout.method.tables, self.start);
        // A distance that reaches before `oatdata` gives 0, which is never in the maps.
        let in_header = self.header.distances(self.layout).map(move |(index, distance)| {
            (kinds[index], start.back(distance as usize).unwrap_or_default())
        });
        let in_entry = self
            .header
            .tables_in_entry()
            .map(|(table, offset)| (table, OatOffset::of_word(offset)));
        in_header.chain(in_entry).chain(self.gc_map.map(|offset| (Table::GcMap, offset)))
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

/// Damage in the header of the code at `start`.
#[cold]
pub(super) fn header_error(space: &CodeSpace<'_>, start: OatOffset, problem: &str) -> Error {
    let header = start.back(space.layout.method.header_size()).unwrap_or_default();
    space.data.error("method header", header, problem)
}
