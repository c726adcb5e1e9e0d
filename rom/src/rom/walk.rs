//! All the files under a folder.

use std::path::{Path, PathBuf};

use super::entry::Kind;
use super::places::Rom;
use crate::error::Error;

/// What [`Rom::walk`] found.
#[derive(Clone, Debug, Default)]
pub struct Walk {
    files: Vec<PathBuf>,
    failures: Vec<(PathBuf, Error)>,
}

impl Walk {
    /// The files, sorted by path.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// The folders that could not be listed, each with the reason.
    pub fn failures(&self) -> &[(PathBuf, Error)] {
        &self.failures
    }
}

impl Rom {
    /// The files under `root`, each once. It does not look into the containers among them.
    ///
    /// Links to folders are not followed, so there are no loops. A link to a file counts only if the
    /// walk does not reach that file anyway.
    pub fn walk(&self, root: &Path) -> Walk {
        let real_root = self.real_path(root);
        let leads_outside =
            |link| self.is_file(link) && !self.real_path(link).starts_with(&real_root);
        let (mut walk, mut folders, mut links) =
            (Walk::default(), vec![root.to_owned()], Vec::new());
        while let Some(folder) = folders.pop() {
            let entries = self.list(&folder).unwrap_or_else(|error| {
                walk.failures.push((folder, error));
                Vec::new()
            });
            for entry in entries {
                match entry.kind {
                    Kind::File => walk.files.push(entry.path),
                    Kind::Folder => folders.push(entry.path),
                    Kind::Link => links.push(entry.path),
                    Kind::Special => {}
                }
            }
        }
        walk.files.extend(links.iter().filter(|link| leads_outside(link)).cloned());
        walk.files.sort_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
        walk
    }
}
