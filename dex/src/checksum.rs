//! The checksum and the signature in a header.
//!
//! The checksum is an Adler-32 of all that follows it, and ART checks it. The signature is a SHA-1
//! of all that follows it; nothing checks that, and dex2oat leaves it alone whatever else it changes.
//! Follows `CalculateChecksum` in ART's `libdexfile/dex/dex_file.cc` and `compact_dex_file.cc`.

use sha1::{Digest, Sha1};
use simd_adler32::Adler32;

use crate::error::{Error, Result};
use crate::file::Dex;
use crate::header::{CHECKSUM, COMPACT_SIZE, DATA_OFFSET, DATA_SIZE, FILE_SIZE, SIGNATURE};

/// D8 and R8 up to version 1.5 left this many bytes at the end out of the signature.
const UNSIGNED_BY_OLD_D8: usize = 52;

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

/// Fails unless `dex`, as it is, has the checksum that its header stores.
pub(crate) fn check(dex: &Dex<'_>) -> Result<()> {
    let computed = match dex.is_compact() {
        true => of_compact(dex.bytes(), adler32(dex.data)),
        false => of_standard(dex.bytes()),
    };
    if computed == dex.checksum() { Ok(()) } else { Err(wrong_checksum(dex, computed)) }
}

pub(crate) fn wrong_checksum(dex: &Dex<'_>, computed: u32) -> Error {
    let stored = dex.checksum();
    let problem =
        format_args!("the checksum is {stored:08x}, but the contents give {computed:08x}");
    Error::new("header", CHECKSUM, problem)
}

/// Whether the signature of a standard DEX is one that a compiler gives to these contents.
pub(crate) fn signature_fits(file: &[u8]) -> bool {
    let (most, last) = file[FILE_SIZE..].split_at(file.len() - FILE_SIZE - UNSIGNED_BY_OLD_D8);
    let hash = Sha1::new_with_prefix(most);
    let stored = &file[SIGNATURE..FILE_SIZE];
    hash.clone().finalize()[..] == *stored || hash.chain_update(last).finalize()[..] == *stored
}

pub(crate) fn store(file: &mut [u8], checksum: u32) {
    file[CHECKSUM..SIGNATURE].copy_from_slice(&checksum.to_le_bytes());
}

/// Gives a standard DEX the Adler-32 of its present contents, and leaves its SHA-1.
pub(crate) fn update(file: &mut [u8]) {
    store(file, of_standard(file));
}

/// Gives a standard DEX the SHA-1 and the Adler-32 of its present contents.
pub(crate) fn seal(file: &mut [u8]) {
    let signature = Sha1::digest(&file[FILE_SIZE..]);
    file[SIGNATURE..FILE_SIZE].copy_from_slice(&signature);
    update(file);
}
