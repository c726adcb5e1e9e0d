//! The table of classes: from a class's id to its bytes, and from those to a [`Class`].
//!
//! Follows `OatDexFile::GetOatClass` in ART's `runtime/oat_file.cc`. Classes lie one after another,
//! so each ends where the next begins.

use std::ops::Range;

use crate::base::cursor::{OatData, offset_of};
use crate::base::limits::MAX_METHODS_PER_CLASS;
use crate::base::{OatOffset, Result};
use crate::format::layout::Layout;
use crate::tables::{Class, ClassKind, Record};

/// The classes of all the DEX files of one OAT file.
#[derive(Clone, Copy)]
pub(super) struct ClassTable<'s, 'a> {
    pub(super) layout: &'static Layout,
    pub(super) rodata: OatData<'a>,
    pub(super) records: &'s [Record<'a>],
    /// Where the very last class ends.
    pub(super) end: OatOffset,
}

/// The offsets of the classes of one DEX. As an iterator, it gives the range of each.
pub(super) struct Offsets<'a> {
    starts: &'a [[u8; 4]],
    /// Where its last class ends.
    end: OatOffset,
}

impl<'a> Offsets<'a> {
    #[inline]
    fn start(&self, class: usize) -> Option<OatOffset> {
        Some(OatOffset::of_word(u32::from_le_bytes(*self.starts.get(class)?)))
    }

    /// From the start of this class to the start of the next.
    #[inline]
    pub(super) fn range(&self, class: usize) -> Option<Range<OatOffset>> {
        Some(self.start(class)?..self.start(class + 1).unwrap_or(self.end))
    }
}

impl Iterator for Offsets<'_> {
    type Item = Range<OatOffset>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let range = self.range(0)?;
        self.starts = &self.starts[1..];
        Some(range)
    }
}

impl<'s, 'a> ClassTable<'s, 'a> {
    /// The offsets of the classes of DEX `dex`; none if there is no such DEX.
    pub(super) fn offsets(&self, dex: usize) -> Offsets<'a> {
        let next_with_classes =
            (dex + 1..self.records.len()).find_map(|later| self.starts(later).first());
        let end = next_with_classes.map(|&start| OatOffset::of_word(u32::from_le_bytes(start)));
        Offsets { starts: self.starts(dex), end: end.unwrap_or(self.end) }
    }

    fn starts(&self, dex: usize) -> &'a [[u8; 4]] {
        let table = self
            .records
            .get(dex)
            .and_then(|record| self.rodata.get(record.0.class_offsets.clone()));
        table.unwrap_or_default().as_chunks().0
    }

    /// The status of the class in `range`, if it is the one word that says "no code". That is a
    /// short cut for nearly every class of a recent app.
    #[inline]
    pub(super) fn status_without_code(&self, range: Range<OatOffset>) -> Option<i16> {
        match self.rodata.get(range)? {
            &[low, high, 2, 0] if self.layout.has_class_types() => {
                Some(i16::from_le_bytes([low, high]))
            }
            _ => None,
        }
    }

    /// Reads the class that starts `range`. Before version 194, one with all its methods compiled
    /// states no length, and so takes up the whole range.
    #[inline]
    pub(super) fn read(&self, range: Range<OatOffset>) -> Result<Class<'a>> {
        match self.status_without_code(range.clone()) {
            Some(status) => Ok(Class {
                layout: self.layout,
                status,
                kind: ClassKind::NoneCompiled,
                stated_count: None,
                bitmap: &[],
                entries: &[],
                range,
            }),
            None if self.layout.has_class_types() => self.read_in_full(range),
            None => self.read_without_type(range),
        }
    }

    /// In Android 4.4 a class is a word for its status, and an entry for every method.
    fn read_without_type(&self, range: Range<OatOffset>) -> Result<Class<'a>> {
        let layout = self.layout;
        let mut cursor = self.rodata.cursor(range.start, "class");
        let Ok(status) = i16::try_from(cursor.u32()? as i32) else {
            return Err(self.rodata.error("class", range.start, "its status is out of range"));
        };
        let method_count = (range.end - offset_of(&cursor)) / layout.entry_size();
        let entries = cursor.bytes(method_count * layout.entry_size())?;
        if offset_of(&cursor) != range.end {
            let problem = "it does not end where the next begins; a class offset is out of range";
            return Err(self.rodata.error("class", range.start, problem));
        }
        let (kind, stated_count) = (ClassKind::SomeCompiled, Some(method_count as u32));
        let mut class = Class { layout, status, kind, stated_count, bitmap: &[], entries, range };
        match class.entry_count() {
            0 => class.kind = ClassKind::NoneCompiled,
            count if count == method_count => class.kind = ClassKind::AllCompiled,
            _ => {}
        }
        Ok(class)
    }

    fn read_in_full(&self, range: Range<OatOffset>) -> Result<Class<'a>> {
        let layout = self.layout;
        let mut cursor = self.rodata.cursor(range.start, "class");
        let status = cursor.u16()? as i16;
        let kind = match cursor.u16()? {
            0 => ClassKind::AllCompiled,
            1 => ClassKind::SomeCompiled,
            2 => ClassKind::NoneCompiled,
            other => {
                return Err(self.rodata.error(
                    "class",
                    range.start,
                    format_args!("unknown type {other}"),
                ));
            }
        };

        let mut stated_count = None;
        if layout.classes_count_methods && kind != ClassKind::NoneCompiled {
            stated_count = Some(cursor.count(MAX_METHODS_PER_CLASS, "methods")?);
        }
        let bitmap_size = match (kind, stated_count) {
            (ClassKind::SomeCompiled, Some(count)) => count.div_ceil(32) * 4,
            (ClassKind::SomeCompiled, None) => {
                cursor.count(MAX_METHODS_PER_CLASS / 8, "bytes of bitmap")?
            }
            _ => 0,
        };
        let bitmap = cursor.bytes(bitmap_size)?;

        let entry_count = match (kind, stated_count) {
            (ClassKind::AllCompiled, Some(count)) => count,
            (ClassKind::AllCompiled, None) => {
                (range.end - offset_of(&cursor)) / layout.entry_size()
            }
            _ => bitmap.iter().map(|byte| byte.count_ones() as usize).sum(),
        };
        let entries = cursor.bytes(entry_count * layout.entry_size())?;
        let end = offset_of(&cursor);
        if end > range.end {
            let problem = "it overlaps the next; a class offset is out of range";
            return Err(self.rodata.error("class", range.start, problem));
        }
        let stated_count = stated_count.map(|count| count as u32);
        Ok(Class { layout, status, kind, stated_count, bitmap, entries, range: range.start..end })
    }
}
