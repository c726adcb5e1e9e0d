//! gzip and xz, in which some vendors keep their OAT files.

use oattool_rom::Compression as Codec;

use crate::base::{Error, MAX_FILE_SIZE, Result};

/// A way in which a whole file is compressed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compression {
    /// gzip.
    Gzip,
    /// xz.
    Xz,
}

impl Compression {
    /// The compression that `bytes` start with, if any.
    pub fn of(bytes: &[u8]) -> Option<Self> {
        [Self::Gzip, Self::Xz].into_iter().find(|it| Some(it.codec()) == Codec::of(bytes))
    }

    /// `gzip` or `xz`.
    pub fn name(self) -> &'static str {
        self.codec().name()
    }

    /// Unpacks all of `packed`. Fails if that is more than [`MAX_FILE_SIZE`].
    pub fn unpack(self, packed: &[u8]) -> Result<Vec<u8>> {
        self.unpack_at_most(packed, MAX_FILE_SIZE)
    }

    /// Unpacks all of `packed`. Fails if that is more than `limit` bytes.
    pub fn unpack_at_most(self, packed: &[u8], limit: usize) -> Result<Vec<u8>> {
        self.codec().unpack(packed, limit).map_err(Error::of_container)
    }

    /// Up to `length` bytes from the start, which tell what is inside.
    pub fn peek(self, packed: &[u8], length: usize) -> Vec<u8> {
        self.codec().peek(packed, length)
    }

    fn codec(self) -> Codec {
        match self {
            Self::Gzip => Codec::Gzip,
            Self::Xz => Codec::Xz,
        }
    }
}
