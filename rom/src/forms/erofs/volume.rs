//! The superblock.

use std::collections::HashSet;
use std::sync::{Mutex, OnceLock};

use crate::data::{Blob, Fields};
use crate::error::{Result, bail};

const SUPERBLOCK: u64 = 1024;
/// From `feature_compat`.
const HAS_CHECKSUM: u32 = 1;
// From `feature_incompat`.
const PADS_IN_FRONT: u32 = 0x1;
const HAS_FRAGMENTS: u32 = 0x20;
const KNOWN_FEATURES: u32 = 0x7f;

pub(super) struct Volume {
    pub(super) image: Blob,
    pub(super) block_size: u64,
    /// Where inode 0 would be.
    pub(super) inodes: u64,
    pub(super) root: u64,
    /// Whether packed data ends with its last block. In old images it starts with its first.
    pub(super) pads_in_front: bool,
    /// The inode of the file that has the ends of other files, and its contents once they are needed.
    pub(super) fragments: Option<(u64, OnceLock<Result<Blob>>)>,
    /// The inodes of the folders that were listed. One that comes again is a loop.
    pub(super) listed: Mutex<HashSet<u64>>,
}

impl Volume {
    pub(super) fn read(image: Blob) -> Result<Self> {
        let header = image.bytes(SUPERBLOCK, 128)?;
        let (block_bits @ 9..=16, features) = (header.u8_at(12), header.u32_at(80)) else {
            bail!(Damaged, "its superblock has an impossible block size");
        };
        let block_size = 1 << block_bits;
        if header.u32_at(8) & HAS_CHECKSUM != 0 {
            check_superblock(&image, block_size)?;
        }
        if features & !KNOWN_FEATURES != 0 || header.u16_at(86) != 0 {
            bail!(
                Unsupported,
                "it spans several devices, or has a feature that is not read ({features:#x}); unpack it with `fsck.erofs`, and name the folder"
            );
        }
        image.require(0, u64::from(header.u32_at(36)) * block_size)?;
        Ok(Self {
            image,
            block_size,
            inodes: u64::from(header.u32_at(40)) * block_size,
            root: header.u16_at(14).into(),
            pads_in_front: features & PADS_IN_FRONT != 0,
            fragments: (features & HAS_FRAGMENTS != 0)
                .then(|| (header.u64_at(96), OnceLock::new())),
            listed: Mutex::default(),
        })
    }

    /// Where block `number` starts.
    pub(super) fn offset_of(&self, number: u64) -> u64 {
        number.saturating_mul(self.block_size)
    }
}

/// The checksum covers the rest of the superblock's block.
fn check_superblock(image: &Blob, block_size: u64) -> Result<()> {
    let mut block = image.bytes(SUPERBLOCK, block_size - SUPERBLOCK % block_size)?.to_vec();
    let stored = block.u32_at(4);
    block[4..8].fill(0);
    if !crc32c::crc32c(&block) != stored {
        bail!(Damaged, "the checksum of its superblock is wrong");
    }
    Ok(())
}
