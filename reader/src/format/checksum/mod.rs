//! The header checksum: an Adler-32 over the bytes in the order in which dex2oat handled them.
//!
//! Follows the calls of `UpdateChecksum` in ART's `oat_writer.cc` and `runtime/oat.cc`.

mod adler;
mod kitkat;

use std::ops::Range;

use oattool_dex::internal::Outline;
use simd_adler32::Adler32;

use self::adler::{Run, append};
use super::layout::{Hashed, HeaderField, Layout, Part};
use super::piece::Piece;
use super::store;
use crate::base::cursor::{OatData, cursor_at, trimmed_len, word};
use crate::base::{FileOffset, OatOffset};

/// No trampoline with its padding is longer.
const LONGEST_PADDED_TRAMPOLINE: usize = 256;
const START: OatOffset = OatOffset::new(0);

/// The bytes of a file from `oatdata` on. They need not be in one piece.
pub trait HashedBytes {
    /// Hands the bytes of `range` to `sink`, in order.
    fn stream(&self, range: Range<OatOffset>, sink: &mut dyn FnMut(&[u8]));

    /// The bytes of `range` in one piece.
    fn copy(&self, range: Range<OatOffset>) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.stream(range, &mut |part| bytes.extend_from_slice(part));
        bytes
    }
}

impl HashedBytes for OatData<'_> {
    fn stream(&self, range: Range<OatOffset>, sink: &mut dyn FnMut(&[u8])) {
        sink(self.get(range).unwrap_or_default());
    }
}

/// Where the hashed things lie.
#[derive(Clone, Debug, Default)]
pub struct Extents {
    /// The contents of .rodata, in order.
    pub pieces: Vec<Piece>,
    /// The words that Samsung adds to the records, which do not count.
    pub vendor_words: Vec<OatOffset>,
    /// Where the last record ends that has an empty list of class offsets within it.
    pub after_empty_record: Option<OatOffset>,
    /// For the steps that [hash each class](Layout::hashes_each_class): where those lie.
    pub classes: Vec<ClassExtent>,
    /// For [`Hashed::Methods`]: each header with its code, sorted.
    pub methods: Vec<Range<OatOffset>>,
    /// .text.
    pub text: Range<OatOffset>,
    /// The section of offsets into the boot image.
    pub rel_ro: Range<OatOffset>,
    /// The checksum that the file came with. It is the result if the contents allow several and it
    /// is among them, which happens only with [`Hashed::ClassesWithMethods`].
    pub preferred: Option<u32>,
}

/// Where one class lies.
#[derive(Clone, Debug)]
pub struct ClassExtent {
    /// Its status.
    pub start: OatOffset,
    /// Its entries, which end it.
    pub entries: Range<OatOffset>,
}

/// A computed checksum.
#[derive(Clone, Copy, Debug)]
pub struct Checksum {
    /// The value for the header.
    pub value: u32,
    /// The low half of the running sum where the maps ended.
    low_after_maps: u32,
}

impl Checksum {
    /// How many more zeros the maps must end in, at most `most`, for the sum to be `stored`.
    pub(crate) fn missing_zeros(&self, stored: u32, most: usize) -> Option<usize> {
        // A zero leaves the low half alone and adds it to the high half.
        (0..=most).find(|&zeros| {
            let high = u64::from(self.value >> 16) + zeros as u64 * u64::from(self.low_after_maps);
            ((high % adler::MODULUS) as u32) << 16 | self.value & 0xffff == stored
        })
    }
}

/// Computes the checksum that this version's dex2oat would store.
pub fn compute(layout: &Layout, source: &dyn HashedBytes, extents: &Extents) -> Checksum {
    let mut hasher = Hasher { layout, source, extents, sum: Adler32::new(), low_after_maps: 0 };
    for &step in layout.checksum {
        hasher.step(step);
    }
    Checksum { value: hasher.sum.finish(), low_after_maps: hasher.low_after_maps }
}

struct Hasher<'a> {
    layout: &'a Layout,
    source: &'a dyn HashedBytes,
    extents: &'a Extents,
    sum: Adler32,
    low_after_maps: u32,
}

