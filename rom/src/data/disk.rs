//! A file on the disk.

use std::fs::{self, File};
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use memmap2::Mmap;

use super::blob::{Blob, ReadAt};
use super::bytes::Bytes;
use crate::error::{Error, Result, bail};

/// Up to this size one `read` costs less than a map with its page faults. Windows does not replace
/// a file that is mapped, so there all that may be edited is read.
const MOST_TO_READ: u64 = if cfg!(windows) { 512 << 20 } else { 64 << 10 };

/// An open file, read piece by piece.
pub(crate) struct DiskFile {
    file: Mutex<File>,
    size: u64,
}

impl DiskFile {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let cannot_open = |error| Error::of_system("cannot be opened", &error);
        // Asked first, because opening a named pipe would wait for a writer.
        let metadata = fs::metadata(path).map_err(cannot_open)?;
        if metadata.is_dir() {
            bail!(WrongFormat, "is a folder, not a file");
        } else if !metadata.is_file() {
            bail!(Special, "is not a regular file");
        }
        Ok(Self::new(File::open(path).map_err(cannot_open)?, metadata.len()))
    }

    pub(super) fn new(file: File, size: u64) -> Self {
        Self { file: Mutex::new(file), size }
    }

    /// Maps it, unless it is small. Under a cap on memory, a large one is read piece by piece.
    pub(crate) fn into_blob(self) -> Blob {
        match (self.size > MOST_TO_READ).then(|| self.map()).flatten() {
            Some(mapped) => Blob::new(mapped),
            None => Blob::new(self),
        }
    }

    fn map(&self) -> Option<Bytes> {
        let file = self.file.lock().ok()?;
        // SAFETY: the map is read-only, and oattool replaces files by renaming, never in place.
        // That another process might truncate the file meanwhile is the risk of every map.
        #[allow(unsafe_code)]
        let map = unsafe { Mmap::map(&*file) };
        map.ok().map(Bytes::mapped)
    }
}

impl ReadAt for DiskFile {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, offset: u64, into: &mut [u8]) -> Result<()> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        let read = file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(into));
        read.map_err(|error| Error::of_system("cannot be read", &error))
    }
}
