//! Reading one file, and listing one folder.

use std::fs;
use std::io::Read;
use std::path::Path;

use super::entry::{Entry, Kind};
use super::places::{Place, Rom};
use crate::data::Bytes;
use crate::error::{Error, Result, bail};
use crate::tree::{LastLink, Node};

impl Rom {
    /// The contents of the file at `path`, as they are. A large file is mapped where that can be.
    pub fn read(&self, path: &Path) -> Result<Bytes> {
        self.file(path)?.read()
    }

    /// Up to `length` bytes from the start of the file at `path`. Nothing is mapped for this.
    pub fn read_start(&self, path: &Path, length: usize) -> Result<Bytes> {
        self.unmapped(path)?.start(length)
    }

    /// Reads the file at `path` from its start. Here alone it may be a named pipe, and never end.
    pub fn stream(&self, path: &Path) -> Result<Box<dyn Read + Send>> {
        match self.locate(path, LastLink::Follow)? {
            Place::Disk => match fs::File::open(path) {
                Ok(file) => Ok(Box::new(file)),
                Err(error) => Err(Error::of_system("cannot be opened", &error)),
            },
            Place::Node(..) => Ok(Box::new(std::io::Cursor::new(self.read(path)?))),
        }
    }

    /// What `path` leads to, through any links.
    pub fn kind(&self, path: &Path) -> Result<Kind> {
        match self.locate(path, LastLink::Follow)? {
            Place::Disk => match fs::metadata(path) {
                Ok(metadata) => Ok(Kind::on_disk(metadata.file_type())),
                Err(error) => Err(Error::of_system("cannot be opened", &error)),
            },
            Place::Node(node, _) => Ok(Kind::of(&node)),
        }
    }

    /// What lies at `path` itself, which may be a link that leads nowhere.
    pub fn own_kind(&self, path: &Path) -> Option<Kind> {
        match self.locate(path, LastLink::Keep).ok()? {
            Place::Disk => Some(Kind::on_disk(fs::symlink_metadata(path).ok()?.file_type())),
            Place::Node(node, _) => Some(Kind::of(&node)),
        }
    }

    /// Whether `path` leads to a regular file.
    pub fn is_file(&self, path: &Path) -> bool {
        self.kind(path) == Ok(Kind::File)
    }

    /// Whether `path` leads to a folder.
    pub fn is_folder(&self, path: &Path) -> bool {
        self.kind(path) == Ok(Kind::Folder)
    }

    /// The entries of `folder`, sorted by name.
    pub fn list(&self, folder: &Path) -> Result<Vec<Entry>> {
        let entries = match self.locate(folder, LastLink::Follow)? {
            Place::Disk => return list_on_disk(folder),
            Place::Node(Node::Folder(entries), _) => entries,
            Place::Node(..) => bail!(WrongFormat, "is a file, not a folder"),
        };
        let entry = |(name, node)| Entry { path: folder.join(name), kind: Kind::of(node) };
        Ok(entries.entries()?.iter().map(entry).collect())
    }
}

fn list_on_disk(folder: &Path) -> Result<Vec<Entry>> {
    let list = || {
        let mut entries = Vec::new();
        for entry in fs::read_dir(folder)? {
            let entry = entry?;
            entries.push(Entry { kind: Kind::on_disk(entry.file_type()?), path: entry.path() });
        }
        entries.sort_by(|a, b| a.path.as_os_str().cmp(b.path.as_os_str()));
        Ok(entries)
    };
    list().map_err(|error| Error::of_system("cannot be searched", &error))
}
