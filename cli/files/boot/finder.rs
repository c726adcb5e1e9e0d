//! The `boot` check for the files of one run. Each boot image is read once.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Context, Result};
use oattool_reader::app::Verdict;
use oattool_reader::{Isa, Oat};

use super::loaded::Loaded;
use super::places::{boot_files_with, folders_around, folders_under};

/// Finds the boot image of each input. Make one for a run, and share it between threads.
pub(crate) struct BootFinder {
    /// The boot image of the files that the user named.
    named: Option<Arc<Loaded>>,
    named_folders: Vec<PathBuf>,
    has_names: bool,
    /// By the folders that were searched for it.
    found: Mutex<HashMap<Vec<PathBuf>, Option<Arc<Loaded>>>>,
}

impl BootFinder {
    /// `named` are from `--boot`. Fails if one does not exist. Those that are no part of a boot image,
    /// such as JARs, are passed over.
    pub(crate) fn new(named: &[PathBuf]) -> Result<Self> {
        let (mut files, mut named_folders) = (Vec::new(), Vec::new());
        for path in named {
            let about = || format!("--boot {}", path.display());
            match path.metadata().context("cannot be opened").with_context(about)?.is_dir() {
                true => named_folders.push(path.clone()),
                false => files.extend(boot_files_with(path)),
            }
        }
        Ok(Self {
            named: Loaded::of(&files).map(Arc::new),
            named_folders,
            has_names: !named.is_empty(),
            found: Mutex::default(),
        })
    }

    /// Whether ART would take `oat`, which was read from `path`, with the boot image that was named, or
    /// else with that of its firmware. `None` for a boot file, and if there is neither.
    pub(crate) fn check(&self, path: &Path, oat: &Oat<'_>) -> Option<Verdict> {
        if oat.is_boot() {
            return None;
        }
        match self.boot_image_for(path, oat.isa()) {
            Some(boot) => Some(boot.check(oat)),
            None => self.has_names.then(|| {
                Verdict::Unchecked(format!("--boot names no boot image for {}", oat.isa()))
            }),
        }
    }

    fn boot_image_for(&self, path: &Path, isa: Isa) -> Option<Arc<Loaded>> {
        if self.named.is_some() {
            return self.named.clone();
        }
        let folders = match self.has_names {
            true => self.named_folders.iter().flat_map(|named| folders_under(named, isa)).collect(),
            false => folders_around(path, isa),
        };
        let mut found = self.found.lock().unwrap_or_else(PoisonError::into_inner);
        let load = |folders: &Vec<PathBuf>| Loaded::in_first_of(folders).map(Arc::new);
        found.entry(folders).or_insert_with_key(load).clone()
    }
}
