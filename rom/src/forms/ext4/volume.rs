//! The superblock, and where it says that the inodes are.

use std::collections::HashSet;
use std::sync::Mutex;

use crate::data::{Blob, Bytes, Fields};
use crate::error::{Result, bail};

const SUPERBLOCK: usize = 1024;
const MAGIC: u16 = 0xef53;

// The features that a reader must know, from `s_feature_incompat`.
const HAS_FILE_TYPES: u32 = 0x2;
const HAS_META_GROUPS: u32 = 0x10;
const HAS_64_BITS: u32 = 0x80;
const HAS_CHECKSUM_SEED: u32 = 0x2000;
/// From `s_feature_ro_compat`.
const HAS_CHECKSUMS: u32 = 0x400;

pub(super) struct Volume {
    pub(super) image: Blob,
    pub(super) block_size: u64,
    pub(super) has_file_types: bool,
    /// What the checksums of its structures start from, if it has any.
    pub(super) checksum_seed: Option<u32>,
    /// The inodes of the folders that were listed. One that comes again is a loop.
    pub(super) listed: Mutex<HashSet<u32>>,
    inode_count: u32,
    inodes_per_group: u32,
    inode_size: u64,
    descriptors: u64,
    descriptor_size: u64,
}

/// Whether a file that begins with `start` is one.
pub(crate) fn is_at(start: &[u8]) -> bool {
    // Two bytes fit one file in 65,536, so the block size must be sound too.
    start.u16_at(SUPERBLOCK + 0x38) == MAGIC && start.u32_at(SUPERBLOCK + 0x18) <= 6
}

/// CRC-32C as ext4 chains it, without the inversions.
pub(super) fn checksum(seed: u32, bytes: &[u8]) -> u32 {
    !crc32c::crc32c_append(!seed, bytes)
}

impl Volume {
    pub(super) fn read(image: Blob) -> Result<Self> {
        let header = image.bytes(SUPERBLOCK as u64, 1024)?;
        let features = header.u32_at(0x60);
        if features & HAS_META_GROUPS != 0 {
            bail!(Unsupported, "it has the feature meta_bg, which no firmware uses");
        }
        let block_size: u64 = 1024 << header.u32_at(0x18).min(6);
        let is_wide = features & HAS_64_BITS != 0;
        let high_count = if is_wide { header.u32_at(0x150) } else { 0 };
        let block_count = u64::from(high_count) << 32 | u64::from(header.u32_at(0x4));
        image.require(0, block_count.saturating_mul(block_size))?;

        let is_first_revision = header.u32_at(0x4c) == 0;
        let volume = Self {
            image,
            block_size,
            has_file_types: features & HAS_FILE_TYPES != 0,
            checksum_seed: checked_seed(&header)?,
            listed: Mutex::default(),
            inode_count: header.u32_at(0),
            inodes_per_group: header.u32_at(0x28),
            inode_size: if is_first_revision { 128 } else { header.u16_at(0x58).into() },
            descriptors: (u64::from(header.u32_at(0x14)) + 1) * block_size,
            descriptor_size: if is_wide { header.u16_at(0xfe).into() } else { 32 },
        };
        if volume.inodes_per_group == 0 || volume.inode_size < 128 || volume.descriptor_size < 32 {
            bail!(Damaged, "its superblock has an impossible size");
        }
        Ok(volume)
    }

    /// Where block `number` starts. A number that is too large gives an offset that is, too.
    pub(super) fn offset_of(&self, number: u64) -> u64 {
        number.saturating_mul(self.block_size)
    }

    pub(super) fn block(&self, number: u64) -> Result<Bytes> {
        self.image.bytes(self.offset_of(number), self.block_size)
    }

    pub(super) fn raw_inode(&self, number: u32) -> Result<Bytes> {
        let Some(index) = number.checked_sub(1).filter(|&index| index < self.inode_count) else {
            bail!(Damaged, "ext4 has no inode {number}");
        };
        let [group, position] =
            [index / self.inodes_per_group, index % self.inodes_per_group].map(u64::from);
        let at = self.descriptors + group * self.descriptor_size;
        let descriptor = self.image.bytes(at, self.descriptor_size)?;
        let table = u64::from(descriptor.u32_at(0x28)) << 32 | u64::from(descriptor.u32_at(0x8));
        let offset = self.offset_of(table).saturating_add(position * self.inode_size);
        self.image.bytes(offset, self.inode_size)
    }
}

/// The seed of the checksums, if there are any. Fails if the superblock's own is wrong.
fn checked_seed(header: &[u8]) -> Result<Option<u32>> {
    if header.u32_at(0x64) & HAS_CHECKSUMS == 0 {
        return Ok(None);
    }
    if checksum(!0, &header[..0x3fc]) != header.u32_at(0x3fc) {
        bail!(Damaged, "the checksum of its superblock is wrong");
    }
    Ok(Some(match header.u32_at(0x60) & HAS_CHECKSUM_SEED {
        0 => checksum(!0, &header[0x68..0x78]),
        _ => header.u32_at(0x270),
    }))
}
