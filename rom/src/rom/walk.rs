//! All the files under a folder.

use std::path::{Path, PathBuf};

use super::entry::Kind;
use super::places::Rom;
use crate::data::on_all_cores;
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
        while !folders.is_empty() {
            // In an update, listing a folder may unpack megabytes.
            let level = std::mem::take(&mut folders).into_iter();
            for (entries, folder) in on_all_cores(level, |folder| (self.list(&folder), folder)) {
                for entry in
                    entries.map_err(|error| walk.failures.push((folder, error))).unwrap_or_default()
                {
                    match entry.kind {
                        Kind::File => walk.files.push(entry.path),
                        Kind::Folder => folders.push(entry.path),
                        Kind::Link => links.push(entry.path),
                        Kind::Special => {}
                    }
                }
            }
        }
        walk.failures.sort_by(|a, b| a.0.cmp(&b.0));
        walk.files.extend(links.iter().filter(|link| leads_outside(link)).cloned());
        walk.files.sort_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
        walk
    }
}
