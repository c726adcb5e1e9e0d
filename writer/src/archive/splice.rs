//! Adding entries to a ZIP file without touching the others.
//!
//! The `zip` crate packs the new entries. It cannot copy the old ones: it would write their headers
//! anew, and drop the signing block. So they are copied here, byte for byte.

use std::io::{self, Cursor, Write};

use oattool_reader::MAX_FILE_SIZE;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, DateTime, System, ZipWriter};

use super::directory::{Directory, Entry, central, end, half_word, local, past_limit};
use super::packing::Packing;
use crate::error::{Error, ErrorKind, Result};

/// Android maps stored entries straight from the file, and reads them by words.
const WORD: usize = 4;
/// The linker maps a stored library, which must start on a page.
const PAGE: usize = 4 << 10;
const LARGE_PAGE: usize = 16 << 10;

/// A DEX to put into an archive.
#[derive(Clone, Copy)]
pub struct NewDex<'a> {
    name: &'a str,
    bytes: &'a [u8],
}

impl<'a> NewDex<'a> {
    /// `name` is that of its entry, such as `classes2.dex`.
    pub fn new(name: &'a str, bytes: &'a [u8]) -> Self {
        Self { name, bytes }
    }
}

impl std::fmt::Debug for NewDex<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "NewDex({}, {} bytes)", self.name, self.bytes.len())
    }
}

/// `archive` with `dex_files` after its last entry.
pub(super) fn splice(
    archive: &Directory<'_>,
    dex_files: &[NewDex<'_>],
    packing: Packing,
) -> Result<Vec<u8>> {
    if let Some(dex) = dex_files.iter().find(|dex| archive.find(dex.name.as_bytes()).is_some()) {
        return Err(Error::new(
            ErrorKind::InvalidInput,
            format_args!("it has a {} already", dex.name),
        ));
    }
    let count = u16::try_from(archive.entries.len() + dex_files.len()).map_err(|_| {
        Error::new(ErrorKind::LimitExceeded, "it would have more than 65,535 entries")
    })?;
    let packed =
        pack(dex_files, packing).map_err(|error| Error::new(ErrorKind::InvalidInput, error))?;
    let additions = Directory::parse(&packed)?;

    let mut out = Vec::with_capacity(archive.bytes.len() + packed.len() + LARGE_PAGE);
    let mut records = copy_entries(archive, &mut out)?;
    records.extend(copy_entries(&additions, &mut out)?);
    // Android finds the signing block by looking just before the central directory.
    out.extend_from_slice(&archive.bytes[archive.trailer.clone()]);

    let mut end_record = archive.end_record.to_vec();
    for at in end::COUNTS {
        put(&mut end_record, at, &count.to_le_bytes());
    }
    put(&mut end_record, end::DIRECTORY_SIZE, &(records.len() as u32).to_le_bytes());
    put(&mut end_record, end::DIRECTORY_OFFSET, &(out.len() as u32).to_le_bytes());
    out.extend(records);
    out.extend(end_record);
    Ok(out)
}

/// A ZIP file of only the DEX files. It holds nothing of the time or the system.
fn pack(dex_files: &[NewDex<'_>], packing: Packing) -> io::Result<Vec<u8>> {
    let method = match packing {
        Packing::Deflated => CompressionMethod::Deflated,
        Packing::Stored => CompressionMethod::Stored,
    };
    let options = SimpleFileOptions::default()
        .compression_method(method)
        .last_modified_time(DateTime::default())
        .system(System::Unix)
        .unix_permissions(0o644);
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for dex in dex_files {
        zip.start_file(dex.name, options)?;
        zip.write_all(dex.bytes)?;
    }
    Ok(zip.finish()?.into_inner())
}

/// Appends the entries of `archive` to `out`, and returns their records with the new offsets.
fn copy_entries(archive: &Directory<'_>, out: &mut Vec<u8>) -> Result<Vec<u8>> {
    let mut offsets = vec![0; archive.entries.len()];
    let mut copied = 0;
    for entry in archive.in_file_order() {
        // Some tools strip an entry by only dropping its record. What they left stays too.
        out.extend_from_slice(&archive.bytes[copied..entry.header.start]);
        offsets[entry.index] = out.len() as u32;
        copy_aligned(archive.bytes, entry, out)?;
        copied = entry.data.end;
        if out.len() > MAX_FILE_SIZE {
            return Err(past_limit("it would be larger than"));
        }
    }
    let mut records = Vec::new();
    for (entry, offset) in archive.entries.iter().zip(offsets) {
        let start = records.len();
        records.extend_from_slice(&archive.bytes[entry.record.clone()]);
        put(&mut records, start + central::ENTRY_OFFSET, &offset.to_le_bytes());
    }
    Ok(records)
}

/// Appends one entry. If its data would be misaligned, its extra field grows by zeros, which is
/// what `zipalign` does.
fn copy_aligned(bytes: &[u8], entry: &Entry<'_>, out: &mut Vec<u8>) -> Result<()> {
    let header = &bytes[entry.header.clone()];
    let header_start = out.len();
    out.extend_from_slice(header);
    let data_start = out.len().next_multiple_of(alignment(entry));
    let extra_length = half_word(header, local::EXTRA_LENGTH) + data_start - out.len();
    let extra_length = u16::try_from(extra_length).map_err(|_| {
        let name = entry.shown_name();
        Error::new(
            ErrorKind::LimitExceeded,
            format_args!("{name} has no room in its header to be aligned"),
        )
    })?;
    put(out, header_start + local::EXTRA_LENGTH, &extra_length.to_le_bytes());
    out.resize(data_start, 0);
    out.extend_from_slice(&bytes[entry.data.clone()]);
    Ok(())
}

fn alignment(entry: &Entry<'_>) -> usize {
    if !entry.is_stored {
        1
    } else if !entry.name.ends_with(b".so") {
        WORD
    } else if entry.data.start.is_multiple_of(LARGE_PAGE) {
        // Nothing but its place tells that it may be meant for a device with such pages.
        LARGE_PAGE
    } else {
        PAGE
    }
}

fn put(bytes: &mut [u8], at: usize, value: &[u8]) {
    bytes[at..at + value.len()].copy_from_slice(value);
}
