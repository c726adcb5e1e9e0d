//! The bytes of an input: mapped or read, and taken out of gzip, xz or a .dm file.

use std::fs::{self, File};
use std::io::{self, Read};
use std::ops::Deref;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Context, Result, bail};
use memmap2::Mmap;
use oattool_reader::{Archive, Compression, FileKind, MAX_FILE_SIZE};

use super::advice;

/// Up to this size one `read` costs less than a map with its page faults.
const MOST_TO_READ: u64 = 64 << 10;
/// The same for a VDEX, which is mostly used from end to end.
const MOST_VDEX_TO_READ: u64 = 8 << 20;
/// So much of its start tells what a file is, without reading or unpacking gigabytes.
const TELLING_START: usize = 8 << 10;

pub(crate) struct Input {
    bytes: Bytes,
    /// How the file on disk is compressed.
    pub(crate) compression: Option<Compression>,
}

enum Bytes {
    Mapped(Mmap),
    Owned(Vec<u8>),
}

/// Whether `path` stands for standard input.
pub(crate) fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

impl Input {
    /// The compiled file at `path`: unpacked if it is compressed, and the VDEX if it is a .dm file.
    /// Anything that only holds such files, as an image does, is refused with the next step.
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let input = Self::open_raw(path)?.unpacked()?;
        match input.kind() {
            FileKind::Zip => match input.vdex_inside()? {
                Some(vdex) => Ok(vdex),
                None => bail!(advice::about_zip(path, &input)),
            },
            kind => advice::refuse_unusable(kind).map(|()| input),
        }
    }

    /// The contents of `path` as they are. `-` is standard input.
    pub(crate) fn open_raw(path: &Path) -> Result<Self> {
        let bytes = if is_standard_input(path) { read_standard_input()? } else { read_file(path)? };
        Ok(Self { bytes, compression: None })
    }

    /// What comes out of gzip or xz; any other input as it is.
    pub(crate) fn unpacked(self) -> Result<Self> {
        let Some(compression) = Compression::of(&self) else {
            return Ok(self);
        };
        advice::refuse_unusable(FileKind::of(&compression.peek(&self, TELLING_START)))?;
        Ok(Self { bytes: Bytes::Owned(compression.unpack(&self)?), compression: Some(compression) })
    }

    /// The VDEX, if this is a .dm file that has one.
    pub(crate) fn vdex_inside(&self) -> Result<Option<Self>> {
        let Ok(archive) = Archive::parse(self) else {
            return Ok(None);
        };
        Ok(archive.read_vdex()?.map(Self::from))
    }

    pub(crate) fn kind(&self) -> FileKind {
        FileKind::of(self)
    }

    /// Whether it only holds the place of a file, as a Git LFS pointer does.
    pub(crate) fn is_stand_in(&self) -> bool {
        matches!(self.kind(), FileKind::LfsPointer | FileKind::LinkAsText | FileKind::Empty)
    }
}

/// For what was taken out of an archive or a package.
impl From<Vec<u8>> for Input {
    fn from(bytes: Vec<u8>) -> Self {
        Self { bytes: Bytes::Owned(bytes), compression: None }
    }
}

fn read_file(path: &Path) -> Result<Bytes> {
    // Asked first, because opening a named pipe would wait for a writer.
    let metadata = fs::metadata(path).context("cannot be opened")?;
    if metadata.is_dir() {
        bail!("is a folder, not a file");
    } else if !metadata.is_file() {
        bail!("is not a regular file; to read from a pipe, name `-`");
    }
    let file = File::open(path).context("cannot be opened")?;
    let is_vdex = path.extension().is_some_and(|extension| extension == "vdex");
    let most = if is_vdex { MOST_VDEX_TO_READ } else { MOST_TO_READ };
    if metadata.len() <= most {
        let mut bytes = Vec::with_capacity(metadata.len() as usize);
        file.take(metadata.len()).read_to_end(&mut bytes).context("cannot be read")?;
        return Ok(Bytes::Owned(bytes));
    }
    // SAFETY: the map is read-only, and oattool replaces files by renaming, never in place.
    // That another process might truncate the file meanwhile is the risk of every map.
    #[allow(unsafe_code)]
    let map = unsafe { Mmap::map(&file) };
    if map.is_err() {
        // Under a cap on memory, a partition's image is too large even to be mapped.
        read_usable_start(&file)?;
    }
    Ok(Bytes::Mapped(map.context("cannot be read")?))
}

fn read_standard_input() -> Result<Bytes> {
    static IS_USED_UP: AtomicBool = AtomicBool::new(false);
    if IS_USED_UP.swap(true, Ordering::Relaxed) {
        bail!("standard input can be read only once");
    }
    let mut stdin = io::stdin().lock();
    let mut bytes = read_usable_start(&mut stdin)?;
    let room = (MAX_FILE_SIZE - bytes.len()) as u64;
    stdin.by_ref().take(room).read_to_end(&mut bytes).context("cannot be read")?;
    if stdin.read(&mut [0]).context("cannot be read")? > 0 {
        bail!("larger than the limit of {MAX_FILE_SIZE} bytes");
    }
    Ok(Bytes::Owned(bytes))
}

/// The first bytes of a file. Fails if they show that no command takes it.
fn read_usable_start(file: impl Read) -> Result<Vec<u8>> {
    let mut start = Vec::new();
    file.take(TELLING_START as u64).read_to_end(&mut start).context("cannot be read")?;
    advice::refuse_unusable(FileKind::of(&start))?;
    Ok(start)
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
