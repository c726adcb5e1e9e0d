//! Checked reading of integers, strings and LEB128 values. All three crates read through this.
//!
//! LEB128 follows ART's `libartbase/base/leb128.h`.

use std::fmt::{Debug, Display};
use std::ops::Range;

use byteorder::{ByteOrder, LittleEndian};

use crate::base::error::{Error, ErrorKind};

/// The structure that a [`Cursor`] reads. It words the cursor's errors, so that each crate gets its
/// own error type, with offsets counted its own way.
pub trait Context: Copy + Debug {
    /// The crate's error.
    type Error;

    /// The structure needs bytes at `position` that are not there.
    fn truncated(self, position: usize) -> Self::Error;

    /// The structure has a fault at `position`.
    fn fault(self, kind: ErrorKind, position: usize, problem: &dyn Display) -> Self::Error;
}

/// Within a DEX, the name of the structure is all the context there is.
impl Context for &'static str {
    type Error = Error;

    #[cold]
    fn truncated(self, position: usize) -> Error {
        Error::truncated(self, position)
    }

    #[cold]
    fn fault(self, kind: ErrorKind, position: usize, problem: &dyn Display) -> Error {
        Error::new(self, position, problem).with_kind(kind)
    }
}

/// A position within one structure. Every read is checked, and moves past what it read.
#[derive(Clone, Copy, Debug)]
pub struct Cursor<'a, C = &'static str> {
    data: &'a [u8],
    position: usize,
    context: C,
}

impl<'a, C: Context> Cursor<'a, C> {
    /// Starts at `position` in `data`. A position past the end fails at the first read.
    #[inline]
    pub fn new(data: &'a [u8], position: usize, context: C) -> Self {
        Self { data, position, context }
    }

    /// The index of the next byte to read.
    #[inline]
    pub fn position(&self) -> usize {
        self.position
    }

    /// Moves to `position`, forwards or backwards.
    #[inline]
    pub fn seek(&mut self, position: usize) {
        self.position = position;
    }

    /// Whether nothing is left to read.
    #[inline]
    pub fn is_at_end(&self) -> bool {
        self.position >= self.data.len()
    }

    /// What has been read since the cursor was at `start`.
    #[inline]
    pub fn since(&self, start: u32) -> &'a [u8] {
        &self.data[start as usize..self.position]
    }

    /// An error about damage at the present position.
    #[cold]
    pub fn error(&self, problem: impl Display) -> C::Error {
        self.context.fault(ErrorKind::Damaged, self.position, &problem)
    }

    /// An error about a count or size at the present position that passes one of our limits.
    #[cold]
    pub fn past_limit(&self, problem: impl Display) -> C::Error {
        self.context.fault(ErrorKind::LimitExceeded, self.position, &problem)
    }

    /// The next `length` bytes.
    #[inline]
    pub fn bytes(&mut self, length: usize) -> Result<&'a [u8], C::Error> {
        let rest = self.data.get(self.position..);
        let Some(bytes) = rest.and_then(|rest| rest.get(..length)) else {
            return Err(self.context.truncated(self.position));
        };
        self.position += length;
        Ok(bytes)
    }

    /// Skips `length` bytes, and tells where they lie.
    pub fn range(&mut self, length: usize) -> Result<Range<usize>, C::Error> {
        self.bytes(length)?;
        Ok(self.position - length..self.position)
    }

    /// The bytes of `count` entries of `size` bytes each.
    #[inline]
    pub fn array(&mut self, count: u32, size: usize) -> Result<&'a [u8], C::Error> {
        self.bytes((count as usize).saturating_mul(size))
    }

    /// Bytes that follow their count.
    #[inline]
    pub fn sized_bytes(&mut self) -> Result<&'a [u8], C::Error> {
        let length = self.u32()?;
        self.array(length, 1)
    }

    /// The bytes up to a NUL, which is skipped.
    pub fn string(&mut self) -> Result<&'a [u8], C::Error> {
        let rest = self.data.get(self.position..).unwrap_or_default();
        let Some(length) = rest.iter().position(|&byte| byte == 0) else {
            return Err(self.error("a string has no end"));
        };
        self.position += length + 1;
        Ok(&rest[..length])
    }

    /// The next byte.
    #[inline]
    pub fn u8(&mut self) -> Result<u8, C::Error> {
        let Some(&byte) = self.data.get(self.position) else {
            return Err(self.context.truncated(self.position));
        };
        self.position += 1;
        Ok(byte)
    }

    /// The next two bytes, little-endian.
    #[inline]
    pub fn u16(&mut self) -> Result<u16, C::Error> {
        self.bytes(2).map(LittleEndian::read_u16)
    }

    /// The next four bytes, little-endian.
    #[inline]
    pub fn u32(&mut self) -> Result<u32, C::Error> {
        self.bytes(4).map(LittleEndian::read_u32)
    }

    /// The next eight bytes, little-endian.
    #[inline]
    pub fn u64(&mut self) -> Result<u64, C::Error> {
        self.bytes(8).map(LittleEndian::read_u64)
    }

    /// The next four bytes, as a size or position.
    #[inline]
    pub fn usize(&mut self) -> Result<usize, C::Error> {
        Ok(self.u32()? as usize)
    }

    /// The next four bytes, as a count of `things` that may not pass `limit`.
    pub fn count(&mut self, limit: usize, things: &str) -> Result<usize, C::Error> {
        let start = *self;
        let count = self.usize()?;
        if count > limit {
            return Err(start.past_limit(format_args!("{count} {things}; the limit is {limit}")));
        }
        Ok(count)
    }

    /// The next unsigned LEB128. Like ART, takes at most five bytes and drops the bits beyond 32.
    #[inline]
    pub fn uleb(&mut self) -> Result<u32, C::Error> {
        let mut value = 0;
        for shift in [0, 7, 14, 21, 28] {
            let byte = self.u8()?;
            value |= u32::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                break;
            }
        }
        Ok(value)
    }

    /// The next signed LEB128.
    #[inline]
    pub fn sleb(&mut self) -> Result<i32, C::Error> {
        let start = self.position;
        let value = self.uleb()?;
        // The highest bit that was read is the sign.
        let unused = 32_usize.saturating_sub(7 * (self.position - start));
        Ok((value << unused) as i32 >> unused)
    }

    /// Skips `count` LEB128 values.
    #[inline]
    pub fn skip_ulebs(&mut self, count: u32) -> Result<(), C::Error> {
        for _ in 0..count {
            self.uleb()?;
        }
        Ok(())
    }
}

