//! ZIP and ZIP64. The `zip` crate reads the directory; an entry that is stored is used where it lies.

use std::io::{self, BufReader, Read};

use flate2::CrcReader;
use flate2::bufread::DeflateDecoder;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use crate::data::{Blob, Extents, Fields};
use crate::error::{Error, ErrorKind, Result, bail};
use crate::tree::{File, Folder, Node, TreeBuilder};

const LOCAL_HEADER_SIZE: u64 = 30;
const FILE_TYPE: u32 = 0o170_000;
const LINK: u32 = 0o120_000;

/// Whether a file that begins with `start` is one.
pub(crate) fn is_at(start: &[u8]) -> bool {
    start.starts_with(b"PK\x03\x04") || start.starts_with(b"PK\x05\x06")
}

pub(crate) fn open(zip: &Blob) -> Result<Folder> {
    let broken = |error| {
        let problem = format_args!("it is a ZIP file that is cut short or damaged ({error})");
        Error::new(ErrorKind::Truncated, problem)
    };
    let archive = ZipArchive::new(BufReader::new(zip.reader())).map_err(broken)?;
    let mut tree = TreeBuilder::default();
    for index in 0..archive.len() {
        let listed = archive.by_index_data(index).map_err(broken)?;
        let entry = Entry {
            zip: zip.clone(),
            header: listed.header_start(),
            packed_size: listed.compressed_size(),
            size: listed.size(),
            crc: listed.crc32(),
        };
        let file = entry.into_file(listed.compression(), listed.encrypted());
        let node = match listed.unix_mode().map(|mode| mode & FILE_TYPE) {
            _ if listed.is_dir() => None,
            Some(LINK) => Some(Node::Link(file)),
            _ => Some(Node::File(file)),
        };
        tree.add(listed.name_raw(), node)?;
    }
    Ok(tree.finish())
}

/// A ZIP file with those entries of `zip` whose names are `wanted`, as they are packed.
pub(crate) fn excerpt(zip: &Blob, wanted: impl Fn(&[u8]) -> bool) -> io::Result<Vec<u8>> {
    let mut archive = ZipArchive::new(BufReader::with_capacity(64 << 10, zip.reader()))?;
    let (mut copy, mut size) = (ZipWriter::new(io::Cursor::new(Vec::new())), 0_u64);
    for index in 0..archive.len() {
        if wanted(archive.by_index_data(index)?.name_raw()) {
            let entry = archive.by_index_raw(index)?;
            size = size.saturating_add(entry.compressed_size());
            // Entries that overlap could make it any size.
            if size > zip.size() {
                return Err(io::ErrorKind::InvalidData.into());
            }
            copy.raw_copy_file(entry)?;
        }
    }
    Ok(copy.finish()?.into_inner())
}

struct Entry {
    zip: Blob,
    header: u64,
    packed_size: u64,
    size: u64,
    crc: u32,
}

impl Entry {
    fn into_file(self, method: CompressionMethod, is_encrypted: bool) -> File {
        let (size, crc) = (self.size, self.crc);
        match method {
            _ if is_encrypted => File::refused("it is encrypted; unzip it with its password"),
            CompressionMethod::Stored => File::seekable(move || self.packed(), Some(crc)),
            CompressionMethod::Deflated => File::stream(move || self.inflate(), Some(size)),
            _ => File::refused(format!("its compression, {method}, is not read; unzip it first")),
        }
    }

    fn packed(&self) -> Result<Blob> {
        let header = self.zip.bytes(self.header, LOCAL_HEADER_SIZE)?;
        if !header.starts_with(b"PK\x03\x04") {
            bail!(Damaged, "its header is not where the ZIP file's directory says");
        }
        let names = u64::from(header.u16_at(26)) + u64::from(header.u16_at(28));
        Extents::slice(&self.zip, self.header + LOCAL_HEADER_SIZE + names, self.packed_size)
    }

    fn inflate(&self) -> Result<Box<dyn Read>> {
        let packed = BufReader::with_capacity(64 << 10, self.packed()?.reader());
        // One byte more shows an entry that is longer than it says.
        let inflated = DeflateDecoder::new(packed).take(self.size.saturating_add(1));
        Ok(Box::new(Checked { inflated: CrcReader::new(inflated), crc: self.crc }))
    }
}

/// Fails at the end of an entry that has another CRC-32.
struct Checked<R> {
    inflated: CrcReader<R>,
    crc: u32,
}

impl<R: Read> Read for Checked<R> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let count = self.inflated.read(into)?;
        if count == 0 && !into.is_empty() && self.inflated.crc().sum() != self.crc {
            return Err(io::Error::other("its CRC-32 is not the one in the ZIP file"));
        }
        Ok(count)
    }
}
