//! The pieces of .rodata that parsing has met, and the room that they leave for the maps.

use std::ops::Range;

use crate::base::cursor::OatData;
use crate::base::{OatOffset, Result};
use crate::format::layout::{Layout, Part};
use crate::format::piece::Piece;

/// The pieces met so far, in any order.
pub(super) struct Pieces<'a> {
    rodata: OatData<'a>,
    pieces: Vec<Piece>,
}

impl<'a> Pieces<'a> {
    pub(super) fn new(rodata: OatData<'a>) -> Self {
        Self { rodata, pieces: Vec::new() }
    }

    /// Notes a piece that has been read.
    pub(super) fn note(&mut self, part: Part, index: usize, range: Range<OatOffset>) {
        self.pieces.push(Piece::new(part, index, range));
    }

    /// Notes the piece at `start`, and gives its bytes.
    pub(super) fn claim(
        &mut self,
        part: Part,
        index: usize,
        start: OatOffset,
        size: usize,
    ) -> Result<&'a [u8]> {
        let bytes = self.rodata.take(start, size, part.name())?;
        self.note(part, index, start..start + size);
        Ok(bytes)
    }

    /// Where the first piece after `offset` starts, or else where .rodata ends.
    pub(super) fn next_start_after(&self, offset: OatOffset) -> OatOffset {
        let starts = self.pieces.iter().map(|piece| piece.range.start);
        starts.filter(|&start| start > offset).min().unwrap_or(self.rodata.end())
    }

    /// The pieces in the order of the file. Fails if two overlap.
    pub(super) fn into_sorted(mut self) -> Result<Vec<Piece>> {
        self.pieces.sort_by_key(|piece| (piece.range.start, piece.range.end));
        for [first, second] in self.pieces.array_windows() {
            if first.range.end > second.range.start {
                let problem =
                    format!("it overlaps the {}; an offset is out of range", first.part.name());
                return Err(self.rodata.error(second.part.name(), second.range.start, problem));
            }
        }
        Ok(self.pieces)
    }
}

/// No field states where the maps are. They get the gap before the kind of piece that follows them
/// in this version, or else the gap before .text. Android 4.4 has no maps in .rodata.
pub(super) fn room_for_maps(
    sorted: &[Piece],
    layout: &Layout,
    text_start: OatOffset,
) -> Range<OatOffset> {
    if !layout.has(Part::Maps) {
        let end = sorted.last().map(|piece| piece.range.end).unwrap_or_default();
        return end..end;
    }
    let following_part = layout.order.iter().skip_while(|&&part| part != Part::Maps).nth(1);
    let following = sorted.iter().position(|piece| Some(&piece.part) == following_part);
    let (before, after) = sorted.split_at(following.unwrap_or(sorted.len()));
    let start = before.last().map(|piece| piece.range.end).unwrap_or_default();
    start..after.first().map_or(text_start, |piece| piece.range.start)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::versions::layout_of;

    #[test]
    fn the_maps_end_at_the_code_or_at_the_records() {
        let at = OatOffset::new;
        let piece = |part, start, end| Piece::new(part, 0, at(start)..at(end));
        let old = [piece(Part::Records, 0, 10), piece(Part::Classes, 10, 20)];
        assert_eq!(room_for_maps(&old, layout_of(45).unwrap(), at(99)), at(20)..at(99));
        let new = [piece(Part::Classes, 0, 10), piece(Part::Records, 30, 40)];
        assert_eq!(room_for_maps(&new, layout_of(183).unwrap(), at(99)), at(10)..at(30));
    }
}
