//! The checksum and the signature in a header.
//!
//! The checksum is an Adler-32 of all that follows it, and ART checks it. The signature is a SHA-1
//! of all that follows it; nothing checks that, and dex2oat leaves it alone whatever else it changes.
//! Follows `CalculateChecksum` in ART's `libdexfile/dex/dex_file.cc` and `compact_dex_file.cc`.

use sha1::{Digest, Sha1};
use simd_adler32::Adler32;

use crate::base::error::{Error, Result};
use crate::base::header::{CHECKSUM, COMPACT_SIZE, DATA_OFFSET, DATA_SIZE, FILE_SIZE, SIGNATURE};
use crate::items::file::Dex;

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

/// What the header of `dex` should store, if its data is as it was when that was computed.
pub fn expected_checksum(dex: &Dex<'_>) -> u32 {
    match dex.is_compact() {
        true => of_compact(dex.bytes(), adler32(dex.data)),
        false => of_standard(dex.bytes()),
    }
}

/// Fails unless `dex`, as it is, has the checksum that its header stores.
pub(crate) fn check(dex: &Dex<'_>) -> Result<()> {
    let computed = expected_checksum(dex);
    if computed == dex.checksum() { Ok(()) } else { Err(wrong_checksum(dex, computed)) }
}

pub(crate) fn wrong_checksum(dex: &Dex<'_>, computed: u32) -> Error {
    let stored = dex.checksum();
    let problem =
        format_args!("the checksum is {stored:08x}, but the contents give {computed:08x}");
    Error::new("header", CHECKSUM, problem)
}

/// The signatures that compilers give to the contents of a standard DEX.
pub(crate) struct Signatures {
    whole: [u8; 20],
    of_old_d8: [u8; 20],
}

impl Signatures {
    pub(crate) fn of(file: &[u8]) -> Self {
        let (most, last) = file[FILE_SIZE..].split_at(file.len() - FILE_SIZE - UNSIGNED_BY_OLD_D8);
        let hash = Sha1::new_with_prefix(most);
        Self {
            of_old_d8: hash.clone().finalize().into(),
            whole: hash.chain_update(last).finalize().into(),
        }
    }

    /// Whether the header of `file` has one of them.
    pub(crate) fn fit(&self, file: &[u8]) -> bool {
        let stored = &file[SIGNATURE..FILE_SIZE];
        *stored == self.whole || *stored == self.of_old_d8
    }

    /// Gives the file that these are of its right SHA-1 and Adler-32.
    pub(crate) fn seal(&self, file: &mut [u8]) {
        file[SIGNATURE..FILE_SIZE].copy_from_slice(&self.whole);
        update(file);
    }
}

/// Whether the signature of a standard DEX is one that a compiler gives to these contents.
pub(crate) fn signature_fits(file: &[u8]) -> bool {
    Signatures::of(file).fit(file)
}

/// Gives `file` the checksum and the signature that the header of `dex` has.
pub(crate) fn copy_from(dex: &Dex<'_>, file: &mut [u8]) {
    file[CHECKSUM..FILE_SIZE].copy_from_slice(&dex.bytes()[CHECKSUM..FILE_SIZE]);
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
    Signatures::of(file).seal(file);
}
