//! One inode, and where its contents lie.

use std::collections::HashSet;

use super::volume::{Volume, checksum};
use crate::data::{Blob, Bytes, Extents, Fields};
use crate::error::{Result, bail};

const HAS_EXTENTS: u32 = 0x8_0000;
const IS_INLINE: u32 = 0x1000_0000;
const IS_ENCRYPTED: u32 = 0x800;
/// `i_block`: the root of the extent tree, a list of blocks, or the contents themselves.
const MAP: std::ops::Range<usize> = 0x28..0x64;
const EXTENT_MAGIC: u16 = 0xf30a;
const EXTENT_SIZE: usize = 12;
const DEEPEST_TREE: u16 = 5;
/// A longer extent is room that was set aside and never written.
const LONGEST_EXTENT: u16 = 0x8000;
const DIRECT_BLOCKS: usize = 12;
const LARGEST_WITH_HOLES: u64 = 64 << 20;

pub(super) const FILE: u16 = 0x8;
pub(super) const FOLDER: u16 = 0x4;
pub(super) const LINK: u16 = 0xa;

pub(super) struct Inode<'v> {
    volume: &'v Volume,
    raw: Bytes,
    /// What the checksums of its blocks start from, if they have any.
    pub(super) checksum_seed: Option<u32>,
}

/// The extents found so far, and the blocks that told of them.
struct Walk {
    extents: Extents,
    visited: HashSet<u64>,
}

impl<'v> Inode<'v> {
    pub(super) fn read(volume: &'v Volume, number: u32) -> Result<Self> {
        let raw = volume.raw_inode(number)?;
        let generation: [u8; 4] = raw.array_at(0x64);
        let own_seed = |seed| checksum(checksum(seed, &number.to_le_bytes()), &generation);
        let inode = Self { volume, checksum_seed: volume.checksum_seed.map(own_seed), raw };
        if !inode.has_right_checksum() {
            bail!(Damaged, "the checksum of ext4's inode {number} is wrong");
        }
        Ok(inode)
    }

    /// The low half, which every size of inode has.
    fn has_right_checksum(&self) -> bool {
        let Some(seed) = self.checksum_seed else { return true };
        let mut blanked = self.raw.to_vec();
        blanked[0x7c..0x7e].fill(0);
        if let Some(high_half) = blanked.get_mut(0x82..0x84).filter(|_| self.raw.u16_at(0x80) >= 4)
        {
            high_half.fill(0);
        }
        checksum(seed, &blanked) as u16 == self.raw.u16_at(0x7c)
    }

    /// [`FILE`], [`FOLDER`], [`LINK`] or another.
    pub(super) fn file_type(&self) -> u16 {
        self.raw.u16_at(0) >> 12
    }

    pub(super) fn contents(&self) -> Result<Blob> {
        let size = u64::from(self.raw.u32_at(0x6c)) << 32 | u64::from(self.raw.u32_at(0x4));
        let (flags, map) = (self.raw.u32_at(0x20), &self.raw[MAP]);
        if flags & IS_ENCRYPTED != 0 {
            bail!(Unsupported, "it is encrypted");
        }
        let is_short_link = self.file_type() == LINK && size < map.len() as u64;
        if flags & IS_INLINE != 0 || is_short_link && flags & HAS_EXTENTS == 0 {
            return match map.get(..size as usize).filter(|_| self.file_type() != FOLDER) {
                Some(contents) => Ok(Blob::new(Bytes::from(contents.to_vec()))),
                None => bail!(Unsupported, "it uses ext4's inline_data, which no firmware does"),
            };
        }
        // Holes take no room in an image, so a file could state any size.
        if size > self.volume.image.size().max(LARGEST_WITH_HOLES) {
            bail!(LimitExceeded, "it states {size} bytes, which is more than its image has");
        }
        let mut walk = Walk { extents: Extents::new(size), visited: HashSet::new() };
        match flags & HAS_EXTENTS {
            0 => self.add_block_lists(&mut walk, map)?,
            _ => self.add_tree(&mut walk, map, DEEPEST_TREE)?,
        }
        walk.extents.finish()
    }

    fn add_tree(&self, walk: &mut Walk, node: &[u8], most_depth: u16) -> Result<()> {
        let (count, depth) = (usize::from(node.u16_at(2)), node.u16_at(6));
        let entries = node.get(EXTENT_SIZE..EXTENT_SIZE * (count + 1));
        let Some(entries) =
            entries.filter(|_| node.u16_at(0) == EXTENT_MAGIC && depth <= most_depth)
        else {
            bail!(Damaged, "its extents in ext4 are damaged");
        };
        for entry in entries.chunks_exact(EXTENT_SIZE) {
            if depth > 0 {
                let number = u64::from(entry.u16_at(8)) << 32 | u64::from(entry.u32_at(4));
                let child = self.unvisited_block(walk, number)?;
                self.check_tree_block(&child)?;
                self.add_tree(walk, &child, depth - 1)?;
            } else if entry.u16_at(4) <= LONGEST_EXTENT {
                let stored = u64::from(entry.u16_at(6)) << 32 | u64::from(entry.u32_at(8));
                self.add_blocks(walk, entry.u32_at(0).into(), entry.u16_at(4).into(), stored)?;
            }
        }
        Ok(())
    }

    fn check_tree_block(&self, block: &[u8]) -> Result<()> {
        let end = (EXTENT_SIZE * (usize::from(block.u16_at(4)) + 1)).min(block.len());
        if self.checksum_seed.is_some_and(|seed| checksum(seed, &block[..end]) != block.u32_at(end))
        {
            bail!(Damaged, "the checksum of its extents in ext4 is wrong");
        }
        Ok(())
    }

    /// Before extents, an inode listed twelve blocks, and then lists that are one to three deep.
    fn add_block_lists(&self, walk: &mut Walk, map: &[u8]) -> Result<()> {
        let mut first = 0;
        for (position, number) in map.chunks_exact(4).enumerate() {
            let depth = (position + 1).saturating_sub(DIRECT_BLOCKS) as u32;
            self.add_list(walk, first, number.u32_at(0).into(), depth)?;
            first += self.blocks_under(depth);
        }
        Ok(())
    }

    fn add_list(&self, walk: &mut Walk, first: u64, number: u64, depth: u32) -> Result<()> {
        if number == 0 {
            return Ok(());
        }
        let Some(below) = depth.checked_sub(1) else {
            return self.add_blocks(walk, first, 1, number);
        };
        for (entry, position) in self.unvisited_block(walk, number)?.chunks_exact(4).zip(0..) {
            let first = first + position * self.blocks_under(below);
            self.add_list(walk, first, entry.u32_at(0).into(), below)?;
        }
        Ok(())
    }

    fn blocks_under(&self, depth: u32) -> u64 {
        (self.volume.block_size / 4).pow(depth)
    }

    fn add_blocks(&self, walk: &mut Walk, first: u64, count: u64, stored: u64) -> Result<()> {
        let [start, length, offset] = [first, count, stored].map(|it| self.volume.offset_of(it));
        walk.extents.add(start, length, &self.volume.image, offset)
    }

    fn unvisited_block(&self, walk: &mut Walk, number: u64) -> Result<Bytes> {
        if !walk.visited.insert(number) {
            bail!(Damaged, "its extents in ext4 form a loop");
        }
        self.volume.block(number)
    }
}
