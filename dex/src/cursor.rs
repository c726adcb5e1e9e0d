//! Checked reading of integers and LEB128 values.

use byteorder::{ByteOrder, LittleEndian};

use crate::{Error, Result};

/// A position within one named structure.
#[derive(Clone, Copy)]
pub(crate) struct Cursor<'a> {
    data: &'a [u8],
    position: usize,
    structure: &'static str,
}

impl<'a> Cursor<'a> {
    #[inline]
    pub(crate) fn new(data: &'a [u8], position: usize, structure: &'static str) -> Self {
        Self { data, position, structure }
    }

    #[inline]
    pub(crate) fn position(&self) -> usize {
        self.position
    }

    #[inline]
    pub(crate) fn is_at_end(&self) -> bool {
        self.position >= self.data.len()
    }

    /// What has been read since the cursor was at `start`.
    #[inline]
    pub(crate) fn since(&self, start: u32) -> &'a [u8] {
        &self.data[start as usize..self.position]
    }

    #[cold]
    pub(crate) fn error(&self, problem: impl std::fmt::Display) -> Error {
        Error::new(self.structure, self.position, problem)
    }

    #[inline]
    pub(crate) fn bytes(&mut self, length: usize) -> Result<&'a [u8]> {
        let rest = self.data.get(self.position..);
        let Some(bytes) = rest.and_then(|rest| rest.get(..length)) else {
            return Err(Error::truncated(self.structure, self.position));
        };
        self.position += length;
        Ok(bytes)
    }

    /// The bytes of `count` entries of `size` bytes each.
    #[inline]
    pub(crate) fn array(&mut self, count: u32, size: usize) -> Result<&'a [u8]> {
        self.bytes((count as usize).saturating_mul(size))
    }

    /// Bytes that follow their count.
    #[inline]
    pub(crate) fn sized_bytes(&mut self) -> Result<&'a [u8]> {
        let length = self.u32()?;
        self.array(length, 1)
    }

    #[inline]
    pub(crate) fn u8(&mut self) -> Result<u8> {
        let Some(&byte) = self.data.get(self.position) else {
            return Err(Error::truncated(self.structure, self.position));
        };
        self.position += 1;
        Ok(byte)
    }

    #[inline]
    pub(crate) fn u16(&mut self) -> Result<u16> {
        self.bytes(2).map(LittleEndian::read_u16)
    }

    #[inline]
    pub(crate) fn u32(&mut self) -> Result<u32> {
        self.bytes(4).map(LittleEndian::read_u32)
    }

    /// Like ART, takes at most five bytes and drops the bits beyond 32.
    #[inline]
    pub(crate) fn uleb(&mut self) -> Result<u32> {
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

    #[inline]
    pub(crate) fn sleb(&mut self) -> Result<i32> {
        let start = self.position;
        let value = self.uleb()?;
        let unused = 32_usize.saturating_sub(7 * (self.position - start));
        Ok((value << unused) as i32 >> unused)
    }

    #[inline]
    pub(crate) fn skip_ulebs(&mut self, count: u32) -> Result<()> {
        (0..count).try_for_each(|_| self.uleb().map(drop))
    }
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
