//! Making a stream readable at any offset, by unpacking it once.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering};

use super::blob::Blob;
use super::bytes::Bytes;
use super::compression::read_at_most;
use super::disk::DiskFile;
use crate::error::{Error, Result, bail};
use crate::limits::MAX_SPOOLED_SIZE;

/// So much of all streams together stays in memory, which is enough for ART's own APEX package.
const MEMORY: u64 = 64 << 20;
const PIECE: usize = 1 << 20;
/// So much of the disk is left to others.
const RESERVE: u64 = 128 << 20;

/// Is told the bytes of a stream that are unpacked so far, and all of them if that is known.
pub(crate) type Watcher = Box<dyn Fn(u64, Option<u64>) -> ControlFlow<()> + Send + Sync>;

/// Where the streams of one [`Rom`](crate::Rom) go.
#[derive(Default)]
pub(crate) struct Spool {
    in_memory: AtomicU64,
    on_disk: AtomicU64,
    watcher: Option<Watcher>,
}

impl Spool {
    pub(crate) fn watched_by(watcher: Watcher) -> Self {
        Self { watcher: Some(watcher), ..Self::default() }
    }

    /// All of `stream`, which has `size` bytes if that is known.
    pub(crate) fn keep(&self, mut stream: impl Read, size: Option<u64>) -> Result<Blob> {
        let add = |used: u64| used.checked_add(size?).filter(|&total| total <= MEMORY);
        if let (Some(size), Ok(_)) =
            (size, self.in_memory.try_update(Ordering::Relaxed, Ordering::Relaxed, add))
        {
            return Ok(Blob::new(Bytes::from(read_at_most(stream, size as usize)?)));
        }
        check_room(size.unwrap_or(0))?;
        let unwritable = |error| Error::of_system("a temporary file cannot be written", &error);
        // It has no name, so the system removes it however the program ends.
        let mut file = tempfile::tempfile().map_err(unwritable)?;
        let (mut piece, mut done) = (Vec::with_capacity(PIECE), 0);
        loop {
            piece.clear();
            let count = stream
                .by_ref()
                .take(PIECE as u64)
                .read_to_end(&mut piece)
                .map_err(Error::of_stream)? as u64;
            done += count;
            self.tell(done, if count == 0 { Some(done) } else { size })?;
            if count == 0 {
                file.set_len(done).map_err(unwritable)?;
                return Ok(DiskFile::new(file, done).into_blob());
            } else if self.on_disk.fetch_add(count, Ordering::Relaxed) > MAX_SPOOLED_SIZE {
                bail!(
                    LimitExceeded,
                    "it unpacks to more than the limit of {MAX_SPOOLED_SIZE} bytes"
                );
            }
            check_room(count)?;
            append(&mut file, &piece).map_err(unwritable)?;
        }
    }

    fn tell(&self, done: u64, total: Option<u64>) -> Result<()> {
        if self.watcher.as_ref().is_some_and(|watcher| watcher(done, total).is_break()) {
            bail!(Cancelled, "it was cancelled");
        }
        Ok(())
    }
}

/// Zeros become a hole, as an image may have gigabytes of them.
fn append(file: &mut File, piece: &[u8]) -> io::Result<()> {
    match piece.chunks(4096).all(|page| page.iter().fold(0, |any, byte| any | byte) == 0) {
        true => file.seek(SeekFrom::Current(piece.len() as i64)).map(drop),
        false => file.write_all(piece),
    }
}

pub(super) fn check_room(size: u64) -> Result<()> {
    let folder = std::env::temp_dir();
    match fs4::available_space(&folder) {
        Ok(free) if free < size.saturating_add(RESERVE) => bail!(
            LimitExceeded,
            "it must be unpacked first, and {} has only {} MiB free; set TMPDIR to a folder with more",
            folder.display(),
            free >> 20
        ),
        _ => Ok(()),
    }
}
