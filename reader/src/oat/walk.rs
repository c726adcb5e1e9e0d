//! Walks over all the classes, entries or method headers of a file.
//!
//! Most commands are bound by these. They are written out, because nested `flat_map`s stood out in
//! their profiles.

use std::ops::Range;

use super::classes::{ClassTable, Offsets};
use crate::base::{OatOffset, Result};
use crate::code::Code;
use crate::code::header::{HEADER_BATCH, warm_up};
use crate::code::tables::CodeSpace;
use crate::tables::{ClassId, Entries, Entry, MethodId};

/// The id and range of every class of every DEX, in order.
pub(super) struct ClassRanges<'s, 'a> {
    table: ClassTable<'s, 'a>,
    next_id: ClassId,
    /// The rest of that class's DEX.
    rest: Offsets<'a>,
}

impl<'s, 'a> ClassRanges<'s, 'a> {
    pub(super) fn of(table: ClassTable<'s, 'a>) -> Self {
        Self { table, next_id: ClassId::new(0, 0), rest: table.offsets(0) }
    }

    /// Moves to the next DEX that has classes, if there is one.
    #[cold]
    fn next_dex(&mut self) -> Option<()> {
        let mut later = self.next_id.dex() as usize + 1..self.table.records.len();
        let dex = later.find(|&dex| self.table.records[dex].class_count() > 0)?;
        (self.next_id, self.rest) = (ClassId::new(dex as u32, 0), self.table.offsets(dex));
        Some(())
    }
}

impl Iterator for ClassRanges<'_, '_> {
    type Item = (ClassId, Range<OatOffset>);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(range) = self.rest.next() {
                let id = self.next_id;
                self.next_id = ClassId::new(id.dex(), id.class() + 1);
                return Some((id, range));
            }
            self.next_dex()?;
        }
    }
}

/// Every entry that leads to a method header, in order.
pub(super) struct AllEntries<'s, 'a> {
    classes: ClassRanges<'s, 'a>,
    /// A class, and the rest of its entries.
    current: Option<(ClassId, Entries<'a>)>,
}

impl<'s, 'a> AllEntries<'s, 'a> {
    pub(super) fn of(table: ClassTable<'s, 'a>) -> Self {
        Self { classes: ClassRanges::of(table), current: None }
    }

    /// The next class that may have entries. Parsing has read every class, so none is left out for
    /// an error.
    fn next_class(&mut self) -> Option<(ClassId, Entries<'a>)> {
        let table = self.classes.table;
        loop {
            let (id, range) = self.classes.next()?;
            if table.status_without_code(range.clone()).is_none()
                && let Ok(class) = table.read(range)
            {
                return Some((id, class.entries()));
            }
        }
    }
}

impl Iterator for AllEntries<'_, '_> {
    type Item = (MethodId, Entry);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some((class, entries)) = &mut self.current
                && let Some(entry) = entries.find(|entry| entry.code_offset() != 0)
            {
                return Some((class.method(entry.position()), entry));
            }
            self.current = Some(self.next_class()?);
        }
    }
}

/// The code of every such entry. The headers are fetched in batches; see [`warm_up`].
pub(super) struct AllCode<'s, 'a> {
    space: &'s CodeSpace<'a>,
    entries: AllEntries<'s, 'a>,
    batch: Vec<(MethodId, Entry)>,
    /// How many of the batch have been given.
    done: usize,
}

impl<'s, 'a> AllCode<'s, 'a> {
    pub(super) fn of(space: &'s CodeSpace<'a>, table: ClassTable<'s, 'a>) -> Self {
        Self { space, entries: AllEntries::of(table), batch: Vec::new(), done: 0 }
    }

    fn fetch_batch(&mut self) {
        self.batch.clear();
        self.batch.extend(self.entries.by_ref().take(HEADER_BATCH));
        self.done = 0;
        let starts = self.batch.iter().map(|(_, entry)| entry.code_offset() as usize);
        warm_up(self.space.layout, self.space.data.bytes(), starts);
    }
}

impl<'a> Iterator for AllCode<'_, 'a> {
    type Item = (MethodId, Result<Code<'a>>);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        if self.done == self.batch.len() {
            self.fetch_batch();
        }
        let (id, entry) = self.batch.get(self.done)?;
        self.done += 1;
        Some((*id, Code::read(self.space, entry)))
    }
}
