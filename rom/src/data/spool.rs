//! Making a stream readable at any offset, by unpacking it once.

use std::io::{self, Read};
use std::sync::atomic::{AtomicU64, Ordering};

use super::blob::Blob;
use super::compression::read_at_most;
use super::disk::DiskFile;
use crate::data::bytes::Bytes;
use crate::error::{Error, Result};

/// So much of all streams together stays in memory, which is enough for ART's own APEX package.
const MEMORY: u64 = 64 << 20;

/// Where the streams of one [`Rom`](crate::Rom) go.
#[derive(Default)]
pub(crate) struct Spool {
    in_memory: AtomicU64,
}

impl Spool {
    /// All of `stream`, which has `size` bytes.
    pub(crate) fn keep(&self, stream: impl Read, size: u64) -> Result<Blob> {
        let add = |used: u64| used.checked_add(size).filter(|&total| total <= MEMORY);
        if self.in_memory.try_update(Ordering::Relaxed, Ordering::Relaxed, add).is_ok() {
            return Ok(Blob::new(Bytes::from(read_at_most(stream, size as usize)?)));
        }
        // It has no name, so the system removes it however the program ends.
        let mut file = tempfile::tempfile()
            .map_err(|error| Error::of_system("no temporary file can be made", &error))?;
        let size = io::copy(&mut stream.take(size), &mut file).map_err(Error::of_stream)?;
        Ok(DiskFile::new(file, size).into_blob())
    }
}
