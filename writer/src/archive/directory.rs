//! Where the parts of a ZIP file lie.
//!
//! ```text
//! entry, entry, ...   [APK Signing Block]   central directory   end record
//! ```
//!
//! An entry is a local header, its data and perhaps a data descriptor. The central directory has a
//! record for each, with the entry's offset. The `zip` crate reads all this. Here it is only
//! checked as Android's `libziparchive/zip_archive.cc` does, and cut into pieces that can be copied.

use std::io::{Cursor, Read};
use std::ops::Range;

use oattool_reader::MAX_FILE_SIZE;
use zip::{CompressionMethod, ZipArchive};

use crate::error::{Error, ErrorKind, Result};

/// Offsets in the local header of an entry.
pub(super) mod local {
    pub(crate) const FLAGS: usize = 6;
    pub(crate) const NAME_LENGTH: usize = 26;
    pub(crate) const EXTRA_LENGTH: usize = 28;
    pub(crate) const NAME: usize = 30;
}

/// Offsets in a record of the central directory.
pub(super) mod central {
    /// The lengths of the name, the extra field and the comment, which follow the record.
    pub(crate) const LENGTHS: [usize; 3] = [28, 30, 32];
    pub(crate) const ENTRY_OFFSET: usize = 42;
    pub(crate) const NAME: usize = 46;
}

/// Offsets in the end record.
pub(super) mod end {
    /// The number of entries, on this disk and on all.
    pub(crate) const COUNTS: [usize; 2] = [8, 10];
    pub(crate) const DIRECTORY_SIZE: usize = 12;
    pub(crate) const DIRECTORY_OFFSET: usize = 16;
    pub(crate) const SIZE: usize = 22;
}

const END_MAGIC: &[u8] = b"PK\x05\x06";
const DESCRIPTOR_MAGIC: &[u8] = b"PK\x07\x08";
/// A data descriptor has the CRC-32 and the two sizes, after a magic number that is optional.
const DESCRIPTOR_SIZE: usize = 12;
const HAS_DESCRIPTOR: usize = 1 << 3;
/// The last bytes of the block in which APK Signature Scheme v2 and later keep their signatures.
const SIGNING_BLOCK_MAGIC: &[u8] = b"APK Sig Block 42";

type Zip<'a> = ZipArchive<Cursor<&'a [u8]>>;

/// A ZIP file that Android would open.
pub(super) struct Directory<'a> {
    pub(super) bytes: &'a [u8],
    zip: Zip<'a>,
    /// In the order of the central directory.
    pub(super) entries: Vec<Entry<'a>>,
    /// What lies between the last entry and the central directory: the signing block, if anything.
    pub(super) trailer: Range<usize>,
    /// The end record with the archive's comment.
    pub(super) end_record: &'a [u8],
}

/// One file or folder of the archive. Ranges are file offsets.
pub(super) struct Entry<'a> {
    /// Its position in the central directory.
    pub(super) index: usize,
    pub(super) name: &'a [u8],
    pub(super) is_stored: bool,
    pub(super) crc: u32,
    /// Its size when it is unpacked.
    pub(super) size: u64,
    /// The local header, with the name and the extra field.
    pub(super) header: Range<usize>,
    /// The data, and its descriptor if it has one.
    pub(super) data: Range<usize>,
    pub(super) record: Range<usize>,
}

impl<'a> Directory<'a> {
    pub(super) fn parse(bytes: &'a [u8]) -> Result<Self> {
        if bytes.len() > MAX_FILE_SIZE {
            return Err(past_limit("it is larger than"));
        }
        let mut zip = ZipArchive::new(Cursor::new(bytes)).map_err(broken)?;
        // The crate keeps one entry of each name. Which of two a program reads is a known way to
        // slip past a signature, so Android refuses the archive.
        if zip.has_duplicate_names() {
            return Err(broken("two of its entries have the same name"));
        }
        if zip.offset() != 0 {
            return Err(broken("its offsets do not count from the start of the file"));
        }

        let directory_start = zip.central_directory_start() as usize;
        let mut directory_end = directory_start;
        let mut entries = Vec::new();
        let mut unpacked_size: u64 = 0;
        for index in 0..zip.len() {
            let entry = Entry::read(bytes, &mut zip, index)?;
            unpacked_size = unpacked_size.saturating_add(entry.size);
            directory_end = entry.record.end;
            entries.push(entry);
        }
        if unpacked_size > MAX_FILE_SIZE as u64 {
            return Err(past_limit("it unpacks to more than"));
        }
        let end_record = bytes.get(directory_end..).unwrap_or_default();
        if !end_record.starts_with(END_MAGIC) || end_record.len() < end::SIZE {
            return Err(is_zip64());
        }

        let trailer = directory_start..directory_start;
        let mut directory = Self { bytes, zip, entries, trailer, end_record };
        directory.trailer.start = directory.end_of_entries()?;
        Ok(directory)
    }

    /// Where the last entry ends. Fails if the entries overlap.
    fn end_of_entries(&self) -> Result<usize> {
        let mut end = 0;
        for entry in self.in_file_order() {
            if entry.header.start < end || entry.data.end > self.trailer.end {
                return Err(broken(format_args!("{} overlaps another part", entry.shown_name())));
            }
            end = entry.data.end;
        }
        Ok(end)
    }

