//! Classes: their status, and which of their methods have compiled code.

use std::fmt;
use std::ops::Range;

use crate::code::RawHeader;
use crate::cursor::word;
use crate::error::Result;
use crate::format::layout::{Layout, Part};
use crate::isa::isa_facts;
use crate::limits::MAX_METHODS_PER_CLASS;
use crate::names::{ClassId, MethodId};
use crate::oat::{Oat, Structure};
use crate::pieces::Piece;

/// How far dex2oat got with a class. Displays as its name, or as its number if it has none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ClassStatus {
    value: i16,
    name: Option<&'static str>,
}

impl ClassStatus {
    /// The number stored. Its meaning depends on the version.
    pub fn value(&self) -> i16 {
        self.value
    }

    /// The name, such as `verified`.
    pub fn name(&self) -> Option<&'static str> {
        self.name
    }
}

impl fmt::Display for ClassStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.name {
            Some(name) => f.pad(name),
            None => self.value.fmt(f),
        }
    }
}

/// ART's class type: how many of the methods have an entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ClassKind {
    /// Every method has one.
    AllCompiled,
    /// A bitmap says which have.
    SomeCompiled,
    /// None has.
    NoneCompiled,
}

impl ClassKind {
    /// `all-compiled`, `some-compiled` or `none-compiled`.
    pub fn name(self) -> &'static str {
        match self {
            Self::AllCompiled => "all-compiled",
            Self::SomeCompiled => "some-compiled",
            Self::NoneCompiled => "none-compiled",
        }
    }
}

/// What the file keeps for one class of a DEX.
#[derive(Clone, Debug)]
pub struct Class<'a> {
    layout: &'static Layout,
    status: i16,
    kind: ClassKind,
    stated_count: Option<u32>,
    bitmap: &'a [u8],
    entries: &'a [u8],
    /// The OAT offsets of the whole class.
    pub(crate) range: Range<usize>,
}

/// The entry of one method, which leads to its code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry {
    position: u32,
    code_offset: u32,
    gc_map: u32,
}

impl Entry {
    /// The method's position in its class: direct methods first, those without code included.
    pub fn position(&self) -> u32 {
        self.position
    }

    /// The OAT offset of the code, with the Thumb bit on ARM.
    pub fn code_offset(&self) -> u32 {
        self.code_offset
    }

    /// The OAT offset of the GC map, which only version 039 keeps here.
    pub fn gc_map_offset(&self) -> Option<u32> {
        Some(self.gc_map).filter(|&offset| offset != 0)
    }
}

impl<'a> Class<'a> {
    /// How far dex2oat got with it.
    pub fn status(&self) -> ClassStatus {
        ClassStatus {
            value: self.status,
            name: self.layout.status_name(self.status),
        }
    }

    /// Whether all, some or none of its methods have an entry.
    pub fn kind(&self) -> ClassKind {
        self.kind
    }

    /// The number of its methods, where the file tells. Otherwise only the DEX does.
    pub fn method_count(&self) -> Option<u32> {
        let all = (self.kind == ClassKind::AllCompiled).then(|| self.entry_count() as u32);
        self.stated_count.or(all)
    }

    /// One bit for each method, lowest first, in whole words. Empty unless only some are compiled.
    pub fn bitmap(&self) -> &'a [u8] {
        self.bitmap
    }

    /// The number of entries.
    pub fn entry_count(&self) -> usize {
        self.entries.len() / self.layout.entry_size()
    }

    /// The entries, by rising position. One whose code offset is 0 stands for no code.
    pub fn entries(&self) -> Entries<'a> {
        Entries {
            bitmap: self.bitmap,
            entries: self.entries.chunks_exact(self.layout.entry_size()),
            position: 0,
        }
    }

    /// The OAT offset of its first entry.
    pub(crate) fn entries_offset(&self) -> usize {
        self.range.end - self.entries.len()
    }
}

/// The entries of a class.
#[derive(Clone, Debug)]
pub struct Entries<'a> {
    bitmap: &'a [u8],
    entries: std::slice::ChunksExact<'a, u8>,
    position: usize,
}

impl Iterator for Entries<'_> {
    type Item = Entry;

    #[inline]
    fn next(&mut self) -> Option<Entry> {
        let entry = self.entries.next()?;
        while self
            .bitmap
            .get(self.position / 8)
            .is_some_and(|byte| byte >> (self.position % 8) & 1 == 0)
        {
            self.position += 1;
        }
        self.position += 1;
        Some(Entry {
            position: self.position as u32 - 1,
            code_offset: word(entry, 0)?,
            gc_map: word(entry, 4).unwrap_or_default(),
        })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.entries.size_hint()
    }
}

