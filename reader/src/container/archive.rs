//! The DEX files of an APK or JAR. Follows ART's `libdexfile/dex/dex_file_loader.cc`.

use std::io::Cursor;

use zip::ZipArchive;

use super::compression::read_at_most;
use crate::base::error::bail;
use crate::base::limits::{MAX_DEX_FILES, MAX_FILE_SIZE};
use crate::base::{Error, ErrorKind, Result};
use crate::tables::Record;

/// An APK or JAR, borrowed.
#[derive(Clone)]
pub struct Archive<'a> {
    zip: ZipArchive<Cursor<&'a [u8]>>,
    dex_files: Vec<ArchiveDex>,
}

/// One DEX entry of an [`Archive`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ArchiveDex {
    name: String,
    checksum: u32,
    size: usize,
}

impl ArchiveDex {
    /// `classes.dex`, `classes2.dex` and so on.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Where its header lies in what [`Archive::read`] gives.
    pub fn offset(&self) -> usize {
        0
    }

    /// The entry's CRC-32, which OAT and VDEX store as the location checksum.
    pub fn checksum(&self) -> u32 {
        self.checksum
    }
}

impl<'a> Archive<'a> {
    /// Reads the directory of a ZIP file.
    pub fn parse(bytes: &'a [u8]) -> Result<Self> {
        let zip = match ZipArchive::new(Cursor::new(bytes)) {
            Ok(zip) => zip,
            Err(error) if bytes.starts_with(b"PK") => bail!(Damaged, "not an APK or JAR: {error}"),
            Err(error) => bail!(WrongFormat, "not an APK or JAR: {error}"),
        };
        let mut dex_files = Vec::new();
        let mut total: u64 = 0;
        // ART stops at the first number that is missing.
        for name in (0..MAX_DEX_FILES).map(Self::entry_name) {
            let Some(entry) =
                zip.index_for_name(&name).and_then(|index| zip.by_index_data(index).ok())
            else {
                break;
            };
            total = total.saturating_add(entry.size());
            if total > MAX_FILE_SIZE as u64 {
                bail!(
                    LimitExceeded,
                    "its DEX files unpack to more than the limit of {MAX_FILE_SIZE} bytes"
                );
            }
            dex_files.push(ArchiveDex {
                name,
                checksum: entry.crc32(),
                size: entry.size() as usize,
            });
        }
        Ok(Self { zip, dex_files })
    }

    /// The name of the DEX at this position: `classes.dex` for 0, `classes2.dex` for 1.
    pub fn entry_name(position: usize) -> String {
        match position {
            0 => "classes.dex".to_owned(),
            _ => format!("classes{}.dex", position.saturating_add(1)),
        }
    }

    /// The DEX entries, in ART's order. None if they were stripped, as in much firmware.
    pub fn dex_files(&self) -> &[ArchiveDex] {
        &self.dex_files
    }

    /// The entry that has the name in `record`'s location, whatever its checksum.
    pub fn dex_for(&self, record: &Record<'_>) -> Option<&ArchiveDex> {
        self.dex_files.iter().find(|entry| entry.name.as_bytes() == record.archive_and_entry().1)
    }

    /// Unpacks one entry, and checks its CRC-32.
    pub fn read(&self, entry: &ArchiveDex) -> Result<Vec<u8>> {
        let mut zip = self.zip.clone();
        let file = zip.by_name(&entry.name).map_err(|error| Error::new(ErrorKind::Damaged, error));
        file.and_then(|file| read_at_most(file, entry.size))
            .map_err(|error| error.within(&entry.name))
    }
}

impl std::fmt::Debug for Archive<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Archive").field("dex_files", &self.dex_files).finish_non_exhaustive()
    }
}
