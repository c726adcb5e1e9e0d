//! Streams of bits, and tables of bit fields. Follows ART's `libartbase/base/bit_memory_region.h`.

use crate::base::cursor::OatData;
use crate::base::limits::MAX_POSITIONS_PER_METHOD;
use crate::base::{Error, OatOffset, Result};

/// No table of any version has more columns.
pub(super) const MOST_COLUMNS: usize = 8;
/// A varint's nibble up to this is its value. A larger one announces 1 to 4 bytes.
const LARGEST_NIBBLE_VALUE: u32 = 11;
/// A mask has one bit for each slot of a frame, and a method has fewer than 65,536 registers.
const WIDEST_MASK: u64 = 1 << 17;

/// Reads bits, lowest first.
#[derive(Clone, Copy)]
pub(super) struct Bits<'a> {
    data: OatData<'a>,
    /// Bits from `oatdata`.
    at: u64,
}

impl<'a> Bits<'a> {
    pub(super) fn new(data: OatData<'a>, start: OatOffset) -> Self {
        Self { data, at: start.get() as u64 * 8 }
    }

    /// The same stream, `distance` bits on.
    #[inline]
    pub(super) fn after(self, distance: u64) -> Self {
        Self { at: self.at.saturating_add(distance), ..self }
    }

    /// The same stream, `distance` bits back.
    pub(super) fn before(self, distance: u32) -> Result<Self> {
        match self.at.checked_sub(distance.into()) {
            Some(at) => Ok(Self { at, ..self }),
            None => Err(self.error("a shared table is out of range")),
        }
    }

    #[cold]
    pub(super) fn error(&self, problem: &str) -> Error {
        let offset = usize::try_from(self.at / 8).unwrap_or(usize::MAX);
        self.data.error("stack maps", OatOffset::new(offset), problem)
    }

    /// The next number, of at most 32 bits.
    #[inline]
    pub(super) fn read(&mut self, width: u64) -> Result<u32> {
        let (bytes, end) = (self.data.bytes(), self.at.saturating_add(width));
        if width > 32 || end > bytes.len() as u64 * 8 {
            return Err(self.error("out of range"));
        }
        let value = field_at(bytes, self.at, width);
        self.at = end;
        Ok(value)
    }

    /// The next varint: a nibble, and the bytes that it announces.
    pub(super) fn varint(&mut self) -> Result<u32> {
        let nibble = self.read(4)?;
        self.complete(nibble)
    }

    /// As many varints as `values` holds. If they are `interleaved`, all their nibbles come first.
    #[inline]
    pub(super) fn varints(&mut self, values: &mut [u32], interleaved: bool) -> Result<()> {
        if !interleaved {
            for value in values {
                *value = self.varint()?;
            }
            return Ok(());
        }
        // Eight nibbles are the most that can be read at once.
        for group in values.chunks_mut(8) {
            let nibbles = self.read(4 * group.len() as u64)?;
            for (index, value) in group.iter_mut().enumerate() {
                *value = nibbles >> (4 * index) & 0xf;
            }
        }
        for value in values {
            *value = self.complete(*value)?;
        }
        Ok(())
    }

    #[inline]
    fn complete(&mut self, nibble: u32) -> Result<u32> {
        match nibble.saturating_sub(LARGEST_NIBBLE_VALUE) {
            0 => Ok(nibble),
            bytes => self.read(u64::from(bytes) * 8),
        }
    }
}

/// A table whose rows are runs of bit fields.
#[derive(Clone, Copy)]
pub(super) struct Grid<'a> {
    first: Bits<'a>,
    rows: u32,
    /// Where in a row each column starts. The last number is the size of a row.
    starts: [u64; MOST_COLUMNS + 1],
}

impl<'a> Grid<'a> {
    /// A table at `first` whose columns have these `widths`.
    #[inline]
    pub(super) fn new(first: Bits<'a>, rows: u32, widths: &[u32]) -> Result<Self> {
        if rows as usize > MAX_POSITIONS_PER_METHOD {
            return Err(first.error("too many rows"));
        }
        let mut starts = [0; MOST_COLUMNS + 1];
        for column in 0..MOST_COLUMNS {
            starts[column + 1] = starts[column] + u64::from(*widths.get(column).unwrap_or(&0));
        }
        Ok(Self { first, rows, starts })
    }

    /// The same for columns that are described by where each `ends`.
    #[inline]
    pub(super) fn with_ends(first: Bits<'a>, rows: u32, ends: &[u32]) -> Result<Self> {
        let (mut widths, mut start) = ([0; MOST_COLUMNS], 0);
        for (width, &end) in widths.iter_mut().zip(ends) {
            *width = end.checked_sub(start).ok_or_else(|| first.error("fields overlap"))?;
            start = end;
        }
        Self::new(first, rows, &widths)
    }

