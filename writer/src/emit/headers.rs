//! The headers of the methods that came with a file. They lie within its code, and hold distances
//! back into the maps.

use std::ops::Range;

use oattool_reader::internal::layout::Layout;
use oattool_reader::internal::{HEADER_BATCH, RawHeader, warm_up};

use crate::blueprint::Blueprint;
use crate::contents::Adjustment;

/// Where the headers are. Reading them takes a pass over the code, so that is left to those who
/// make one anyway.
pub(super) struct StoredHeaders {
    layout: &'static Layout,
    /// Where each ends and its code starts. Sorted and distinct.
    starts: Vec<u32>,
}

/// Adds `delta` to the distances in the headers.
pub(super) struct Shift {
    headers: StoredHeaders,
    /// From the start of the maps to the start of the code, as the headers have it.
    stored_distance: u32,
    maps_size: usize,
    delta: u32,
}

impl StoredHeaders {
    pub(super) fn of(blueprint: &Blueprint<'_>) -> Self {
        let (text, mut starts) = (&blueprint.text, Vec::new());
        let after_a_header = blueprint.layout.method.header_size()..=text.stored.len();
        blueprint.targets().for_each(|target| starts.push(text.code_start(target) as u32));
        starts.retain(|&start| after_a_header.contains(&(start as usize)));
        starts.sort_unstable();
        starts.dedup();
        Self { layout: blueprint.layout, starts }
    }

    /// Each header in the `stored` code with its method's code, unless that ends after `text_size`.
    pub(super) fn methods(&self, stored: &[u8], text_size: usize) -> Vec<Range<usize>> {
        let (layout, mut methods) = (self.layout, Vec::with_capacity(self.starts.len()));
        for batch in self.starts.chunks(HEADER_BATCH) {
            let batch = batch.iter().map(|&start| start as usize);
            warm_up(layout, stored, batch.clone());
            for start in batch {
                if let Some(header) = RawHeader::read(layout, stored, start)
                    && let Some(size) = header.size(layout)
                    && start + size as usize <= text_size
                {
                    methods.push(start - layout.method.header_size()..start + size as usize);
                }
            }
        }
        methods
    }
}

impl Shift {
    pub(super) fn new(blueprint: &Blueprint<'_>, headers: &StoredHeaders, delta: u32) -> Self {
        let text = &blueprint.text;
        Self::of_distances(
            headers,
            &text.stored,
            text.stored_distance,
            text.stored_maps.len(),
            delta,
        )
    }

    fn of_distances(
        all: &StoredHeaders,
        stored: &[u8],
        stored_distance: u32,
        maps_size: usize,
        delta: u32,
    ) -> Self {
        let headers =
            StoredHeaders { layout: all.layout, starts: Vec::with_capacity(all.starts.len()) };
        let mut shift = Self { headers, stored_distance, maps_size, delta };
        for &start in &all.starts {
            if !shift.changes_header_before(stored, start as usize) {
                shift.headers.starts.push(start);
            }
        }
        shift
    }

    /// An offset that was forced may have part of another header before it, which must not be
    /// changed twice.
    fn changes_header_before(&self, stored: &[u8], start: usize) -> bool {
        let header_start = start - self.headers.layout.method.header_size();
        let earlier = self.headers.starts.iter().rev().map(|&earlier| earlier as usize);
        let mut changes = false;
        for overlapping in earlier.take_while(|&earlier| earlier > header_start) {
            self.for_each_change(stored, overlapping, |at, _| changes |= at + 4 > header_start);
        }
        changes
    }

    /// Gives the place and the new value of each distance in the header before `start`.
    #[inline]
    fn for_each_change(&self, stored: &[u8], start: usize, mut change: impl FnMut(usize, u32)) {
        let layout = self.headers.layout;
        let Some(header) = RawHeader::read(layout, stored, start) else { return };
        let back_to_maps = (start as u32).wrapping_add(self.stored_distance);
        let is_in_maps =
            |distance: u32| (back_to_maps.wrapping_sub(distance) as usize) < self.maps_size;
        // An offset that was forced has machine code before it, which must stay as it is.
        if header.distances(layout).all(|(_, distance)| is_in_maps(distance)) {
            for (index, _) in header.distances(layout) {
                let at = start - layout.method.header_size() + 4 * index;
                change(at, header.word(index).wrapping_add(self.delta));
            }
        }
    }
}

impl Adjustment for Shift {
    fn apply(&self, original: &[u8], start: usize, copy: &mut [u8]) {
        let StoredHeaders { layout, starts } = &self.headers;
        let last_start = start + copy.len() + layout.method.header_size();
        let first = starts.partition_point(|&code| code as usize <= start);
        for &code in starts[first..].iter().take_while(|&&code| (code as usize) < last_start) {
            self.for_each_change(original, code as usize, |at, value| {
                let rest = at.checked_sub(start).and_then(|at| copy.get_mut(at..));
                if let Some(word) = rest.and_then(|rest| rest.first_chunk_mut()) {
                    *word = value.to_le_bytes();
                }
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use oattool_reader::internal::versions::layout_of;

    use super::*;
    use crate::contents::{Contents, WINDOW};

    /// The headers of 045 have seven words, of which the first three are distances.
    const HEADER_SIZE: usize = 28;

    /// `stored` with 1 added to each distance before the `starts`. Maps of 1 MiB end where it starts.
    fn shifted(stored: &[u8], starts: &[usize]) -> Vec<u8> {
        let starts = starts.iter().map(|&start| start as u32).collect();
        let headers = StoredHeaders { layout: layout_of(45).unwrap(), starts };
        let mut contents = Contents::default();
        contents.push_adjusted(stored, Shift::of_distances(&headers, stored, 1 << 20, 1 << 20, 1));
        contents.to_vec()
    }

    fn bytes(before: usize, words: &[u32]) -> Vec<u8> {
        let mut bytes = vec![0; before];
        bytes.extend(words.iter().flat_map(|word| word.to_le_bytes()));
        bytes
    }

    #[test]
    fn a_header_may_lie_anywhere_across_two_windows() {
        for before in WINDOW - HEADER_SIZE - 4..=WINDOW + 4 {
            let stored = bytes(before, &[0x3_ffff, 0, 0x4_ffff, 32, 0, 0, 4, 9]);
            let wanted = bytes(before, &[0x4_0000, 0, 0x5_0000, 32, 0, 0, 4, 9]);
            assert!(shifted(&stored, &[before + HEADER_SIZE]) == wanted, "{before}");
        }
    }

    #[test]
    fn what_a_forced_offset_has_before_it_is_no_header() {
        let stored = bytes(0, &[100, 200, 300, 400, 0, 0, 8, 9, 9, 9]);
        let wanted = bytes(0, &[101, 201, 301, 400, 0, 0, 8, 9, 9, 9]);
        // One word on, the frame size would pass for a distance.
        assert_eq!(shifted(&stored, &[HEADER_SIZE, HEADER_SIZE + 4]), wanted);
        let code = bytes(0, &[100, 0xdead_beef, 300, 0, 0, 0, 8]);
        assert_eq!(shifted(&code, &[HEADER_SIZE]), code);
    }
}
