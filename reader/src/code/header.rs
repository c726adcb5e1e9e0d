//! The header that ends where a method's code starts. Follows ART's
//! `runtime/oat_quick_method_header.h`.

use crate::format::layout::{Layout, WHOLE_ENTRY_TABLES, WORDS_BEFORE_TABLES};

/// Bit 31 of a header's last word asks for deoptimization.
const VALUE_MASK: u32 = 0x7fff_ffff;

/// The stack frame of a method.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[doc(alias = "QuickMethodFrameInfo")]
pub struct Frame {
    size: u32,
    core_spill_mask: u32,
    fp_spill_mask: u32,
}

impl Frame {
    /// A frame of `size` bytes that saves the registers of the two masks.
    pub fn new(size: u32, core_spill_mask: u32, fp_spill_mask: u32) -> Self {
        Self { size, core_spill_mask, fp_spill_mask }
    }

    /// Its size in bytes.
    pub fn size(&self) -> u32 {
        self.size
    }

    /// One bit for each core register that it saves.
    pub fn core_spill_mask(&self) -> u32 {
        self.core_spill_mask
    }

    /// One bit for each floating-point register that it saves.
    pub fn fp_spill_mask(&self) -> u32 {
        self.fp_spill_mask
    }
}

/// The words of a method header.
#[derive(Clone, Copy, Debug)]
#[doc(alias = "OatQuickMethodHeader")]
pub struct RawHeader<'a> {
    words: &'a [[u8; 4]],
    /// Android 4.4 keeps all but the size in the method's entry instead.
    whole_entry: Option<&'a WholeEntry>,
}

/// The words of an entry of `EntryForm::Whole`.
pub(super) type WholeEntry = [[u8; 4]; WORDS_BEFORE_TABLES + WHOLE_ENTRY_TABLES.len()];

impl<'a> RawHeader<'a> {
    /// The header of the code that starts at `start` in `bytes`.
    #[inline]
    pub fn read(layout: &Layout, bytes: &'a [u8], start: usize) -> Option<Self> {
        Some(Self {
            words: bytes.get(start.checked_sub(layout.method.header_size())?..start)?.as_chunks().0,
            whole_entry: None,
        })
    }

    /// The same header, completed by the method's entry.
    #[inline]
    pub(super) fn with_entry(self, whole_entry: Option<&'a WholeEntry>) -> Self {
        Self { whole_entry, ..self }
    }

    /// In Android 4.4, the OAT offset that the entry has for each of [`WHOLE_ENTRY_TABLES`], or 0.
    #[inline]
    pub(super) fn tables_in_entry(self) -> Option<[u32; WHOLE_ENTRY_TABLES.len()]> {
        Some(self.whole_entry?.last_chunk()?.map(u32::from_le_bytes))
    }

    /// One of its words, with any flags.
    #[inline]
    pub fn word(&self, index: usize) -> u32 {
        u32::from_le_bytes(self.words[index])
    }

    /// The stack frame, in the versions that keep it here. It follows the distances to the tables.
    #[inline]
    pub(crate) fn frame(&self, layout: &Layout) -> Option<Frame> {
        if let Some(entry) = self.whole_entry {
            let [_code_offset, size, core, fp, ..] = entry.map(u32::from_le_bytes);
            return Some(Frame::new(size, core, fp));
        }
        let first = layout.method.tables.len();
        let read = || Frame::new(self.word(first), self.word(first + 1), self.word(first + 2));
        layout.method.has_frame.then(read)
    }

    /// The size of the code, unless the CodeInfo has it.
    #[inline]
    pub fn size(&self, layout: &Layout) -> Option<u32> {
        let last = self.word(self.words.len() - 1);
        let flag = layout.method.table_flag;
        (layout.method.has_size || flag != 0 && last & flag == 0).then_some(last & VALUE_MASK)
    }

    /// For each table in the maps: the index of its word, and its distance back from the code.
    #[inline]
    pub fn distances(self, layout: &Layout) -> impl Iterator<Item = (usize, u32)> {
        let indexes = 0..layout.method.tables.len();
        indexes.filter_map(move |index| Some((index, self.distance(layout, index)?)))
    }

    /// The distance in word `index`, if that leads to a table in the maps.
    #[inline]
    pub(super) fn distance(&self, layout: &Layout, index: usize) -> Option<u32> {
        let method = &layout.method;
        let has_none = match self.size(layout) {
            // The header's only word is a size.
            Some(_) if !method.has_size => true,
            // The method was only quickened, and its word leads into the VDEX.
            Some(0) => method.empty_leads_to_vdex,
            _ => false,
        };
        if has_none || index >= method.tables.len() {
            return None;
        }
        // Without a flag, this keeps every bit.
        let mask = method.table_flag.wrapping_sub(1);
        Some(self.word(index) & mask).filter(|&distance| distance != 0)
    }
}

/// How many headers [`warm_up`] should be given at once.
pub const HEADER_BATCH: usize = 256;

/// Has the method headers before these `starts` fetched into the cache all at once. They lie far
/// apart, and waiting for one after the other would take most of a pass over them.
#[inline]
pub fn warm_up(layout: &Layout, bytes: &[u8], starts: impl Iterator<Item = usize>) {
    let header_size = layout.method.header_size();
    let mut touched = 0;
    for start in starts {
        // A header may straddle two cache lines.
        for at in [start.wrapping_sub(header_size), start.wrapping_sub(2)] {
            touched |= bytes.get(at).copied().unwrap_or_default();
        }
    }
    std::hint::black_box(touched);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::versions::layout_of;

    /// The code size and the distances of a header with these words.
    fn read(version: u16, words: &[u32]) -> (Option<u32>, Vec<(usize, u32)>) {
        let layout = layout_of(version).unwrap();
        let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
        let header = RawHeader::read(layout, &bytes, bytes.len()).unwrap();
        (header.size(layout), header.distances(layout).collect())
    }

    #[test]
    fn a_distance_of_zero_is_no_table() {
        assert_eq!(read(45, &[90, 0, 70, 16, 0, 0, 8]), (Some(8), vec![(0, 90), (2, 70)]));
    }

    #[test]
    fn a_method_that_was_only_quickened_has_no_table_in_android_8() {
        assert_eq!(read(88, &[90, 0, 0, 0, 0]), (Some(0), vec![(0, 90)]));
        assert_eq!(read(124, &[90, 0, 0, 0, 0, 0]), (Some(0), vec![]));
    }

    #[test]
    fn a_flag_tells_a_distance_from_a_size_in_android_12() {
        assert_eq!(read(195, &[1 << 30 | 90]), (None, vec![(0, 90)]));
        assert_eq!(read(195, &[90]), (Some(90), vec![]));
        assert_eq!(read(244, &[90]), (None, vec![(0, 90)]));
    }
}
