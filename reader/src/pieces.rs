//! The contents of .rodata as one ordered list, and the extent of the maps, which no field states.

use std::ops::Range;

use crate::cursor::trimmed_len;
use crate::error::Result;
use crate::format::layout::{Part, Table};
use crate::oat::{Oat, Structure};

/// More zeros than any real table ends in.
const SAFE_ZEROS: usize = 32;

/// One run of bytes in .rodata.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Piece {
    /// What it is.
    pub part: Part,
    /// Which one, where each DEX has its own.
    pub index: usize,
    /// Its OAT offsets.
    pub range: Range<usize>,
}

impl Piece {
    /// A piece of this kind, number and place.
    pub fn new(part: Part, index: usize, range: Range<usize>) -> Self {
        Self { part, index, range }
    }
}

impl Structure<'_> {
    /// Sorts the pieces, checks that none overlaps another, and gives the maps the room that is
    /// left between their neighbours.
    pub(crate) fn place_maps(&mut self) -> Result<()> {
        self.pieces.sort_by_key(|piece| (piece.range.start, piece.range.end));
        if let Some([first, second]) =
            self.pieces.array_windows().find(|[a, b]| a.range.end > b.range.start)
        {
            let problem =
                format!("it overlaps the {}; an offset is out of range", first.part.name());
            return Err(self.error(second.part.name(), second.range.start, problem));
        }
        let after_maps = self.layout.order.iter().skip_while(|&&part| part != Part::Maps).nth(1);
        let next = self
            .pieces
            .iter()
            .position(|piece| Some(&piece.part) == after_maps)
            .unwrap_or(self.pieces.len());
        let start = self.pieces[..next].last().map_or(0, |piece| piece.range.end);
        self.maps = start..self.pieces.get(next).map_or(self.text.start, |piece| piece.range.start);
        Ok(())
    }

    /// The maps without the zeros that end them, where those cannot be told from padding.
    pub(crate) fn trimmed_maps(&self) -> Range<usize> {
        if !self.layout.ends_in_maps() {
            return self.maps.clone();
        }
        self.maps.start..self.maps.start + trimmed_len(&self.data[self.maps.clone()])
    }

    /// The contents of .rodata in order, with the maps at `maps`.
    pub(crate) fn pieces_with(&self, maps: Range<usize>) -> Vec<Piece> {
        let mut pieces = self.pieces.clone();
        let at = pieces.partition_point(|piece| piece.range.end <= maps.start);
        pieces.insert(at, Piece::new(Part::Maps, 0, maps));
        pieces
    }

    /// The contents of .rodata in order. The maps get the zeros that belong to them, which may
    /// take a pass over the code.
    pub fn exact_pieces(oat: &Oat<'_>) -> Vec<Piece> {
        let parts = &oat.0;
        let mut maps = parts.trimmed_maps();
        if maps.end < parts.maps.end {
            let is_solvable =
                !parts.layout.patches_after_checksum && oat.why_uncheckable().is_none();
            let solved = is_solvable.then(|| oat.solve_checksum().ok()).flatten();
            maps.end += solved.unwrap_or_else(|| oat.zeros_without_checksum(&maps));
        }
        parts.pieces_with(maps)
    }
}

impl Oat<'_> {
    fn zeros_without_checksum(&self, trimmed: &Range<usize>) -> usize {
        let parts = &self.0;
        // In Android 5 the last table is a vmap table, and only the empty one, a lone zero that all
        // its methods share, ends in zero. Later tables may end in several.
        let is_android5 = parts.layout.patches_after_checksum;
        let mut last_table = None;
        for (table, offset) in
            self.codes().filter_map(|(_, code)| code.ok()).flat_map(|code| code.table_offsets())
        {
            let offset = offset as usize;
            if is_android5
                && table == Table::Vmap
                && trimmed.contains(&offset)
                && parts.data[offset] == 0
            {
                return 0;
            }
            last_table = last_table.max(Some(offset));
        }
        let zeros = |last: usize| {
            (last + 1).saturating_sub(trimmed.end) + if is_android5 { 0 } else { SAFE_ZEROS }
        };
        last_table.map_or(0, zeros).min(parts.maps.end - trimmed.end)
    }
}