impl Hasher<'_> {
    fn step(&mut self, step: Hashed) {
        use HeaderField::{BootAddress, BootChecksum, DexCount, Isa, IsaFeatures, StoreSize};
        let store = self.span(&[Part::Store]);
        match step {
            Hashed::Identity => {
                for field in [Isa, IsaFeatures, DexCount, BootChecksum, BootAddress, StoreSize] {
                    self.add(self.words(field, 1));
                }
                self.add(store);
            }
            Hashed::EntryPoints => {
                self.add(
                    self.words(HeaderField::ExecutableOffset, 1 + self.layout.trampolines.len()),
                );
            }
            Hashed::Records => self.add_records(),
            Hashed::ClassesWithMethods => {
                let sum = kitkat::sum_after(self.sum.finish(), self.source, self.extents);
                self.sum = Adler32::from_checksum(sum);
            }
            Hashed::BlankClasses => self.add_blank_classes(),
            Hashed::Maps => self.add_through_maps(self.span(&[Part::Maps])),
            Hashed::Methods => self.add_sorted(&self.extents.methods),
            Hashed::OriginalDex => self.add_original_dex(),
            Hashed::LookupTables => {
                self.add(self.span(&[Part::Records]).end..self.span(&[Part::LookupTable]).end)
            }
            Hashed::ClassesAndMaps => {
                self.add_through_maps(self.span(&[Part::ClassOffsets, Part::Classes, Part::Maps]));
            }
            Hashed::Tables => self.add(store.end..self.span(self.layout.order).end),
            Hashed::TextWithoutTrampolinePadding => self.add_text_without_trampoline_padding(),
            Hashed::Text => self.add(self.extents.text.clone()),
            Hashed::RelRo => self.add(self.extents.rel_ro.clone()),
            Hashed::Header => self.add_header(store),
        }
    }

    fn add(&mut self, range: Range<OatOffset>) {
        if !range.is_empty() {
            self.source.stream(range, &mut |bytes| self.sum.write(bytes));
        }
    }

    /// dex2oat hashes an empty list through a null pointer, for which zlib starts a new sum.
    fn restart(&mut self) {
        self.sum = Adler32::new();
    }

    fn add_records(&mut self) {
        let mut rest = self.span(&[Part::Records]);
        if let Some(end) = self.extents.after_empty_record {
            self.restart();
            rest.start = end;
        }
        for &at in &self.extents.vendor_words {
            if at >= rest.start {
                self.add(rest.start..at);
                rest.start = at + 4;
            }
        }
        self.add(rest);
    }

    fn add_through_maps(&mut self, range: Range<OatOffset>) {
        self.add(range);
        self.low_after_maps = self.sum.finish() & 0xffff;
    }

    /// Adds many ranges in one pass over the source. Bytes in two of them count once.
    fn add_sorted(&mut self, mut ranges: &[Range<OatOffset>]) {
        let (Some(first), Some(end)) = (ranges.first(), ranges.iter().map(|range| range.end).max())
        else {
            return;
        };
        let (mut window, mut done) = (first.start, first.start);
        self.source.stream(window..end, &mut |bytes| {
            let window_end = window + bytes.len();
            while let Some(range) = ranges.first().filter(|range| range.start < window_end) {
                let wanted = range.start.max(done)..range.end.min(window_end);
                if !wanted.is_empty() {
                    self.sum.write(&bytes[wanted.start - window..wanted.end - window]);
                    done = wanted.end;
                }
                if range.end > window_end {
                    break;
                }
                ranges = &ranges[1..];
            }
            window = window_end;
        });
    }

    fn add_blank_classes(&mut self) {
        for ClassExtent { start, entries } in &self.extents.classes {
            if entries.is_empty() {
                self.restart();
                continue;
            }
            self.add(*start..entries.start);
            self.append(Run::of_zeros(entries.end - entries.start));
        }
    }

    /// Quickening leaves alone the DEX header's own Adler-32, which so stands in for the bytes.
    fn add_original_dex(&mut self) {
        let mut rest = self.span(&[Part::Dex, Part::LookupTable]);
        for dex in self.extents.pieces.iter().filter(|piece| piece.part == Part::Dex) {
            let header = self.bytes(dex.range.start..dex.range.start + Outline::SIZE);
            let Ok(header) = Outline::read(cursor_at(&header, 0, "DEX header")) else { continue };
            let hashed_start = dex.range.start + header.unhashed_size();
            self.add(rest.start..hashed_start);
            self.append(Run { sum: header.checksum(), length: dex.range.end - hashed_start });
            rest.start = dex.range.end;
        }
        self.add(rest);
    }

    /// Goes on as if the bytes of `run` had been added.
    fn append(&mut self, run: Run) {
        self.sum = Adler32::from_checksum(append(self.sum.finish(), run));
    }

    fn add_text_without_trampoline_padding(&mut self) {
        let mut rest = self.extents.text.clone();
        let offsets =
            self.bytes(self.words(HeaderField::Trampolines, self.layout.trampolines.len()));
        let starts = (0..offsets.len()).step_by(4).filter_map(|at| word(&offsets, at));
        for start in starts.map(|entry| OatOffset::of_word(entry & !1)) {
            if rest.contains(&start) && start - rest.start <= LONGEST_PADDED_TRAMPOLINE {
                // No trampoline ends in a zero byte, so the zeros before this one are padding.
                let code = self.bytes(rest.start..start);
                self.sum.write(&code[..trimmed_len(&code)]);
                rest.start = start;
            }
        }
        self.add(rest);
    }

    fn add_header(&mut self, store: Range<OatOffset>) {
        let checksum = self.words(HeaderField::Checksum, 1);
        self.add(START..checksum.start);
        self.sum.write(&[0; 4]);
        self.add(checksum.end..store.start);
        let bytes = self.bytes(store);
        for pair in store::pairs(self.layout, &bytes, FileOffset::default()).unwrap_or_default() {
            if self.layout.padded_width(pair.key).is_none() {
                self.sum.write(&bytes[pair.range]);
            }
        }
    }

    fn words(&self, first: HeaderField, count: usize) -> Range<OatOffset> {
        self.layout.field_offset(first).map_or(START..START, |at| at..at + 4 * count)
    }

    /// From the first to the last piece of these kinds.
    fn span(&self, parts: &[Part]) -> Range<OatOffset> {
        let mut pieces = self.extents.pieces.iter().filter(|piece| parts.contains(&piece.part));
        let Some(first) = pieces.next() else {
            return START..START;
        };
        first.range.start..pieces.next_back().unwrap_or(first).range.end
    }

    fn bytes(&self, range: Range<OatOffset>) -> Vec<u8> {
        self.source.copy(range)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::versions::LAYOUTS;

    /// Hands out seven bytes at a time, so that ranges straddle its windows.
    struct Trickle<'a>(&'a [u8]);

    impl HashedBytes for Trickle<'_> {
        fn stream(&self, range: Range<OatOffset>, sink: &mut dyn FnMut(&[u8])) {
            self.0[range.start.get()..range.end.get()].chunks(7).for_each(sink);
        }
    }

    fn sum_with(data: &[u8], work: impl FnOnce(&mut Hasher)) -> u32 {
        let (source, extents) = (Trickle(data), Extents::default());
        let mut hasher = Hasher {
            layout: &LAYOUTS[0],
            source: &source,
            extents: &extents,
            sum: Adler32::new(),
            low_after_maps: 0,
        };
        work(&mut hasher);
        hasher.sum.finish()
    }

    fn offsets(range: Range<usize>) -> Range<OatOffset> {
        OatOffset::new(range.start)..OatOffset::new(range.end)
    }

    fn data() -> Vec<u8> {
        (0..200_000u32).map(|n| (n.wrapping_mul(2_654_435_761) >> 24) as u8).collect()
    }

    #[test]
    fn appending_a_known_sum_equals_hashing_the_bytes() {
        let data = data();
        let combined = sum_with(&data, |hasher| {
            hasher.add(offsets(0..777));
            hasher
                .append(Run { sum: adler2::adler32_slice(&data[777..]), length: data.len() - 777 });
        });
        assert_eq!(combined, adler2::adler32_slice(&data));
    }

    #[test]
    fn sorted_ranges_skip_gaps_and_count_overlaps_once() {
        let data = data();
        let sum = sum_with(&data, |hasher| {
            hasher.add_sorted(&[3..20, 10..15, 18..30, 50..50, 64..9000].map(offsets))
        });
        assert_eq!(sum, adler2::adler32_slice(&[&data[3..30], &data[64..9000]].concat()));
    }

    #[test]
    fn zeros_in_the_middle_are_solved_for() {
        let without = Checksum {
            value: adler2::adler32_slice(b"mapscode"),
            low_after_maps: adler2::adler32_slice(b"maps") & 0xffff,
        };
        assert_eq!(without.missing_zeros(adler2::adler32_slice(b"maps\0\0\0code"), 16), Some(3));
        assert_eq!(without.missing_zeros(adler2::adler32_slice(b"maps\0\0\0coda"), 16), None);
    }
}
