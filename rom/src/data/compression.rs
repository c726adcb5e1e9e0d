//! The ways in which a whole file is compressed.

use std::io::{self, BufRead, Read};

use crate::error::{Error, ErrorKind, Result, bail};
use crate::limits::MAX_XZ_MEMORY_KIB;

/// A way in which a whole file is compressed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compression {
    /// gzip.
    Gzip,
    /// xz.
    Xz,
    /// lz4, in frames.
    Lz4,
    /// bzip2.
    Bzip2,
    /// Zstandard.
    Zstd,
    /// Brotli, which has no magic number.
    Brotli,
}

impl Compression {
    /// The compression that `bytes` start with, if any.
    pub fn of(bytes: &[u8]) -> Option<Self> {
        match bytes {
            [0x1f, 0x8b, 8, ..] => Some(Self::Gzip),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            [0x04, 0x22, 0x4d, 0x18, ..] | [0x02, 0x21, 0x4c, 0x18, ..] => Some(Self::Lz4),
            [b'B', b'Z', b'h', b'1'..=b'9', 0x31, ..] => Some(Self::Bzip2),
            [0x28, 0xb5, 0x2f, 0xfd, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    /// Such as `gzip` or `xz`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Xz => "xz",
            Self::Lz4 => "lz4",
            Self::Bzip2 => "bzip2",
            Self::Zstd => "zstd",
            Self::Brotli => "brotli",
        }
    }

    /// Unpacks all of `packed`. Fails if that is more than `limit` bytes.
    pub fn unpack(self, packed: &[u8], limit: usize) -> Result<Vec<u8>> {
        read_at_most(self.decoder(packed), limit).map_err(|error| error.within(self.name()))
    }

    /// Up to `length` bytes from the start, which tell what is inside.
    pub fn peek(self, packed: &[u8], length: usize) -> Vec<u8> {
        let mut start = Vec::new();
        // What came out before an error is all that can be told.
        let _ = self.decoder(packed).take(length as u64).read_to_end(&mut start);
        start
    }

    pub(crate) fn decoder<'p>(self, packed: impl BufRead + 'p) -> Box<dyn Read + 'p> {
        match self {
            Self::Gzip => Box::new(flate2::bufread::GzDecoder::new(packed)),
            Self::Xz => {
                Box::new(lzma_rust2::XzReader::new_mem_limit(packed, false, MAX_XZ_MEMORY_KIB))
            }
            Self::Lz4 => Box::new(lz4_flex::frame::FrameDecoder::new(packed)),
            Self::Bzip2 => Box::new(bzip2::bufread::MultiBzDecoder::new(packed)),
            Self::Brotli => Box::new(brotli_decompressor::Decompressor::new(packed, 64 << 10)),
            Self::Zstd => match ruzstd::decoding::StreamingDecoder::new(packed) {
                Ok(decoder) => Box::new(decoder),
                Err(error) => Box::new(Failing(Error::of_stream(io::Error::other(error)))),
            },
        }
    }
}

/// A stream that has nothing but this error.
struct Failing(Error);

impl Read for Failing {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::Error::other(self.0.clone()))
    }
}

/// Reads to the end, growing with what really comes out rather than by any stated size.
pub fn read_at_most(mut reader: impl Read, limit: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let read = reader.by_ref().take(limit as u64).read_to_end(&mut bytes);
    let room = (limit - bytes.len()) as u64;
    let kept = match read {
        Ok(_) => Some(bytes),
        Err(error) if error.kind() == io::ErrorKind::OutOfMemory => None,
        Err(error) => return Err(Error::of_stream(error)),
    };
    // The rest is only counted. So the limit is named even if memory ran out before it.
    let rest = io::copy(&mut reader.take(room.saturating_add(1)), &mut io::sink());
    if rest.map_err(Error::of_stream)? > room {
        bail!(LimitExceeded, "unpacks to more than the limit of {limit} bytes");
    }
    kept.ok_or_else(|| {
        Error::new(ErrorKind::LimitExceeded, "there is too little memory to unpack it")
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Fails once as a `Vec` that cannot grow does, and then ends.
    struct MemoryCap(bool);

    impl Read for MemoryCap {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            match std::mem::take(&mut self.0) {
                true => Err(io::ErrorKind::OutOfMemory.into()),
                false => Ok(0),
            }
        }
    }

    #[test]
    fn a_lack_of_memory_is_not_called_damage() {
        let read = |limit| {
            let stream = [1; 60].chain(MemoryCap(true)).chain(&[2; 60][..]);
            read_at_most(stream, limit).unwrap_err().to_string()
        };
        assert_eq!(read(119), "unpacks to more than the limit of 119 bytes");
        assert_eq!(read(120), "there is too little memory to unpack it");
    }
}
