//! Finding the classes in a file, and checking them.

use std::ops::Range;

use crate::class::{Class, ClassKind, Entry};
use crate::code::RawHeader;
use crate::error::Result;
use crate::format::layout::Part;
use crate::isa::isa_facts;
use crate::limits::MAX_METHODS_PER_CLASS;
use crate::names::{ClassId, MethodId};
use crate::oat::{Oat, Structure};
use crate::pieces::Piece;

const FIRST: ClassId = ClassId::new(0, 0);

/// The id of each class, and the OAT offsets from it to the next.
struct ClassRanges<'p, 'a> {
    parts: &'p Structure<'a>,
    next: ClassId,
    /// The offsets that are left of the present DEX, and where its last class ends.
    table: &'a [[u8; 4]],
    table_end: usize,
    end: usize,
}

impl<'a> ClassRanges<'_, 'a> {
    /// Moves on to `next`, or to the first class after it.
    fn enter_table(&mut self) {
        let records = self.parts.raw_records().zip(0..).skip(self.next.dex() as usize);
        let mut tables = records.filter_map(|(record, dex)| {
            let first = if dex == self.next.dex() { self.next } else { ClassId::new(dex, 0) };
            let table: &'a [[u8; 4]] = self.parts.data[record.class_offsets.clone()].as_chunks().0;
            Some((first, table.get(first.class() as usize..).filter(|rest| !rest.is_empty())?))
        });
        let (entered, following) = (tables.next(), tables.next());
        self.table_end =
            following.map_or(self.end, |(_, table)| u32::from_le_bytes(table[0]) as usize);
        (self.next, self.table) = entered.unwrap_or((self.next, &[]));
    }
}

impl Iterator for ClassRanges<'_, '_> {
    type Item = (ClassId, Range<usize>);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let (id, start) = (self.next, u32::from_le_bytes(*self.table.split_off_first()?) as usize);
        let end =
            self.table.first().map_or(self.table_end, |&next| u32::from_le_bytes(next) as usize);
        self.next = ClassId::new(id.dex(), id.class() + 1);
        if self.table.is_empty() {
            self.enter_table();
        }
        Some((id, start..end))
    }
}

impl<'a> Oat<'a> {
    /// One class, if there is such a one.
    pub fn class(&self, id: ClassId) -> Option<Class<'a>> {
        let (_, range) =
            self.0.class_ranges(id, self.0.classes.end).next().filter(|found| found.0 == id)?;
        self.0.read_class(range.start, range.end).ok()
    }

    /// Every class of every DEX, in order.
    pub fn classes(&self) -> impl Iterator<Item = (ClassId, Class<'a>)> {
        let ranges = self.0.class_ranges(FIRST, self.0.classes.end);
        ranges.filter_map(|(id, range)| Some((id, self.0.read_class(range.start, range.end).ok()?)))
    }

    /// Every entry that leads to a method header, in order.
    pub fn entries(&self) -> impl Iterator<Item = (MethodId, Entry)> {
        self.classes().flat_map(|(id, class)| {
            class
                .entries()
                .filter(|entry| entry.code_offset() != 0)
                .map(move |entry| (id.method(entry.position()), entry))
        })
    }
}

impl<'a> Structure<'a> {
    /// The status of each class of one DEX. `None` if there is more to it, for [`Oat::class`] to tell.
    pub fn statuses_without_code(&self, dex: u32) -> impl Iterator<Item = Option<i16>> {
        let ranges = self.class_ranges(ClassId::new(dex, 0), self.classes.end);
        ranges
            .take_while(move |found| found.0.dex() == dex)
            .map(|(_, range)| self.status_without_code(range))
    }

    /// Each class from `first` on, if the last one ends at `end`.
    fn class_ranges(&self, first: ClassId, end: usize) -> ClassRanges<'_, 'a> {
        let mut ranges = ClassRanges { parts: self, next: first, table: &[], table_end: end, end };
        ranges.enter_table();
        ranges
    }