    /// The number of rows. Rows without bits say nothing, so a table of them counts as empty.
    pub(super) fn filled_rows(&self) -> u32 {
        if self.row_size() == 0 { 0 } else { self.rows }
    }

    /// What follows the table.
    pub(super) fn end(&self) -> Bits<'a> {
        self.first.after(u64::from(self.rows) * self.row_size())
    }

    /// The number in a cell.
    #[inline]
    pub(super) fn get(&self, row: u32, column: usize) -> Result<u32> {
        self.cell(row, column)?.read(self.width(column))
    }

    /// The number in a cell that stores it plus one, and 0 for none.
    #[inline]
    pub(super) fn optional(&self, row: u32, column: usize) -> Result<Option<u32>> {
        Ok(self.get(row, column)?.checked_sub(1))
    }

    /// The same, where there must be one.
    pub(super) fn required(&self, row: u32, column: usize) -> Result<u32> {
        self.optional(row, column)?.ok_or_else(|| self.first.error("a field has no value"))
    }

    /// The numbers of the bits that are set in a cell, which may be wider than a word.
    pub(super) fn set_bits(&self, row: u32, column: usize) -> Result<Vec<u32>> {
        let (mut bits, width) = (self.cell(row, column)?, self.width(column));
        if width > WIDEST_MASK {
            return Err(bits.error("a mask is wider than any frame"));
        }
        let mut set = Vec::new();
        for first in (0..width).step_by(32) {
            let mut word = bits.read((width - first).min(32))?;
            while word != 0 {
                set.push(first as u32 + word.trailing_zeros());
                word &= word - 1;
            }
        }
        Ok(set)
    }

    /// The cells of `column` in the [`Grid::filled_rows`]. Their range is checked once, not for each.
    #[inline]
    pub(super) fn column(&self, column: usize) -> Result<impl Iterator<Item = u32>> {
        let rows = self.filled_rows();
        if let Some(last) = rows.checked_sub(1) {
            self.get(last, column)?;
        }
        let (bytes, first) = (self.first.data.bytes(), self.first.after(self.starts[column]).at);
        let (row_size, width) = (self.row_size(), self.width(column));
        Ok((0..u64::from(rows)).map(move |row| field_at(bytes, first + row * row_size, width)))
    }

    #[inline]
    fn row_size(&self) -> u64 {
        self.starts[MOST_COLUMNS]
    }

    #[inline]
    fn width(&self, column: usize) -> u64 {
        self.starts[column + 1] - self.starts[column]
    }

    #[inline]
    fn cell(&self, row: u32, column: usize) -> Result<Bits<'a>> {
        if row >= self.rows {
            return Err(self.first.error("an index is out of range"));
        }
        Ok(self.first.after(u64::from(row) * self.row_size() + self.starts[column]))
    }
}

/// The `width` bits, at most 32, from bit `at` on. That must not lie after the end of `bytes`.
#[inline]
fn field_at(bytes: &[u8], at: u64, width: u64) -> u32 {
    let rest = &bytes[(at / 8) as usize..];
    let window = match rest.first_chunk() {
        Some(&eight) => u64::from_le_bytes(eight),
        None => rest.iter().rev().fold(0, |window, &byte| window << 8 | u64::from(byte)),
    };
    (window >> (at % 8) & ((1 << width) - 1)) as u32
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::FileOffset;

    fn bits(bytes: &[u8]) -> Bits<'_> {
        Bits::new(OatData::new(bytes, FileOffset::new(0)), OatOffset::new(0))
    }

    #[test]
    fn interleaved_varints_have_their_nibbles_first() {
        let mut values = [0; 2];
        bits(&[0x5c, 0x80]).varints(&mut values, true).unwrap();
        assert_eq!(values, [0x80, 5]);
        bits(&[0x0c, 0x58]).varints(&mut values, false).unwrap();
        assert_eq!(values, [0x80, 5]);
    }

    #[test]
    fn cells_cross_bytes_and_end_with_the_data() {
        let grid = Grid::new(bits(&[0b0110_1101, 0b1000_0110]), 3, &[3, 4]).unwrap();
        assert_eq!((grid.get(0, 0), grid.get(0, 1)), (Ok(0b101), Ok(0b1101)));
        assert_eq!((grid.optional(1, 0), grid.set_bits(1, 1)), (Ok(Some(3)), Ok(vec![0])));
        assert!(grid.get(2, 0).is_err() && grid.get(3, 0).is_err());
    }

    #[test]
    fn a_column_is_whole_or_refused() {
        let grid = |rows| Grid::new(bits(&[0b0110_1101, 0b1000_0110]), rows, &[3, 4]).unwrap();
        assert_eq!(grid(2).column(1).unwrap().collect::<Vec<_>>(), [0b1101, 1]);
        assert!(grid(3).column(0).is_err());
    }
}
