//! The mark on a stored DEX that was edited, and so is not the one that its location checksum names.
//!
//! That checksum has to stay the APK's, or ART would ignore the file. Without a mark, an edited
//! CompactDex could not be told from an original whose layout was not found. The mark takes the place
//! of the SHA-1, which ART does not check in a stored DEX. The header's checksum is that of the bytes
//! as they are stored, quickened or not.

use crate::base::header::{FILE_SIZE, SIGNATURE};
use crate::items::checksum;
use crate::items::file::Dex;

const MARK: [u8; 20] = *b"edited by oattool\0\0\0";

impl Dex<'_> {
    /// Whether it was edited where it is stored, so that it is not its APK's any more.
    pub fn is_edited(&self) -> bool {
        self.signature() == MARK
    }
}

/// Marks the DEX whose header starts `file`. It then needs a new checksum.
pub fn mark_as_edited(file: &mut [u8]) {
    file[SIGNATURE..FILE_SIZE].copy_from_slice(&MARK);
}

/// Gives the DEX at `offset` in `holder` the checksum of its present contents.
pub fn update_checksum(holder: &mut [u8], offset: usize) -> crate::Result<()> {
    let checksum = checksum::expected_checksum(&Dex::parse_at(holder, offset)?);
    checksum::store(&mut holder[offset..], checksum);
    Ok(())
}
