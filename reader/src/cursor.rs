//! Checked reading of integers and byte strings.

use byteorder::{ByteOrder, LittleEndian};

use crate::error::{Error, Result};

/// The little-endian word at `at`.
#[inline]
pub fn word(bytes: &[u8], at: usize) -> Option<u32> {
    bytes.get(at..at.checked_add(4)?).map(LittleEndian::read_u32)
}

/// The length of `bytes` without the zeros that end it.
pub fn trimmed_len(bytes: &[u8]) -> usize {
    bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)
}

/// Reads one structure, and names it in errors.
#[derive(Clone)]
pub struct Cursor<'a> {
    bytes: &'a [u8],
    /// The file offset of `bytes`.
    base: usize,
    structure: &'static str,
    /// The next byte to read.
    pub at: usize,
}

impl<'a> Cursor<'a> {
    /// Starts at `at` in `bytes`, which lie at `base` in their file.
    pub fn new(bytes: &'a [u8], base: usize, at: usize, structure: &'static str) -> Self {
        Self { bytes, base, structure, at }
    }

    /// An error at the current position.
    pub fn error(&self, problem: impl std::fmt::Display) -> Error {
        Error::at(self.structure, self.base.saturating_add(self.at), problem)
    }

    /// The next `length` bytes.
    #[inline]
    pub fn take(&mut self, length: usize) -> Result<&'a [u8]> {
        let taken = self.bytes.get(self.at..).and_then(|rest| rest.get(..length));
        let taken =
            taken.ok_or_else(|| self.error("out of range; the file is damaged or cut short"))?;
        self.at += length;
        Ok(taken)
    }

    /// Skips `length` bytes and tells where they lie.
    pub fn range(&mut self, length: usize) -> Result<std::ops::Range<usize>> {
        self.take(length)?;
        Ok(self.at - length..self.at)
    }

    /// The next word.
    #[inline]
    pub fn u32(&mut self) -> Result<u32> {
        self.take(4).map(LittleEndian::read_u32)
    }

    /// The next word, as a size or offset.
    #[inline]
    pub fn usize(&mut self) -> Result<usize> {
        self.u32().map(|value| value as usize)
    }

    /// The next word, as a count that may not pass `limit`.
    pub fn count(&mut self, limit: usize, of: &str) -> Result<usize> {
        let start = self.clone();
        let count = self.usize()?;
        if count > limit {
            return Err(start.error(format_args!("{count} {of}; the limit is {limit}")));
        }
        Ok(count)
    }

    /// The next bytes up to a NUL, which is skipped.
    pub fn string(&mut self) -> Result<&'a [u8]> {
        let rest = self.bytes.get(self.at..).unwrap_or_default();
        let length = rest.iter().position(|&byte| byte == 0);
        let text = self.take(length.ok_or_else(|| self.error("a string has no end"))?)?;
        self.at += 1;
        Ok(text)
    }

    /// The next unsigned LEB128.
    pub fn uleb(&mut self) -> Result<u32> {
        self.leb().map(|(value, _)| value)
    }

    /// The next signed LEB128.
    pub fn sleb(&mut self) -> Result<i32> {
        let (value, bits) = self.leb()?;
        let unused = 32u32.saturating_sub(bits);
        Ok((value as i32) << unused >> unused)
    }

    fn leb(&mut self) -> Result<(u32, u32)> {
        let mut value = 0;
        for shift in (0..35).step_by(7) {
            let byte = self.take(1)?[0];
            value |= u32::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok((value, shift + 7));
            }
        }
        Err(self.error("a LEB128 number is longer than five bytes"))
    }
}
