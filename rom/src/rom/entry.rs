//! What a folder holds.

use std::fs::FileType;
use std::path::{Path, PathBuf};

use crate::tree::Node;

/// What lies at a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// A regular file.
    File,
    /// A folder.
    Folder,
    /// A symbolic link.
    Link,
    /// A pipe, a socket or a device.
    Special,
}

/// One entry of a folder.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    pub(super) path: PathBuf,
    pub(super) kind: Kind,
}

impl Entry {
    /// The path of its folder, and then its name.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What it is itself: a link is not followed.
    pub fn kind(&self) -> Kind {
        self.kind
    }
}

impl Kind {
    pub(super) fn on_disk(file_type: FileType) -> Self {
        match file_type {
            _ if file_type.is_file() => Self::File,
            _ if file_type.is_dir() => Self::Folder,
            _ if file_type.is_symlink() => Self::Link,
            _ => Self::Special,
        }
    }

    pub(super) fn of(node: &Node) -> Self {
        match node {
            Node::File(_) => Self::File,
            Node::Folder(_) => Self::Folder,
            Node::Link(_) => Self::Link,
        }
    }
}
