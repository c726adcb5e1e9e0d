//! One file that may have classes for a class path.

use std::fmt;
use std::sync::{Arc, LazyLock};

use oattool_dex::deodex::{DalvikOdex, Library, Runtime, SharedBytes};

use super::requirement::{Dependency, runtime_of_oat};
use crate::base::error::bail;
use crate::base::{Error, ErrorKind, Result};
use crate::container::{Archive, FileKind};
use crate::format::Isa;
use crate::oat::Oat;

/// Why the bytes of a lazy [`ClassFile`] could not be had.
pub type LoadError = Box<dyn std::error::Error + Send + Sync>;

type LazyContents = LazyLock<Result<Contents>, Box<dyn FnOnce() -> Result<Contents> + Send>>;

/// A boot OAT file, a Dalvik ODEX, a library's OAT file, a JAR that has its DEX, or a DEX.
///
/// Clones share the bytes and all that has been learnt from them, so a firmware's files are read
/// once however many apps need them.
#[derive(Clone)]
pub struct ClassFile {
    name: Arc<str>,
    /// It has been read, so its name is no reason to pass it over.
    pub(super) is_eager: bool,
    contents: Arc<LazyContents>,
}

pub(super) struct Contents {
    pub(super) kind: Kind,
    pub(super) members: Vec<Member>,
}

pub(super) enum Kind {
    Oat(OatFacts),
    Dalvik(Vec<Dependency>),
    /// A JAR or a DEX, which says nothing of its build.
    Plain,
}

#[derive(Clone, Copy)]
pub(super) struct OatFacts {
    pub(super) runtime: Option<Runtime>,
    pub(super) isa: Isa,
    pub(super) is_boot: bool,
    /// Of a boot file its own checksum; of another, that of the boot file it was compiled against.
    pub(super) boot_checksum: u32,
}

/// One DEX of a file.
pub(super) struct Member {
    pub(super) library: Library,
    pub(super) signature: [u8; 20],
}

impl ClassFile {
    /// Reads the headers of a file, and unpacks the DEX files of a JAR. `name` is for messages.
    pub fn parse(name: &str, bytes: SharedBytes) -> Result<Self> {
        let contents = Contents::parse(&bytes)?;
        let contents = Arc::new(LazyContents::new(Box::new(|| Ok(contents))));
        Ok(Self { name: name.into(), is_eager: true, contents })
    }

    /// A file that is loaded only if a class is needed and `name`, its path or file name, suggests
    /// that it may help.
    pub fn lazy(
        name: &str,
        load: impl FnOnce() -> std::result::Result<SharedBytes, LoadError> + Send + 'static,
    ) -> Self {
        let read = move || match load() {
            Ok(bytes) => Contents::parse(&bytes),
            Err(error) => Err(Error::new(ErrorKind::MissingCompanion, error)),
        };
        let contents = Arc::new(LazyContents::new(Box::new(read)));
        Self { name: name.into(), is_eager: false, contents }
    }

    /// The name that it was given.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub(super) fn contents(&self) -> Result<&Contents> {
        (**self.contents).as_ref().map_err(Clone::clone)
    }
}

impl fmt::Debug for ClassFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("ClassFile").field(&self.name).finish()
    }
}

impl Contents {
    fn parse(holder: &SharedBytes) -> Result<Self> {
        let bytes = (**holder).as_ref();
        let mut members = Vec::new();
        let kind = match FileKind::of(bytes) {
            FileKind::Oat => {
                let oat = Oat::parse(bytes)?;
                let runtime = runtime_of_oat(oat.layout_version());
                for index in 0..runtime.map_or(0, |_| oat.records().len()) {
                    if let Some(dex) = oat.dex(index, None)? {
                        let offset = dex.bytes().as_ptr().addr() - bytes.as_ptr().addr();
                        members.push(Member::new(holder.clone(), offset)?);
                    }
                }
                let is_boot = oat.is_boot();
                let of_its_boot = oat.boot_oat_checksum().unwrap_or_default();
                let boot_checksum = if is_boot { oat.checksum() } else { of_its_boot };
                Kind::Oat(OatFacts { runtime, isa: oat.isa(), is_boot, boot_checksum })
            }
            FileKind::DalvikOdex => {
                let odex = DalvikOdex::parse(bytes)?;
                members.push(Member::new(holder.clone(), odex.dex_offset())?);
                Kind::Dalvik(Dependency::list_of(&odex))
            }
            FileKind::Zip => {
                let archive = Archive::parse(bytes)?;
                for entry in archive.dex_files().iter().filter(|entry| entry.offset() == 0) {
                    members.push(Member::new(Arc::new(archive.read(entry)?), 0)?);
                }
                Kind::Plain
            }
            FileKind::Dex => {
                members.push(Member::new(holder.clone(), 0)?);
                Kind::Plain
            }
            kind => bail!(WrongFormat, "not an OAT, ODEX, JAR or DEX file: it is {kind}"),
        };
        Ok(Self { kind, members })
    }

    pub(super) fn libraries(&self) -> impl Iterator<Item = Library> {
        self.members.iter().map(|member| member.library.clone())
    }
}

impl Member {
    fn new(holder: SharedBytes, offset: usize) -> Result<Self> {
        let library = Library::new(holder, offset)?;
        Ok(Self { signature: library.dex()?.signature(), library })
    }
}
