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
}

impl Compression {
    /// The compression that `bytes` start with, if any.
    pub fn of(bytes: &[u8]) -> Option<Self> {
        match bytes {
            [0x1f, 0x8b, 8, ..] => Some(Self::Gzip),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            _ => None,
        }
    }

    /// Such as `gzip` or `xz`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Xz => "xz",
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
        }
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
