//! Unpacking one run.

use std::io::{self, Read};

use crate::data::Compression;
use crate::error::{Error, Result, bail};
use crate::limits::MAX_EROFS_RUN;

/// How a run is packed.
#[derive(Clone, Copy)]
pub(super) enum Codec {
    /// `is_exact` if its data has nothing but the run.
    Lz4 {
        is_exact: bool,
    },
    MicroLzma,
    Deflate,
    Zstd,
}

impl Codec {
    pub(super) fn numbered(number: u8, is_exact: bool) -> Result<Self> {
        Ok(match number {
            0 => Self::Lz4 { is_exact },
            1 => Self::MicroLzma,
            2 => Self::Deflate,
            3 => Self::Zstd,
            _ => bail!(Unsupported, "it has the unknown compression {number} of EROFS"),
        })
    }

    /// Fills `out` with the first bytes that `packed` unpacks to.
    pub(super) fn unpack(self, packed: &[u8], out: &mut [u8]) -> Result<()> {
        let unpacked = match self {
            Self::Lz4 { is_exact: true } => whole_lz4(packed, out),
            Self::Lz4 { is_exact: false } => start_of_lz4(packed, out),
            Self::MicroLzma => micro_lzma(packed, out),
            Self::Deflate => flate2::bufread::DeflateDecoder::new(packed).read_exact(out),
            Self::Zstd => Compression::Zstd.decoder(packed).read_exact(out),
        };
        unpacked.map_err(|error| Error::of_stream(error).within("EROFS"))
    }
}

fn whole_lz4(packed: &[u8], out: &mut [u8]) -> io::Result<()> {
    match lz4_flex::block::decompress_into(packed, out).map_err(io::Error::other)? == out.len() {
        true => Ok(()),
        false => Err(io::ErrorKind::UnexpectedEof.into()),
    }
}

/// The crate takes only whole blocks, so it gets the shortest one that has enough.
fn start_of_lz4(packed: &[u8], out: &mut [u8]) -> io::Result<()> {
    let (used, size) = shortest_lz4(packed, out.len()).ok_or(io::ErrorKind::UnexpectedEof)?;
    let mut whole = vec![0; size.min(out.len() + MAX_EROFS_RUN as usize)];
    whole_lz4(&packed[..used], &mut whole)?;
    out.copy_from_slice(&whole[..out.len()]);
    Ok(())
}

/// How many bytes of `packed` give at least `wanted`, and how many they give. Each sequence has literals and
/// then a match, and a block may end after any literals.
fn shortest_lz4(packed: &[u8], wanted: usize) -> Option<(usize, usize)> {
    const SHORTEST_MATCH: usize = 4;
    let (mut rest, mut size) = (packed, 0);
    loop {
        let token = *rest.split_off_first()?;
        let literals = lz4_length(token >> 4, &mut rest)?;
        size += rest.split_off(..literals)?.len();
        if size >= wanted {
            return Some((packed.len() - rest.len(), size));
        }
        let _distance = rest.split_off(..2)?;
        size += SHORTEST_MATCH + lz4_length(token & 0xf, &mut rest)?;
    }
}

fn lz4_length(nibble: u8, rest: &mut &[u8]) -> Option<usize> {
    let (mut length, mut has_more) = (usize::from(nibble), nibble == 0xf);
    while has_more {
        let byte = *rest.split_off_first()?;
        (length, has_more) = (length + usize::from(byte), byte == 0xff);
    }
    Some(length)
}

/// Raw LZMA whose first byte, which is always 0, has the inverted properties instead.
fn micro_lzma(packed: &[u8], out: &mut [u8]) -> io::Result<()> {
    const SMALLEST_DICTIONARY: usize = 4096;
    let (&inverted, rest) = packed.split_first().ok_or(io::ErrorKind::UnexpectedEof)?;
    let dictionary = out.len().max(SMALLEST_DICTIONARY) as u32;
    lzma_rust2::LzmaReader::new_with_props([0].chain(rest), u64::MAX, !inverted, dictionary, None)?
        .read_exact(out)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_start_of_an_lz4_block_is_unpacked_whatever_follows_it() {
        let plain = [&b"abcdefgh"[..], &[b'x'; 700], b"the end of it"].concat();
        let packed = [lz4_flex::block::compress(&plain), vec![0; 9]].concat();
        for length in [1, 8, 9, 400, plain.len()] {
            let mut out = vec![0; length];
            Codec::Lz4 { is_exact: false }.unpack(&packed, &mut out).unwrap();
            assert_eq!(out, plain[..length]);
        }
        assert!(Codec::Lz4 { is_exact: false }.unpack(&packed, &mut [0; 2000]).is_err());
    }
}
