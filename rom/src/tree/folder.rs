//! One folder inside a container.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::sync::{Arc, LazyLock};

use super::file::File;
use crate::error::Result;

/// What a folder holds, by name.
pub(crate) type Entries = BTreeMap<OsString, Node>;

type Lister = Box<dyn FnOnce() -> Result<Entries> + Send>;

#[derive(Clone)]
pub(crate) enum Node {
    File(File),
    Folder(Folder),
    /// The file has the path that it leads to.
    Link(File),
}

/// Clones share its entries.
#[derive(Clone)]
pub(crate) struct Folder(Arc<LazyLock<Result<Entries>, Lister>>);

impl Folder {
    pub(crate) fn of(entries: Entries) -> Self {
        Self::lazy(|| Ok(entries))
    }

    pub(crate) fn lazy(list: impl FnOnce() -> Result<Entries> + Send + 'static) -> Self {
        Self(Arc::new(LazyLock::new(Box::new(list))))
    }

    pub(crate) fn entries(&self) -> Result<&Entries> {
        (**self.0).as_ref().map_err(Clone::clone)
    }

    /// The folder of this name in it, if it has one and can be listed.
    pub(crate) fn folder(&self, name: &str) -> Option<&Self> {
        match self.entries().ok()?.get(name.as_ref() as &std::ffi::OsStr)? {
            Node::Folder(folder) => Some(folder),
            _ => None,
        }
    }

    /// The file of this name in it, if there is one.
    pub(crate) fn file(&self, name: &str) -> Result<Option<&File>> {
        Ok(match self.entries()?.get(name.as_ref() as &std::ffi::OsStr) {
            Some(Node::File(file)) => Some(file),
            _ => None,
        })
    }
}

/// A name from a container as one part of a path. `None` if it could lead out of its folder.
pub(crate) fn name_from(bytes: &[u8]) -> Option<OsString> {
    let is_special = |byte: &u8| matches!(byte, b'/' | 0) || cfg!(windows) && b"\\:".contains(byte);
    if matches!(bytes, b"" | b"." | b"..") || bytes.iter().any(is_special) {
        return None;
    }
    #[cfg(unix)]
    return Some(std::os::unix::ffi::OsStringExt::from_vec(bytes.to_vec()));
    #[cfg(not(unix))]
    return Some(String::from_utf8_lossy(bytes).into_owned().into());
}
