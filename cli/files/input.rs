//! The bytes of an input file: mapped, read, or unpacked from gzip or xz.

use std::fs::{self, File};
use std::io::Read;
use std::ops::Deref;
use std::path::Path;

use anyhow::{Context, Result, bail};
use memmap2::Mmap;
use oattool_reader::{Compression, FileKind};

/// Up to this size one `read` costs less than a map with its page faults.
const MOST_TO_READ: u64 = 64 << 10;
/// The same for a VDEX, which is mostly used from end to end.
const MOST_VDEX_TO_READ: u64 = 8 << 20;

pub(crate) struct Input {
    bytes: Bytes,
    /// How the file on disk is compressed.
    pub(crate) compression: Option<Compression>,
}

enum Bytes {
    Mapped(Mmap),
    Owned(Vec<u8>),
}

impl Input {
    /// The contents of `path`, unpacked if they are compressed.
    pub(crate) fn open(path: &Path) -> Result<Self> {
        Self::open_raw(path)?.unpacked()
    }

    /// The contents of `path` as they are.
    pub(crate) fn open_raw(path: &Path) -> Result<Self> {
        // Asked first, because opening a named pipe would wait for a writer.
        let metadata = fs::metadata(path).context("cannot be opened")?;
        if !metadata.is_file() {
            bail!(if metadata.is_dir() {
                "is a folder, not a file"
            } else {
                "is not a regular file"
            });
        }
        let file = File::open(path).context("cannot be opened")?;
        let is_vdex = path.extension().is_some_and(|extension| extension == "vdex");
        let most = if is_vdex { MOST_VDEX_TO_READ } else { MOST_TO_READ };
        let bytes = if metadata.len() <= most {
            let mut bytes = Vec::with_capacity(metadata.len() as usize);
            file.take(metadata.len()).read_to_end(&mut bytes).context("cannot be read")?;
            Bytes::Owned(bytes)
        } else {
            // SAFETY: the map is read-only, and oattool replaces files by renaming, never in place.
            // That another process might truncate the file meanwhile is the risk of every map.
            #[allow(unsafe_code)]
            Bytes::Mapped(unsafe { Mmap::map(&file) }.context("cannot be read")?)
        };
        Ok(Self { bytes, compression: None })
    }

    pub(crate) fn unpacked(self) -> Result<Self> {
        let Some(compression) = Compression::of(&self) else {
            return Ok(self);
        };
        Ok(Self { bytes: Bytes::Owned(compression.unpack(&self)?), compression: Some(compression) })
    }

    pub(crate) fn kind(&self) -> FileKind {
        FileKind::of(self)
    }
}

impl Deref for Input {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match &self.bytes {
            Bytes::Mapped(map) => map,
            Bytes::Owned(bytes) => bytes,
        }
    }
}
