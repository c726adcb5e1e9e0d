//! The checksum and the signature in a header.

use sha1::{Digest, Sha1};
use simd_adler32::Adler32;

use crate::header::{CHECKSUM, COMPACT_SIZE, DATA_OFFSET, DATA_SIZE, FILE_SIZE, SIGNATURE};

fn adler32(bytes: &[u8]) -> u32 {
    let mut sum = Adler32::new();
    sum.write(bytes);
    sum.finish()
}

/// What the header of this standard DEX should store.
pub(crate) fn of_standard(file: &[u8]) -> u32 {
    adler32(&file[SIGNATURE..])
}

/// What the header of a CompactDex should store, given the Adler-32 of its unquickened data.
pub(crate) fn of_compact(file: &[u8], data_sum: u32) -> u32 {
    let (header, tables) = file.split_at(COMPACT_SIZE);
    let mut header = header.to_vec();
    for field in [CHECKSUM, DATA_SIZE, DATA_OFFSET] {
        header[field..field + 4].fill(0);
    }
    (adler32(&header).wrapping_mul(31) ^ adler32(tables)).wrapping_mul(31) ^ data_sum
}

pub(crate) fn store(file: &mut [u8], checksum: u32) {
    file[CHECKSUM..SIGNATURE].copy_from_slice(&checksum.to_le_bytes());
}

/// Gives a standard DEX the SHA-1 and the Adler-32 of its present contents.
pub(crate) fn seal(file: &mut [u8]) {
    let signature = Sha1::digest(&file[FILE_SIZE..]);
    file[SIGNATURE..FILE_SIZE].copy_from_slice(&signature);
    store(file, of_standard(file));
}
