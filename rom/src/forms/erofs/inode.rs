//! One inode.

use super::volume::Volume;
use crate::data::Fields;
use crate::error::{Result, bail};

const SLOT: u64 = 32;

/// Where the contents of a file are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Storage {
    /// In consecutive blocks.
    Plain,
    /// The same, but what would be the last block follows the inode.
    WithTail,
    /// In chunks of one size, which a table after the inode lists.
    Chunks,
    /// Compressed, with an index of 8 bytes for each cluster.
    FullIndex,
    /// Compressed, with an index of bit fields.
    CompactIndex,
}

pub(super) struct Inode {
    pub(super) storage: Storage,
    pub(super) is_folder: bool,
    pub(super) size: u64,
    /// Its first block, or the form of its chunks.
    pub(super) word: u32,
    /// Where it ends in the image, with its extended attributes.
    pub(super) end: u64,
}

impl Inode {
    pub(super) fn read(volume: &Volume, number: u64) -> Result<Self> {
        let start = volume.inodes.saturating_add(number.saturating_mul(SLOT));
        let raw = volume.image.bytes(start, SLOT)?;
        let is_extended = raw.u16_at(0) & 1 != 0;
        let storage = match raw.u16_at(0) >> 1 & 7 {
            0 => Storage::Plain,
            1 => Storage::FullIndex,
            2 => Storage::WithTail,
            3 => Storage::CompactIndex,
            4 => Storage::Chunks,
            other => bail!(Damaged, "inode {number} of EROFS has the unknown layout {other}"),
        };
        let attributes = match u64::from(raw.u16_at(2)) {
            0 => 0,
            count => 8 + 4 * count,
        };
        Ok(Self {
            storage,
            is_folder: raw.u16_at(4) >> 12 == 4,
            size: if is_extended { raw.u64_at(8) } else { raw.u32_at(8).into() },
            word: raw.u32_at(16),
            end: start + if is_extended { 2 * SLOT } else { SLOT } + attributes,
        })
    }
}
