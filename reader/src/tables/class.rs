//! Classes: their status, and which of their methods have compiled code.
//!
//! Follows `OatFile::OatClass` in ART's `runtime/oat_file.h`.

use std::ops::Range;

use super::status::ClassStatus;
use crate::base::OatOffset;
use crate::base::cursor::word;
use crate::format::checksum::ClassExtent;
use crate::format::layout::{EntryForm, Layout};

/// ART's class type: how many of the methods have an entry.
///
/// Android 4.4 stores no type, and a blank entry for each method without code. Those do not count
/// as entries here, so that its classes read like those of later versions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[doc(alias = "OatClassType")]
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
#[doc(alias = "OatClass")]
pub struct Class<'a> {
    pub(crate) layout: &'static Layout,
    pub(crate) status: i16,
    pub(crate) kind: ClassKind,
    pub(crate) stated_count: Option<u32>,
    pub(crate) bitmap: &'a [u8],
    pub(crate) entries: &'a [u8],
    /// Where the whole class lies.
    pub(crate) range: Range<OatOffset>,
}

/// The entry of one method, which leads to its code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(alias = "OatMethodOffsets", alias = "OatMethod")]
pub struct Entry {
    position: u32,
    code_offset: u32,
    gc_map: u32,
    /// In Android 4.4, where the entry lies: it also has the frame and the other tables. Else 0.
    whole_at: u32,
}

impl Entry {
    /// One that leads to the code at `code_offset`, and is in no class.
    pub(crate) fn at(code_offset: u32) -> Self {
        Self { position: 0, code_offset, gc_map: 0, whole_at: 0 }
    }

    /// The method's position in its class: direct methods first, those without code included.
    pub fn position(&self) -> u32 {
        self.position
    }

    /// The OAT offset of the code, with the Thumb bit on ARM.
    pub fn code_offset(&self) -> u32 {
        self.code_offset
    }

    /// The OAT offset of the GC map, which only the versions up to 039 keep here.
    pub fn gc_map_offset(&self) -> Option<u32> {
        Some(self.gc_map).filter(|&offset| offset != 0)
    }

    /// Where the entry lies, if it is of [`EntryForm::Whole`].
    #[inline]
    pub(crate) fn whole_at(&self) -> Option<OatOffset> {
        OatOffset::unless_zero(self.whole_at)
    }
}

impl<'a> Class<'a> {
    /// How far dex2oat got with it.
    #[inline]
    pub fn status(&self) -> ClassStatus {
        ClassStatus { value: self.status, names: self.layout.statuses }
    }

    /// Whether all, some or none of its methods have an entry.
    pub fn kind(&self) -> ClassKind {
        self.kind
    }

    /// The number of its methods, where the file tells. Otherwise only the DEX does.
    #[inline]
    pub fn method_count(&self) -> Option<u32> {
        let all = (self.kind == ClassKind::AllCompiled).then(|| self.entry_count() as u32);
        self.stated_count.or(all)
    }

    /// One bit for each method, lowest first, in whole words. Empty unless only some are compiled,
    /// and always in Android 4.4.
    pub fn bitmap(&self) -> &'a [u8] {
        self.bitmap
    }

    /// The number of entries.
    #[inline]
    pub fn entry_count(&self) -> usize {
        match self.layout.entry {
            EntryForm::Whole => self.entries().count(),
            EntryForm::CodeAndGcMap => self.entries.len() / 8,
            EntryForm::Code => self.entries.len() / 4,
        }
    }

    /// The entries, by rising position. One whose code offset is 0 stands for no code.
    #[inline]
    pub fn entries(&self) -> Entries<'a> {
        Entries {
            bitmap: self.bitmap,
            entries: self.entries.chunks_exact(self.layout.entry_size()),
            position: 0,
            first_whole: (self.layout.entry == EntryForm::Whole).then(|| self.entries_offset()),
        }
    }

    /// The OAT offset of its first entry.
    pub(crate) fn entries_offset(&self) -> OatOffset {
        self.range.end.back(self.entries.len()).unwrap_or_default()
    }
}

/// Where `class` and its entries lie.
pub fn class_parts(class: &Class<'_>) -> ClassExtent {
    ClassExtent { start: class.range.start, entries: class.entries_offset()..class.range.end }
}

/// The entries of a class.
#[derive(Clone, Debug)]
pub struct Entries<'a> {
    bitmap: &'a [u8],
    entries: std::slice::ChunksExact<'a, u8>,
    position: usize,
    /// Where the first lies, if they are of [`EntryForm::Whole`].
    first_whole: Option<OatOffset>,
}

impl Entries<'_> {
    /// Without a bitmap, every method has an entry.
    #[inline]
    fn is_uncompiled(&self, position: usize) -> bool {
        self.bitmap.get(position / 8).is_some_and(|byte| byte >> (position % 8) & 1 == 0)
    }

    /// The next entry that is not blank. The GC map is its last word.
    fn next_whole(&mut self, first: OatOffset) -> Option<Entry> {
        loop {
            let (entry, position) = (self.entries.next()?, self.position);
            self.position += 1;
            let code_offset = word(entry, 0)?;
            if code_offset != 0 {
                return Some(Entry {
                    position: position as u32,
                    code_offset,
                    gc_map: word(entry, entry.len() - 4)?,
                    whole_at: (first + position * entry.len()).get() as u32,
                });
            }
        }
    }
}

impl Iterator for Entries<'_> {
    type Item = Entry;

    #[inline]
    fn next(&mut self) -> Option<Entry> {
        if let Some(first) = self.first_whole {
            return self.next_whole(first);
        }
        let entry = self.entries.next()?;
        while self.is_uncompiled(self.position) {
            self.position += 1;
        }
        self.position += 1;
        Some(Entry {
            position: self.position as u32 - 1,
            code_offset: word(entry, 0)?,
            gc_map: word(entry, 4).unwrap_or_default(),
            whole_at: 0,
        })
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let most = self.entries.len();
        (if self.first_whole.is_some() { 0 } else { most }, Some(most))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn entries_take_their_positions_from_the_bitmap() {
        let words = [0x10_u32, 0x20, 0x30].map(u32::to_le_bytes);
        let positions = |bitmap| {
            let entries = words.as_flattened().chunks_exact(4);
            let entries = Entries { bitmap, entries, position: 0, first_whole: None };
            entries.map(|entry| (entry.position(), entry.code_offset())).collect::<Vec<_>>()
        };
        assert_eq!(positions(&[]), [(0, 0x10), (1, 0x20), (2, 0x30)]);
        assert_eq!(positions(&[0b1010, 0b10, 0, 0]), [(1, 0x10), (3, 0x20), (9, 0x30)]);
    }
}
