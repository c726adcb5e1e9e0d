//! The bytes of an input: as they are, or taken out of gzip, xz or a .dm or .sdm file.

use std::ops::Deref;
use std::path::{Path, PathBuf};

use oattool_reader::{Archive, Compression, FileKind};
use oattool_rom::{Bytes, Rom};

use super::lister::Files;
use super::refusal::{about_zip, refuse_unusable};
use crate::report::{Result, bail};

/// So much of its start tells what a file is, without reading or unpacking gigabytes.
const TELLING_START: usize = 8 << 10;

/// One file with its contents, which it derefs to. Clones share them.
#[derive(Clone, Debug)]
pub struct Input {
    path: PathBuf,
    bytes: Bytes,
    compression: Option<Compression>,
}

impl Files {
    /// The compiled file at `path`: unpacked if it is compressed, and taken out of a .dm or .sdm file.
    /// Anything that only holds such files is refused with the next step.
    pub(crate) fn open(&self, path: &Path) -> Result<Input> {
        let input = self.open_raw(path)?.unpacked()?;
        match input.kind() {
            FileKind::Zip => match input.compiled_inside()? {
                Some(compiled) => Ok(compiled),
                None => bail!(WrongFormat, "{}", about_zip(self, path, &input)),
            },
            kind => refuse_unusable(kind).map(|()| input),
        }
    }

    /// The contents of `path` as they are.
    pub(crate) fn open_raw(&self, path: &Path) -> Result<Input> {
        let bytes = self.read(path).or_else(|error| {
            // Under a cap on memory, a partition's image is too large even to be mapped.
            if let Ok(start) = self.read_start(path, TELLING_START) {
                refuse_unusable(FileKind::of(&start))?;
            }
            Err(crate::report::Error::from(error))
        })?;
        self.input_of(path, bytes)
    }

    fn input_of(&self, path: &Path, bytes: Bytes) -> Result<Input> {
        let bytes = if self.is_copying { bytes.unmapped()? } else { bytes };
        Ok(Input { path: path.to_owned(), bytes, compression: None })
    }

    /// The APK or JAR at `path`, for the sake of its DEX files. It may lack its other entries.
    pub(crate) fn open_archive(&self, path: &Path) -> Result<Input> {
        let bytes = self
            .read_entries(path, |name| name.starts_with(b"classes") && name.ends_with(b".dex"))?;
        self.input_of(path, bytes)
    }

    /// What `path` is, or unpacks to, by its start alone. An OAT file is only [`FileKind::Elf`] here.
    pub(crate) fn kind_by_start(&self, path: &Path) -> Result<FileKind> {
        let start = self.read_start(path, TELLING_START)?;
        Ok(match Compression::of(&start) {
            Some(compression) => FileKind::of(&compression.peek(&self.read(path)?, TELLING_START)),
            None => FileKind::of(&start),
        })
    }
}

impl Input {
    /// Where it was read from.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What it is, by its contents.
    pub fn kind(&self) -> FileKind {
        FileKind::of(self)
    }

    /// How the file at its path is compressed. The contents here are unpacked.
    pub fn compression(&self) -> Option<Compression> {
        self.compression
    }

    /// What comes out of gzip or xz; any other input as it is.
    pub(crate) fn unpacked(self) -> Result<Self> {
        let Some(compression) = Compression::of(&self) else {
            return Ok(self);
        };
        refuse_unusable(FileKind::of(&compression.peek(&self, TELLING_START)))?;
        Ok(Self {
            bytes: compression.unpack(&self)?.into(),
            compression: Some(compression),
            ..self
        })
    }

    /// The VDEX if this is a .dm file that has one, and the OAT file if it is an .sdm file.
    pub(super) fn compiled_inside(&self) -> Result<Option<Self>> {
        let Ok(archive) = Archive::parse(self) else {
            return Ok(None);
        };
        let inside = |bytes: Bytes| Self { bytes, compression: None, ..self.clone() };
        if let Some(vdex) = archive.read_vdex()? {
            return Ok(Some(inside(vdex.into())));
        }
        let mut own = Rom::new();
        own.insert("sdm", self.bytes.clone());
        match own.read(Path::new("sdm!/primary.odex")) {
            Err(error) if error.kind() == oattool_rom::ErrorKind::Damaged => Err(error.into()),
            read => Ok(read.ok().map(inside)),
        }
    }

    /// Whether it only holds the place of a file, as a Git LFS pointer does.
    pub(crate) fn is_stand_in(&self) -> bool {
        self.kind().is_stand_in()
    }
}

impl Deref for Input {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes
    }
}

impl AsRef<[u8]> for Input {
    fn as_ref(&self) -> &[u8] {
        self
    }
}
