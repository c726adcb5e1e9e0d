//! Checked reading of a file, with errors that state a file offset.
//!
//! The cursor itself is the one of `oattool-dex`.

use std::fmt::{self, Display};
use std::ops::{Index, Range};

use oattool_dex::ErrorKind;
use oattool_dex::internal::Context;
pub use oattool_dex::internal::word;

use super::error::{Error, Result};
use super::offset::{FileOffset, OatOffset};

/// Reads one structure of a file, and names it in errors.
pub type Cursor<'a> = oattool_dex::internal::Cursor<'a, InFile>;

/// The name of a structure, and where in their file the bytes lie that it is read from.
#[derive(Clone, Copy, Debug)]
pub struct InFile {
    structure: &'static str,
    base: FileOffset,
}

impl Context for InFile {
    type Error = Error;

    #[cold]
    fn truncated(self, position: usize) -> Error {
        let problem = "out of range; the file is damaged or cut short";
        self.fault(ErrorKind::Truncated, position, &problem)
    }

    #[cold]
    fn fault(self, kind: ErrorKind, position: usize, problem: &dyn Display) -> Error {
        Error::at(self.structure, self.base + position, problem).with_kind(kind)
    }
}

/// A cursor on the `structure` at `at` in a whole `file`.
pub fn cursor_at<'a>(file: &'a [u8], at: usize, structure: &'static str) -> Cursor<'a> {
    Cursor::new(file, at, InFile { structure, base: FileOffset::new(0) })
}

/// A cursor at the start of `part`, which was cut out of its file at `base`.
pub fn cursor_in<'a>(part: &'a [u8], base: FileOffset, structure: &'static str) -> Cursor<'a> {
    Cursor::new(part, 0, InFile { structure, base })
}

/// The bytes of an OAT file from the `oatdata` symbol on. Only an [`OatOffset`] leads into them.
#[derive(Clone, Copy)]
pub struct OatData<'a> {
    bytes: &'a [u8],
    base: FileOffset,
}

impl<'a> OatData<'a> {
    /// The part of `file` from `base` on.
    pub(crate) fn new(file: &'a [u8], base: FileOffset) -> Self {
        Self { bytes: file.get(base.get()..).unwrap_or_default(), base }
    }

    /// Where `offset` lies in the file.
    pub fn file_offset(self, offset: OatOffset) -> FileOffset {
        self.base + offset.get()
    }

    /// The OAT offset of `offset`, unless that lies before `oatdata`.
    pub(crate) fn oat_offset(self, offset: FileOffset) -> Option<OatOffset> {
        (offset >= self.base).then_some(OatOffset::new(offset - self.base))
    }

    /// The offset after the last byte.
    pub(crate) fn end(self) -> OatOffset {
        OatOffset::new(self.bytes.len())
    }

    /// The same data, cut off at `end`.
    #[inline]
    pub(crate) fn up_to(self, end: OatOffset) -> Self {
        Self { bytes: &self.bytes[..end.get().min(self.bytes.len())], ..self }
    }

    /// All of it.
    #[inline]
    pub(crate) fn bytes(self) -> &'a [u8] {
        self.bytes
    }

    /// The bytes of `range`, if they are all there.
    #[inline]
    pub fn get(self, range: Range<OatOffset>) -> Option<&'a [u8]> {
        self.bytes.get(range.start.get()..range.end.get())
    }

    /// The word at `at`, if it is there.
    #[inline]
    pub(crate) fn word(self, at: OatOffset) -> Option<u32> {
        word(self.bytes, at.get())
    }

    /// A cursor on the `structure` at `at`. Its positions are OAT offsets; see [`offset_of`].
    #[inline]
    pub(crate) fn cursor(self, at: OatOffset, structure: &'static str) -> Cursor<'a> {
        Cursor::new(self.bytes, at.get(), InFile { structure, base: self.base })
    }

    /// The `size` bytes at `start`, which are named `structure` if they are not all there.
    pub(crate) fn take(
        self,
        start: OatOffset,
        size: usize,
        structure: &'static str,
    ) -> Result<&'a [u8]> {
        self.cursor(start, structure).bytes(size)
    }

    /// Damage in the `structure` at `at`.
    #[cold]
    pub(crate) fn error(
        self,
        structure: impl Display,
        at: OatOffset,
        problem: impl Display,
    ) -> Error {
        Error::at(structure, self.file_offset(at), problem)
    }
}

/// For a range that parsing has checked.
impl Index<Range<OatOffset>> for OatData<'_> {
    type Output = [u8];

    #[inline]
    fn index(&self, range: Range<OatOffset>) -> &[u8] {
        &self.bytes[range.start.get()..range.end.get()]
    }
}

impl fmt::Debug for OatData<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "OatData({} bytes at {})", self.bytes.len(), self.base)
    }
}

/// Where a cursor from [`OatData::cursor`] stands.
#[inline]
pub(crate) fn offset_of(cursor: &Cursor<'_>) -> OatOffset {
    OatOffset::new(cursor.position())
}

/// The length of `bytes` without the zeros that end it.
pub fn trimmed_len(bytes: &[u8]) -> usize {
    bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)
}

/// The version that follows the four letters of magic at `header`. OAT, VDEX and ART files all
/// spell it as three digits and a NUL.
pub(crate) fn read_version(file: &[u8], header: FileOffset, structure: &str) -> Result<u16> {
    let at = header + 4;
    match file.get(at.get()..(at + 4).get()) {
        Some([digits @ .., 0]) if digits.iter().all(u8::is_ascii_digit) => {
            Ok(digits.iter().fold(0, |value, digit| value * 10 + u16::from(digit - b'0')))
        }
        Some(_) => Err(Error::at(structure, at, "the version is not three digits")),
        None => {
            Err(Error::at(structure, at, "the file is cut short").with_kind(ErrorKind::Truncated))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn errors_in_oat_data_state_the_file_offset() {
        let data = OatData::new(b"ELF oat\n", FileOffset::new(4));
        let error = data.cursor(OatOffset::new(2), "test").u32().unwrap_err();
        assert_eq!((error.kind(), error.offset()), (ErrorKind::Truncated, Some(6)));
    }

    #[test]
    fn a_version_is_three_digits_and_a_nul() {
        let read =
            |file: &[u8]| read_version(file, FileOffset::new(0), "test").map_err(|e| e.kind());
        assert_eq!(read(b"oat\n045\0"), Ok(45));
        assert_eq!(read(b"oat\n0450"), Err(ErrorKind::Damaged));
        assert_eq!(read(b"oat\n04"), Err(ErrorKind::Truncated));
    }
}
