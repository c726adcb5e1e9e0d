//! The boot images of one firmware. Each is read once.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use oattool_reader::Oat;

use super::loaded::Loaded;
use super::places::{boot_files_with, folders_around, folders_under};
use crate::files::Files;
use crate::files::paths::folder_of;

/// Finds the boot image of each input. Threads can share it.
pub(crate) struct BootFinder {
    files: Files,
    /// The boot image of the files that the user named.
    named: Option<Arc<Loaded>>,
    named_folders: Vec<PathBuf>,
    has_names: bool,
    /// By the folders that were searched for it.
    found: Mutex<HashMap<Vec<PathBuf>, Option<Arc<Loaded>>>>,
}

impl BootFinder {
    /// Of the `named` paths, those that are no part of a boot image, such as JARs, are passed over.
    pub(crate) fn new(files: &Files, named: &[PathBuf]) -> Self {
        let (named_folders, named_files): (Vec<_>, Vec<_>) =
            named.iter().cloned().partition(|path| files.is_folder(path));
        let paths: Vec<_> = named_files.iter().flat_map(|it| boot_files_with(files, it)).collect();
        Self {
            files: files.clone(),
            named: Loaded::of(files, &paths).map(Arc::new),
            named_folders,
            has_names: !named.is_empty(),
            found: Mutex::default(),
        }
    }

    /// The boot image for `oat`, which was read from `path`: the one that was named, or else that of its
    /// firmware. A boot file's own lies beside it.
    pub(crate) fn boot_image_for(&self, path: &Path, oat: &Oat<'_>) -> Option<Arc<Loaded>> {
        if oat.is_boot() {
            return self.in_first_of(vec![self.files.climbable(folder_of(path))]);
        }
        let isa = oat.isa();
        if self.named.is_some() {
            return self.named.clone();
        }
        let under = |named: &PathBuf| folders_under(&self.files, named, isa);
        let folders = match self.has_names {
            true => self.named_folders.iter().flat_map(under).collect(),
            false => folders_around(&self.files, path, isa),
        };
        self.in_first_of(folders)
    }

    fn in_first_of(&self, folders: Vec<PathBuf>) -> Option<Arc<Loaded>> {
        let mut found = self.found.lock().unwrap_or_else(PoisonError::into_inner);
        let load = |folders: &Vec<PathBuf>| Loaded::in_first_of(&self.files, folders).map(Arc::new);
        found.entry(folders).or_insert_with_key(load).clone()
    }
}
