//! The DEX files of an APK or JAR, and the VDEX of a .dm file.
//!
//! Follows ART's `libdexfile/dex/dex_file_loader.cc`.

use std::io::{Cursor, Read};

use oattool_dex::Dex;
use oattool_rom::internal::read_at_most;
use zip::read::ZipFile;
use zip::{CompressionMethod, ZipArchive};

use crate::base::error::bail;
use crate::base::limits::{MAX_DEX_FILES, MAX_FILE_SIZE};
use crate::base::{Error, ErrorKind, FileOffset, Result};
use crate::tables::Record;

/// The first version in which one file may hold several DEX files.
const CONTAINER_MAGIC: &[u8; 8] = b"dex\n041\0";
/// The entry in which a dex metadata file keeps its VDEX.
const VDEX_ENTRY: &str = "primary.vdex";

type Zip<'a> = ZipArchive<Cursor<&'a [u8]>>;

/// An APK, JAR or .dm file, borrowed.
#[derive(Clone)]
pub struct Archive<'a> {
    bytes: &'a [u8],
    zip: Zip<'a>,
    dex_files: Vec<ArchiveDex>,
}

/// One DEX of an [`Archive`]: an entry, or a member of an entry that is a DEX 041 container.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ArchiveDex {
    name: String,
    checksum: u32,
    /// The name of the ZIP entry that holds it.
    entry: String,
    offset: usize,
}

impl ArchiveDex {
    /// `classes.dex`, `classes2.dex` and so on, as a DEX location names it. Each member of a
    /// container takes a number, so after one this is no longer the name of a ZIP entry.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Where its header lies in what [`Archive::read`] gives, for [`Dex::parse_at`]. This is 0 but
    /// for the later members of a container.
    pub fn offset(&self) -> usize {
        self.offset
    }

    /// What OAT and VDEX store as its location checksum: the entry's CRC-32, plus its position
    /// within a container.
    pub fn checksum(&self) -> u32 {
        self.checksum
    }
}

impl<'a> Archive<'a> {
    /// Reads the directory of a ZIP file, and the start of each DEX entry.
    pub fn parse(bytes: &'a [u8]) -> Result<Self> {
        let zip = match ZipArchive::new(Cursor::new(bytes)) {
            Ok(zip) => zip,
            Err(error) if bytes.starts_with(b"PK") => bail!(Damaged, "not an APK or JAR: {error}"),
            Err(error) => bail!(WrongFormat, "not an APK or JAR: {error}"),
        };
        let mut archive = Self { bytes, zip, dex_files: Vec::new() };
        archive.dex_files = archive.list_dex_files()?;
        Ok(archive)
    }

    fn list_dex_files(&self) -> Result<Vec<ArchiveDex>> {
        let mut dex_files = Vec::new();
        let mut total: u64 = 0;
        // ART stops at the first number that is missing.
        for entry in (0..MAX_DEX_FILES).map(Self::entry_name) {
            let Some(index) = self.zip.index_for_name(&entry) else { break };
            let Ok(listed) = self.zip.by_index_data(index) else { break };
            total = total.saturating_add(listed.size());
            if total > MAX_FILE_SIZE as u64 {
                bail!(
                    LimitExceeded,
                    "its DEX files unpack to more than the limit of {MAX_FILE_SIZE} bytes"
                );
            }
            // An entry that cannot be read counts as one DEX, and fails when it is asked for.
            let offsets = self.member_offsets(&entry).unwrap_or_else(|| vec![0]);
            if dex_files.len() + offsets.len() > MAX_DEX_FILES {
                bail!(LimitExceeded, "it has more than the limit of {MAX_DEX_FILES} DEX files");
            }
            for (position, offset) in (0..).zip(offsets) {
                let name = Self::entry_name(dex_files.len());
                let checksum = listed.crc32().wrapping_add(position);
                dex_files.push(ArchiveDex { name, checksum, entry: entry.clone(), offset });
            }
        }
        Ok(dex_files)
    }

    /// Where each member starts, if `entry` is a container.
    fn member_offsets(&self, entry: &str) -> Option<Vec<usize>> {
        let mut magic = [0; CONTAINER_MAGIC.len()];
        open(&mut self.zip.clone(), entry).ok()?.read_exact(&mut magic).ok()?;
        if !magic.starts_with(b"dex\n") || &magic < CONTAINER_MAGIC {
            return None;
        }
        let container = self.unpack(entry).ok()?;
        let (mut offsets, mut offset) = (Vec::new(), 0);
        for member in Dex::parse_all(&container).ok()? {
            offsets.push(offset);
            offset += member.bytes().len();
        }
        Some(offsets)
    }

    /// The name of the DEX at this position: `classes.dex` for 0, `classes2.dex` for 1.
    pub fn entry_name(position: usize) -> String {
        match position {
            0 => "classes.dex".to_owned(),
            _ => format!("classes{}.dex", position.saturating_add(1)),
        }
    }

    /// The DEX files, in ART's order. None if they were stripped, as in much firmware.
    pub fn dex_files(&self) -> &[ArchiveDex] {
        &self.dex_files
    }

    /// The DEX that has the name in `record`'s location, whatever its checksum.
    pub fn dex_for(&self, record: &Record<'_>) -> Option<&ArchiveDex> {
        self.dex_files.iter().find(|entry| entry.name.as_bytes() == record.archive_and_entry().1)
    }

    /// Unpacks the entry that holds a DEX, and checks its CRC-32. For a member of a container that
    /// is the whole container; see [`ArchiveDex::offset`].
    pub fn read(&self, entry: &ArchiveDex) -> Result<Vec<u8>> {
        self.unpack(&entry.entry)
    }

    /// The same bytes where they lie in the file, unchecked. `None` if the entry is compressed.
    pub fn stored(&self, entry: &ArchiveDex) -> Option<(FileOffset, &'a [u8])> {
        let mut zip = self.zip.clone();
        let file = open(&mut zip, &entry.entry).ok()?;
        if file.compression() != CompressionMethod::Stored {
            return None;
        }
        let start = usize::try_from(file.data_start()?).ok()?;
        Some((FileOffset::new(start), self.bytes.get(start..)?.get(..file.size() as usize)?))
    }

    /// Unpacks the VDEX of a dex metadata (.dm) file. `None` if there is none.
    pub fn read_vdex(&self) -> Result<Option<Vec<u8>>> {
        self.zip.index_for_name(VDEX_ENTRY).map(|_| self.unpack(VDEX_ENTRY)).transpose()
    }

    fn unpack(&self, name: &str) -> Result<Vec<u8>> {
        let mut zip = self.zip.clone();
        let file = open(&mut zip, name)?;
        if file.size() > MAX_FILE_SIZE as u64 {
            bail!(LimitExceeded, "{name}: unpacks to more than the limit of {MAX_FILE_SIZE} bytes");
        }
        let size = file.size() as usize;
        read_at_most(file, size).map_err(|error| Error::of_container(error).within(name))
    }
}

fn open<'z, 'a>(zip: &'z mut Zip<'a>, name: &str) -> Result<ZipFile<'z, Cursor<&'a [u8]>>> {
    zip.by_name(name).map_err(|error| Error::new(ErrorKind::Damaged, error).within(name))
}

impl std::fmt::Debug for Archive<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Archive").field("dex_files", &self.dex_files).finish_non_exhaustive()
    }
}