    pub(super) fn in_file_order(&self) -> Vec<&Entry<'a>> {
        let mut entries: Vec<_> = self.entries.iter().collect();
        entries.sort_by_key(|entry| entry.header.start);
        entries
    }

    pub(super) fn find(&self, name: &[u8]) -> Option<&Entry<'a>> {
        self.entries.get(self.zip.index_for_name_raw(name)?)
    }

    pub(super) fn has_signing_block(&self) -> bool {
        self.bytes[self.trailer.clone()].ends_with(SIGNING_BLOCK_MAGIC)
    }

    /// Unpacks `entry`, hands it to `consume` piece by piece, and checks its CRC-32.
    pub(super) fn stream(&self, entry: &Entry<'_>, mut consume: impl FnMut(&[u8])) -> Result<()> {
        let unreadable = |error: &dyn std::fmt::Display| {
            broken(format_args!("{} cannot be unpacked: {error}", entry.shown_name()))
        };
        let mut zip = self.zip.clone();
        let mut file = zip.by_index(entry.index).map_err(|error| unreadable(&error))?;
        let mut buffer = [0; 32 << 10];
        loop {
            match file.read(&mut buffer).map_err(|error| unreadable(&error))? {
                0 => return Ok(()),
                length => consume(&buffer[..length]),
            }
        }
    }

    /// Unpacks `entry`, and checks its CRC-32.
    pub(super) fn read(&self, entry: &Entry<'_>) -> Result<Vec<u8>> {
        let mut contents = Vec::new();
        self.stream(entry, |piece| contents.extend_from_slice(piece))?;
        Ok(contents)
    }
}

impl<'a> Entry<'a> {
    fn read(bytes: &'a [u8], zip: &mut Zip<'a>, index: usize) -> Result<Self> {
        let file = zip.by_index_raw(index).map_err(broken)?;
        let part = |range: Range<usize>| bytes.get(range).ok_or_else(|| broken("it is cut short"));

        let record_start = file.central_header_start() as usize;
        let name_start = record_start + central::NAME;
        let record = part(record_start..name_start)?;
        let lengths = central::LENGTHS.map(|at| half_word(record, at));
        let name = part(name_start..name_start + lengths[0])?;
        let record_end = name_start + lengths.iter().sum::<usize>();

        // ZIP64 leaves all ones here, and has the true offset elsewhere.
        let header_start = file.header_start() as usize;
        if record[central::ENTRY_OFFSET..] != (header_start as u32).to_le_bytes() {
            return Err(is_zip64());
        }
        let header = part(header_start..header_start + local::NAME)?;
        let local_name_start = header_start + local::NAME;
        let local_name_end = local_name_start + half_word(header, local::NAME_LENGTH);
        let data_start = local_name_end + half_word(header, local::EXTRA_LENGTH);
        let mut data_end = data_start + file.compressed_size().min(bytes.len() as u64) as usize;
        if half_word(header, local::FLAGS) & HAS_DESCRIPTOR != 0 {
            let has_magic = part(data_end..bytes.len())?.starts_with(DESCRIPTOR_MAGIC);
            data_end += DESCRIPTOR_SIZE + if has_magic { DESCRIPTOR_MAGIC.len() } else { 0 };
        }

        let entry = Self {
            index,
            name,
            is_stored: file.compression() == CompressionMethod::Stored,
            crc: file.crc32(),
            size: file.size(),
            header: header_start..data_start,
            data: data_start..data_end,
            record: record_start..record_end,
        };
        if part(local_name_start..local_name_end)? != name {
            return Err(broken(format_args!("{} has two different names", entry.shown_name())));
        }
        if is_hostile(name) {
            let name = entry.shown_name();
            return Err(broken(format_args!("the entry name {name} could lead out of a folder")));
        }
        Ok(entry)
    }

    pub(super) fn shown_name(&self) -> String {
        String::from_utf8_lossy(self.name).into_owned()
    }
}

/// Whether a tool that unpacks the entry could be led to write somewhere else.
fn is_hostile(name: &[u8]) -> bool {
    let is_absolute = matches!(name, [b'/' | b'\\', ..] | [_, b':', b'/' | b'\\', ..]);
    let goes_up = name.split(|&byte| byte == b'/' || byte == b'\\').any(|part| part == b"..");
    is_absolute || goes_up || name.contains(&0)
}

/// The 16-bit field at `at` in a header whose size has been checked.
pub(super) fn half_word(header: &[u8], at: usize) -> usize {
    u16::from_le_bytes([header[at], header[at + 1]]).into()
}

fn broken(problem: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Damaged, format_args!("not a sound ZIP file: {problem}"))
}

fn is_zip64() -> Error {
    Error::new(ErrorKind::Unsupported, "it is a ZIP64 file, or its directory is damaged")
}

pub(super) fn past_limit(what: &str) -> Error {
    Error::new(ErrorKind::LimitExceeded, format_args!("{what} the limit of {MAX_FILE_SIZE} bytes"))
}

#[cfg(test)]
mod tests {
    use super::is_hostile;

    #[test]
    fn only_names_that_leave_the_folder_are_hostile() {
        for name in ["../a", "a/../../b", "a\\..\\b", "/etc/passwd", "\\a", "C:\\a", "a\0.png"] {
            assert!(is_hostile(name.as_bytes()), "{name:?}");
        }
        for name in ["res/a..b.png", "assets/", "..a/b", "a:b", "assets//x"] {
            assert!(!is_hostile(name.as_bytes()), "{name:?}");
        }
    }
}