    /// Reads the class at `start`. Before 194 one with all methods compiled runs on to `end`.
    #[inline]
    fn read_class(&self, start: usize, end: usize) -> Result<Class<'a>> {
        match self.status_without_code(start..end) {
            Some(status) => Ok(Class {
                layout: self.layout,
                status,
                kind: ClassKind::NoneCompiled,
                stated_count: None,
                bitmap: &[],
                entries: &[],
                range: start..end,
            }),
            None => self.read_any_class(start, end),
        }
    }

    /// A short cut for the one word that nearly every class of a recent app is.
    #[inline]
    fn status_without_code(&self, range: Range<usize>) -> Option<i16> {
        match self.data[..self.text.start].get(range)? {
            &[low, high, 2, 0] => Some(i16::from_le_bytes([low, high])),
            _ => None,
        }
    }

    fn read_any_class(&self, start: usize, end: usize) -> Result<Class<'a>> {
        let layout = self.layout;
        let mut cursor = self.cursor(start, "class");
        let head = cursor.u32()?;
        let kind = match head >> 16 {
            0 => ClassKind::AllCompiled,
            1 => ClassKind::SomeCompiled,
            2 => ClassKind::NoneCompiled,
            other => return Err(self.error("class", start, format_args!("unknown type {other}"))),
        };
        let states_count = layout.classes_count_methods && kind != ClassKind::NoneCompiled;
        let stated_count =
            states_count.then(|| cursor.count(MAX_METHODS_PER_CLASS, "methods")).transpose()?;
        let bitmap_size = match (kind, stated_count) {
            (ClassKind::SomeCompiled, Some(count)) => count.div_ceil(32) * 4,
            (ClassKind::SomeCompiled, None) => {
                cursor.count(MAX_METHODS_PER_CLASS / 8, "bytes of bitmap")?
            }
            _ => 0,
        };
        let bitmap = cursor.take(bitmap_size)?;
        let count = match kind {
            ClassKind::AllCompiled => {
                stated_count.unwrap_or(end.saturating_sub(cursor.at) / layout.entry_size())
            }
            _ => bitmap.iter().map(|byte| byte.count_ones() as usize).sum(),
        };
        let entries = cursor.take(count * layout.entry_size())?;
        if cursor.at > end {
            return Err(self.error(
                "class",
                start,
                "it overlaps the next; a class offset is out of range",
            ));
        }
        let stated_count = stated_count.map(|count| count as u32);
        Ok(Class {
            layout,
            status: head as i16,
            kind,
            stated_count,
            bitmap,
            entries,
            range: start..cursor.at,
        })
    }

    /// Checks every class and code offset, and finds where the last class ends.
    pub(crate) fn read_classes(&mut self) -> Result<()> {
        let Some(start) = self.class_ranges(FIRST, 0).next().map(|first| first.1.start) else {
            return Ok(());
        };
        let later_pieces =
            self.pieces.iter().map(|piece| piece.range.start).filter(|&at| at > start);
        let limit = later_pieces.min().unwrap_or(self.text.start);
        let mut last = None;
        for next in self.class_ranges(FIRST, limit) {
            if let Some((id, range)) = last.replace(next)
                && self.status_without_code(range.clone()).is_none()
            {
                self.check_entries(id, &self.read_any_class(range.start, range.end)?)?;
            }
        }
        if let Some((id, range)) = last {
            let mut class = self.read_any_class(range.start, range.end)?;
            if class.kind == ClassKind::AllCompiled && class.stated_count.is_none() {
                let end = class.entries_offset()
                    + self.count_last_entries(id, &class)? * self.layout.entry_size();
                class = self.read_class(class.range.start, end.min(limit))?;
            }
            self.check_entries(id, &class)?;
            self.classes = start..class.range.end;
            self.pieces.push(Piece::new(Part::Classes, 0, self.classes.clone()));
        }
        Ok(())
    }

    fn check_entries(&self, id: ClassId, class: &Class<'a>) -> Result<()> {
        let fault =
            |entry: &Entry| entry.code_offset() != 0 && !self.holds_code(entry.code_offset());
        let ends_past_count =
            |count: u32| class.entries().last().is_some_and(|entry| entry.position() >= count);
        if class.entry_count() > MAX_METHODS_PER_CLASS
            || class.stated_count.is_some_and(ends_past_count)
            || !class.bitmap.len().is_multiple_of(4)
        {
            return Err(self.error(
                format_args!("class {id}"),
                class.range.start,
                "its size is impossible",
            ));
        }
        match class.entries().find(fault) {
            None => Ok(()),
            Some(entry) => Err(self.error(
                format_args!("class {id}"),
                class.range.start,
                format_args!(
                    "the code offset {:#x} of method {} is out of range",
                    entry.code_offset(),
                    entry.position()
                ),
            )),
        }
    }

    fn holds_code(&self, code_offset: u32) -> bool {
        let start = (code_offset & !isa_facts(self.isa).entry_bit) as usize;
        (self.text.start + self.layout.method.header_size()..=self.text.end).contains(&start)
    }

    /// The last class states no length, and the maps that follow it can look like code offsets.
    /// The DEX knows its methods; without it, the class ends where the first table begins.
    fn count_last_entries(&self, id: ClassId, last: &Class<'a>) -> Result<usize> {
        if let Some(dex) = self.records[id.dex() as usize].0.embedded_dex {
            return Ok(oattool_dex::Dex::parse(dex)?.class(id.class())?.method_count()? as usize);
        }
        let first_table = |entry: Entry| {
            let start = (entry.code_offset() & !isa_facts(self.isa).entry_bit) as usize;
            let header = RawHeader::read(self.layout, self.data, start)
                .filter(|_| self.holds_code(entry.code_offset()))?;
            let tables = header
                .distances(self.layout)
                .map(|(_, distance)| start.saturating_sub(distance as usize));
            Some(tables.filter(|&table| table > last.range.start).min().unwrap_or(usize::MAX))
        };
        let earlier = self.class_ranges(FIRST, last.range.start).take_while(|found| found.0 != id);
        let earlier = earlier.filter_map(|(_, range)| self.read_class(range.start, range.end).ok());
        let mut end = earlier
            .flat_map(|class| class.entries())
            .filter_map(first_table)
            .min()
            .unwrap_or(usize::MAX);
        let belongs = |entry: &Entry| {
            let inside = last.entries_offset() + 4 * (entry.position() as usize + 1) <= end;
            inside && first_table(*entry).map(|table| end = end.min(table)).is_some()
        };
        Ok(last.entries().take_while(belongs).count())
    }
}