impl<'a> Oat<'a> {
    /// One class, if there is such a one.
    pub fn class(&self, id: ClassId) -> Option<Class<'a>> {
        let mut offsets = self.0.class_offsets_from(id);
        let (_, start) = offsets.next().filter(|found| found.0 == id)?;
        self.0
            .read_class(
                start,
                offsets.next().map_or(self.0.classes.end, |next| next.1),
            )
            .ok()
    }

    /// Every class of every DEX, in order.
    pub fn classes(&self) -> impl Iterator<Item = (ClassId, Class<'a>)> {
        self.0.all_classes()
    }

    /// Every entry that leads to a method header, in order.
    pub fn entries(&self) -> impl Iterator<Item = (MethodId, Entry)> {
        self.classes().flat_map(|(id, class)| {
            class
                .entries()
                .filter(|entry| entry.code_offset != 0)
                .map(move |entry| (id.method(entry.position), entry))
        })
    }
}

impl<'a> Structure<'a> {
    fn class_offsets_from(&self, first: ClassId) -> impl Iterator<Item = (ClassId, usize)> {
        let records = self.raw_records().enumerate().skip(first.dex() as usize);
        records.flat_map(move |(dex, record)| {
            let skipped = if dex as u32 == first.dex() {
                first.class() as usize
            } else {
                0
            };
            let table = self.data[record.class_offsets.clone()].as_chunks().0;
            let offsets = table.iter().enumerate().skip(skipped);
            offsets.map(move |(class, &offset)| {
                (
                    ClassId::new(dex as u32, class as u32),
                    u32::from_le_bytes(offset) as usize,
                )
            })
        })
    }

    /// Each class's id, start and end, if the last one ends at `end`.
    fn class_ranges(&self, end: usize) -> impl Iterator<Item = (ClassId, Range<usize>)> {
        let mut offsets = self.class_offsets_from(ClassId::new(0, 0)).peekable();
        std::iter::from_fn(move || {
            let (id, start) = offsets.next()?;
            Some((id, start..offsets.peek().map_or(end, |next| next.1)))
        })
    }

    pub(crate) fn all_classes(&self) -> impl Iterator<Item = (ClassId, Class<'a>)> {
        self.class_ranges(self.classes.end)
            .filter_map(|(id, range)| Some((id, self.read_class(range.start, range.end).ok()?)))
    }

    /// Reads the class at `start`. Before 194 one with all methods compiled runs on to `end`.
    fn read_class(&self, start: usize, end: usize) -> Result<Class<'a>> {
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
        let stated_count = states_count
            .then(|| cursor.count(MAX_METHODS_PER_CLASS, "methods"))
            .transpose()?;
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
        let Some((_, start)) = self.class_offsets_from(ClassId::new(0, 0)).next() else {
            return Ok(());
        };
        let later_pieces = self
            .pieces
            .iter()
            .map(|piece| piece.range.start)
            .filter(|&at| at > start);
        let limit = later_pieces.min().unwrap_or(self.text.start);
        let mut last = None;
        for (id, range) in self.class_ranges(limit) {
            if let Some((id, class)) = last.replace((id, self.read_class(range.start, range.end)?))
            {
                self.check_entries(id, &class)?;
            }
        }
        if let Some((id, mut class)) = last {
            if class.kind == ClassKind::AllCompiled && class.stated_count.is_none() {
                let end = class.entries_offset()
                    + self.count_last_entries(id, &class)? * self.layout.entry_size();
                class = self.read_class(class.range.start, end.min(limit))?;
            }
            self.check_entries(id, &class)?;
            self.classes = start..class.range.end;
            self.pieces
                .push(Piece::new(Part::Classes, 0, self.classes.clone()));
        }
        Ok(())
    }

    fn check_entries(&self, id: ClassId, class: &Class<'a>) -> Result<()> {
        let fault = |entry: &Entry| entry.code_offset != 0 && !self.holds_code(entry.code_offset);
        let ends_past_count = |count: u32| {
            class
                .entries()
                .last()
                .is_some_and(|entry| entry.position >= count)
        };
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
                    entry.code_offset, entry.position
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
            return Ok(oattool_dex::Dex::parse(dex)?
                .class(id.class())?
                .method_count()? as usize);
        }
        let first_table = |entry: Entry| {
            let start = (entry.code_offset & !isa_facts(self.isa).entry_bit) as usize;
            let header = RawHeader::read(self.layout, self.data, start)
                .filter(|_| self.holds_code(entry.code_offset))?;
            let tables = header
                .distances(self.layout)
                .map(|(_, distance)| start.saturating_sub(distance as usize));
            Some(
                tables
                    .filter(|&table| table > last.range.start)
                    .min()
                    .unwrap_or(usize::MAX),
            )
        };
        let earlier = self
            .class_ranges(last.range.start)
            .take_while(|found| found.0 != id);
        let earlier = earlier.filter_map(|(_, range)| self.read_class(range.start, range.end).ok());
        let mut end = earlier
            .flat_map(|class| class.entries())
            .filter_map(first_table)
            .min()
            .unwrap_or(usize::MAX);
        let belongs = |entry: &Entry| {
            let inside = last.entries_offset() + 4 * (entry.position as usize + 1) <= end;
            inside
                && first_table(*entry)
                    .map(|table| end = end.min(table))
                    .is_some()
        };
        Ok(last.entries().take_while(belongs).count())
    }
}
