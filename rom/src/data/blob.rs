//! Bytes that can be read at any offset, without having all of them.

use std::io::{self, Read, Seek, SeekFrom};
use std::sync::Arc;

use super::bytes::Bytes;
use super::threads::on_all_cores;
use crate::error::{Result, bail};
use crate::limits::MAX_FILE_SIZE;

/// What a [`Blob`] is made of. It is asked only for ranges that lie within it.
pub(crate) trait ReadAt: Send + Sync {
    fn size(&self) -> u64;

    fn read_at(&self, offset: u64, into: &mut [u8]) -> Result<()>;

    /// The same bytes without a copy, if they lie somewhere in one piece.
    fn share(&self, _offset: u64, _length: usize) -> Option<Bytes> {
        None
    }
}

/// A file, an image or a partition. Clones share it.
#[derive(Clone)]
pub(crate) struct Blob(Arc<dyn ReadAt>);

impl Blob {
    pub(crate) fn new(source: impl ReadAt + 'static) -> Self {
        Self(Arc::new(source))
    }

    pub(crate) fn size(&self) -> u64 {
        self.0.size()
    }

    pub(super) fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Fails unless it has `length` bytes at `offset`.
    pub(crate) fn require(&self, offset: u64, length: u64) -> Result<()> {
        let (end, size) = (offset.saturating_add(length), self.size());
        if end > size {
            bail!(Truncated, "it is cut short: it has {size} bytes, and needs at least {end}");
        }
        Ok(())
    }

    pub(crate) fn read_at(&self, offset: u64, into: &mut [u8]) -> Result<()> {
        self.require(offset, into.len() as u64)?;
        self.0.read_at(offset, into)
    }

    pub(crate) fn share(&self, offset: u64, length: usize) -> Option<Bytes> {
        self.require(offset, length as u64).ok()?;
        self.0.share(offset, length)
    }

    /// A part of it, which is copied only if it must be.
    pub(crate) fn bytes(&self, offset: u64, length: u64) -> Result<Bytes> {
        self.require(offset, length)?;
        let length = usize::try_from(length).unwrap_or(usize::MAX);
        if let Some(shared) = self.0.share(offset, length) {
            return Ok(shared);
        }
        if length > MAX_FILE_SIZE {
            bail!(LimitExceeded, "larger than the limit of {MAX_FILE_SIZE} bytes");
        }
        let mut bytes = Vec::new();
        if bytes.try_reserve_exact(length).is_err() {
            bail!(LimitExceeded, "there is too little memory to read it");
        }
        bytes.resize(length, 0);
        self.read_on_all_cores(offset, &mut bytes)?;
        Ok(bytes.into())
    }

    fn read_on_all_cores(&self, offset: u64, into: &mut [u8]) -> Result<()> {
        const SHARE: usize = 4 << 20;
        if into.len() < 2 * SHARE {
            return self.0.read_at(offset, into);
        }
        let shares = (offset..).step_by(SHARE).zip(into.chunks_mut(SHARE));
        on_all_cores(shares, |(offset, share)| self.0.read_at(offset, share)).into_iter().collect()
    }

    pub(crate) fn all(&self) -> Result<Bytes> {
        self.bytes(0, self.size())
    }

    /// Up to `length` bytes from the start.
    pub(crate) fn start(&self, length: usize) -> Result<Bytes> {
        self.bytes(0, self.size().min(length as u64))
    }

    /// Reads it from the start.
    pub(crate) fn reader(&self) -> BlobReader {
        BlobReader { blob: self.clone(), position: 0 }
    }
}

impl ReadAt for Bytes {
    fn size(&self) -> u64 {
        self.len() as u64
    }

    fn read_at(&self, offset: u64, into: &mut [u8]) -> Result<()> {
        into.copy_from_slice(&self[offset as usize..][..into.len()]);
        Ok(())
    }

    fn share(&self, offset: u64, length: usize) -> Option<Bytes> {
        self.part(offset, length)
    }
}

pub(crate) struct BlobReader {
    blob: Blob,
    position: u64,
}

impl Read for BlobReader {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let length = self.blob.size().saturating_sub(self.position).min(into.len() as u64);
        if length != 0 {
            let part = &mut into[..length as usize];
            self.blob.read_at(self.position, part).map_err(io::Error::other)?;
        }
        self.position += length;
        Ok(length as usize)
    }
}

impl Seek for BlobReader {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(distance) => self.blob.size().checked_add_signed(distance),
            SeekFrom::Current(distance) => self.position.checked_add_signed(distance),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
