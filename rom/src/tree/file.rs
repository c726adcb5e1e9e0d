//! One file inside a container.

use std::io::{self, BufReader, Read};
use std::sync::{Arc, OnceLock};

use crate::data::{Blob, Bytes, Compression, Spool, read_at_most};
use crate::error::{Error, ErrorKind, Result, bail};
use crate::limits::{MAX_EXPANSION, MAX_FILE_SIZE};

type Opener<T> = Box<dyn Fn() -> Result<T> + Send + Sync>;

/// Clones share what has been unpacked of it.
#[derive(Clone)]
pub(crate) struct File(Arc<Storage>);

enum Storage {
    /// It can be read at any offset. `crc` is checked when all of it is read.
    Seekable { open: Opener<Blob>, crc: Option<u32> },
    /// It can only be unpacked from its start.
    Stream { open: Opener<Box<dyn Read>>, size: Option<u64>, spooled: OnceLock<Result<Blob>> },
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
        size: Option<u64>,
    ) -> Self {
        Self(Arc::new(Storage::Stream { open: Box::new(open), size, spooled: OnceLock::new() }))
    }

    /// One that cannot be read, for this reason.
    pub(crate) fn refused(problem: impl ToString) -> Self {
        let error = Error::new(ErrorKind::Unsupported, problem.to_string());
        Self::seekable(move || Err(error.clone()), None)
    }

    /// What it unpacks to.
    pub(crate) fn unpacked(&self, compression: Compression) -> Self {
        let packed = self.clone();
        let open = move || {
            let (stream, size): (Box<dyn Read>, _) = match &*packed.0 {
                Storage::Seekable { open, .. } => {
                    open().map(|blob| (Box::new(blob.reader()) as _, Some(blob.size())))?
                }
                Storage::Stream { open, size, .. } => (open()?, *size),
            };
            let limit = size.map_or(u64::MAX, |size| {
                size.saturating_mul(MAX_EXPANSION).saturating_add(MAX_FILE_SIZE as u64)
            });
            let mut unpacked = compression.decoder(BufReader::with_capacity(64 << 10, stream));
            let mut left = limit;
            Ok(Box::new(ReadWith(move |into: &mut [u8]| {
                let count = unpacked.read(into)?;
                let too_much = || {
                    Error::new(
                        ErrorKind::LimitExceeded,
                        format_args!("it unpacks to more than its limit of {limit} bytes"),
                    )
                };
                left =
                    left.checked_sub(count as u64).ok_or_else(|| io::Error::other(too_much()))?;
                Ok(count)
            })) as _)
        };
        Self::stream(open, None)
    }

    /// Its bytes, if any of them can be read without those before.
    pub(crate) fn as_seekable(&self) -> Result<Option<Blob>> {
        match &*self.0 {
            Storage::Seekable { open, .. } => open().map(Some),
            Storage::Stream { .. } => Ok(None),
        }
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

/// A stream that a function reads.
struct ReadWith<F>(F);

impl<F: FnMut(&mut [u8]) -> io::Result<usize>> Read for ReadWith<F> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.0(into)
    }
}