/// Appends `value` as the shortest unsigned LEB128.
#[inline]
pub fn put_uleb(out: &mut Vec<u8>, mut value: u32) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// The `u16` at a fixed place in an entry whose length has been checked.
#[inline]
pub(crate) fn u16_at(entry: &[u8], at: usize) -> u16 {
    LittleEndian::read_u16(&entry[at..at + 2])
}

/// The `u32` at a fixed place in an entry whose length has been checked.
#[inline]
pub(crate) fn u32_at(entry: &[u8], at: usize) -> u32 {
    LittleEndian::read_u32(&entry[at..at + 4])
}

/// The little-endian `u32` at `at`, if `bytes` reach that far.
#[inline]
pub fn word(bytes: &[u8], at: usize) -> Option<u32> {
    bytes.get(at..at.checked_add(4)?).map(LittleEndian::read_u32)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cursor(bytes: &[u8]) -> Cursor<'_> {
        Cursor::new(bytes, 0, "test")
    }

    #[test]
    fn leb128_is_read_as_it_is_written() {
        for value in [0, 0x7f, 0x80, 0x3fff, 0x4000, u32::MAX] {
            let mut bytes = Vec::new();
            put_uleb(&mut bytes, value);
            let mut cursor = cursor(&bytes);
            assert_eq!((cursor.uleb(), cursor.is_at_end()), (Ok(value), true));
        }
    }

    #[test]
    fn overlong_leb128_ends_after_five_bytes_as_in_art() {
        let mut cursor = cursor(&[0xff, 0xff, 0xff, 0xff, 0xff, 7]);
        assert_eq!((cursor.uleb(), cursor.u8()), (Ok(u32::MAX), Ok(7)));
    }

    #[test]
    fn signed_leb128_takes_its_sign_from_the_last_byte() {
        assert_eq!(cursor(&[0x3f]).sleb(), Ok(63));
        assert_eq!(cursor(&[0x7f]).sleb(), Ok(-1));
        assert_eq!(cursor(&[0x80, 0x7f]).sleb(), Ok(-128));
        assert_eq!(cursor(&[0x80, 0x80, 0x80, 0x80, 0x78]).sleb(), Ok(i32::MIN));
    }

    #[test]
    fn errors_have_a_kind_and_the_offset_of_the_field() {
        let mut cursor = cursor(&[b'a', 0, 9, 0, 0, 0, 1]);
        assert_eq!(cursor.string(), Ok(&b"a"[..]));
        let error = cursor.count(8, "things").unwrap_err();
        assert_eq!((error.kind(), error.offset()), (ErrorKind::LimitExceeded, 2));
        let error = cursor.u16().unwrap_err();
        assert_eq!((error.kind(), error.offset()), (ErrorKind::Truncated, 6));
    }
}
