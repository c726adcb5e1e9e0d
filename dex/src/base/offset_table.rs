//! The compact table in which CompactDex and VDEX keep one offset for each method id.
//!
//! Follows ART's `libdexfile/dex/compact_offset_table.cc`.

use crate::base::cursor::Cursor;
use crate::base::error::Result;

const BLOCK_LENGTH: u32 = 16;

/// Blocks of 16 entries, each a mask and the differences between its present entries.
#[derive(Clone, Copy, Debug)]
pub(crate) struct OffsetTable<'a> {
    pub(crate) data: &'a [u8],
    /// Where in `data` the blocks start. Positions in the table count from here.
    pub(crate) start: usize,
    pub(crate) minimum: u32,
    /// The position of the words that give each block's position.
    pub(crate) directory: u32,
}

impl<'a> OffsetTable<'a> {
    /// The entry for `index`, or 0 if it has none.
    pub(crate) fn get(&self, index: u32) -> Result<u32> {
        Ok(self.block(index / BLOCK_LENGTH)?[(index % BLOCK_LENGTH) as usize])
    }

    /// The entries for the indexes below `count`.
    pub(crate) fn first(&self, count: u32) -> Result<Vec<u32>> {
        let mut entries = Vec::new();
        for number in 0..count.div_ceil(BLOCK_LENGTH) {
            entries.extend(self.block(number)?);
        }
        entries.truncate(count as usize);
        Ok(entries)
    }

    fn block(&self, number: u32) -> Result<[u32; BLOCK_LENGTH as usize]> {
        let position = self.at(self.directory.saturating_add(4 * number)).u32()?;
        let mut block = self.at(position);
        // The one big-endian number of the format.
        let mut mask = block.u16()?.swap_bytes();
        let (mut entries, mut offset) = ([0; BLOCK_LENGTH as usize], self.minimum);
        while mask != 0 {
            offset = offset.wrapping_add(block.uleb()?);
            entries[mask.trailing_zeros() as usize] = offset;
            mask &= mask - 1;
        }
        Ok(entries)
    }

    fn at(&self, position: u32) -> Cursor<'a> {
        let position = self.start.saturating_add(position as usize);
        Cursor::new(self.data, position, "offset table")
    }
}
