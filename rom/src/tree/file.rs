//! One file inside a container.

use std::io::Read;
use std::sync::{Arc, OnceLock};

use crate::data::{Blob, Bytes, Spool, read_at_most};
use crate::error::{Error, Result, bail};
use crate::limits::MAX_FILE_SIZE;

type Opener<T> = Box<dyn Fn() -> Result<T> + Send + Sync>;

/// Clones share what has been unpacked of it.
#[derive(Clone)]
pub(crate) struct File(Arc<Storage>);

enum Storage {
    /// It can be read at any offset. `crc` is checked when all of it is read.
    Seekable { open: Opener<Blob>, crc: Option<u32> },
    /// It can only be unpacked from its start.
    Stream { open: Opener<Box<dyn Read>>, size: u64, spooled: OnceLock<Result<Blob>> },
}

impl File {
    pub(crate) fn of(blob: Blob) -> Self {
        Self::seekable(move || Ok(blob.clone()), None)
    }

    pub(crate) fn seekable(
        open: impl Fn() -> Result<Blob> + Send + Sync + 'static,
        crc: Option<u32>,
    ) -> Self {
        Self(Arc::new(Storage::Seekable { open: Box::new(open), crc }))
    }

    pub(crate) fn stream(
        open: impl Fn() -> Result<Box<dyn Read>> + Send + Sync + 'static,
        size: u64,
    ) -> Self {
        Self(Arc::new(Storage::Stream { open: Box::new(open), size, spooled: OnceLock::new() }))
    }

    /// All of it.
    pub(crate) fn read(&self) -> Result<Bytes> {
        match &*self.0 {
            Storage::Seekable { open, crc } => {
                let bytes = open()?.all()?;
                if crc.is_some_and(|crc| crc != crc32fast::hash(&bytes)) {
                    bail!(Damaged, "it is damaged: its CRC-32 is not the one in the ZIP file");
                }
                Ok(bytes)
            }
            Storage::Stream { open, spooled, .. } => match spooled.get() {
                Some(blob) => blob.clone()?.all(),
                None => Ok(read_at_most(open()?, MAX_FILE_SIZE)?.into()),
            },
        }
    }

    /// Up to `length` bytes from its start.
    pub(crate) fn start(&self, length: usize) -> Result<Bytes> {
        match &*self.0 {
            Storage::Seekable { open, .. } => open()?.start(length),
            Storage::Stream { open, .. } => {
                let mut start = Vec::new();
                open()?.take(length as u64).read_to_end(&mut start).map_err(Error::of_stream)?;
                Ok(start.into())
            }
        }
    }

    /// It in a form that can be read at any offset. A stream goes to the `spool`, once.
    pub(crate) fn blob(&self, spool: &Spool) -> Result<Blob> {
        match &*self.0 {
            Storage::Seekable { open, .. } => open(),
            Storage::Stream { open, size, spooled } => {
                spooled.get_or_init(|| spool.keep(open()?, *size)).clone()
            }
        }
    }
}
