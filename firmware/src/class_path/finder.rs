//! The class paths of one firmware. Each folder is listed once, and each file in it read at most once.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use oattool_dex::deodex::Deodexed;
use oattool_dex::{Quality, RestoreOptions, Restored};
use oattool_reader::class_path::{ClassFile, Requirement, Selection};
use oattool_reader::{Archive, Extraction, FileKind};

use super::note;
use crate::files::Files;
use crate::files::paths::{folder_of, relative_like};
use crate::places::{Claim, Tree, archives};
use crate::report::{Context, Result, Warning, lossy};

/// Compiled libraries lie up to this far below the framework folder: `oat/arm/services.odex`.
const FRAMEWORK_DEPTH: usize = 2;
/// dalvik-cache has a folder for each instruction set.
const CACHE_DEPTH: usize = 1;

/// The files of one folder, none of which has been opened for it.
type Listing = Arc<[ClassFile]>;

/// A DEX, restored as far as the files at hand allow.
#[derive(Clone, Debug)]
pub struct RestoredDex<'a> {
    pub(crate) restored: Restored<'a>,
    /// The descriptors of the classes for want of which instructions stay quickened.
    pub(crate) missing_classes: Vec<String>,
    pub(crate) note: Option<Warning>,
}

impl<'a> RestoredDex<'a> {
    /// The DEX, and how good it is.
    pub fn restored(&self) -> &Restored<'a> {
        &self.restored
    }

    /// The same, to keep.
    pub fn into_restored(self) -> Restored<'a> {
        self.restored
    }

    /// What the user should know about the class path.
    pub fn note(&self) -> Option<&Warning> {
        self.note.as_ref()
    }
}

impl<'a> From<Restored<'a>> for RestoredDex<'a> {
    /// For a DEX that needed no class path.
    fn from(restored: Restored<'a>) -> Self {
        Self { restored, missing_classes: Vec::new(), note: None }
    }
}

/// Finds the class path of each input. Threads can share it.
pub(crate) struct ClassPaths {
    files: Files,
    /// They come before anything that is found.
    named: Vec<ClassFile>,
    /// By folder and depth.
    listings: Mutex<HashMap<(PathBuf, usize), Listing>>,
}

impl ClassPaths {
    /// Fails if one of `named` is neither a folder nor a file that can hold classes.
    pub(crate) fn new(files: &Files, named: &[PathBuf]) -> Result<Self> {
        let mut paths =
            Self { files: files.clone(), named: Vec::new(), listings: Mutex::default() };
        for path in named {
            let class_files = paths.named_by(path).about(path)?;
            paths.named.extend(class_files);
        }
        Ok(paths)
    }

    fn named_by(&self, path: &Path) -> Result<Vec<ClassFile>> {
        if self.files.is_folder(path) {
            let framework = Tree::at(&self.files, path).framework;
            return Ok(self
                .listing(framework.as_deref().unwrap_or(path), FRAMEWORK_DEPTH)
                .to_vec());
        }
        let input = self.files.open_raw(path)?.unpacked()?;
        Ok(match input.kind() {
            // The classes of a boot image are in the OAT file beside it.
            FileKind::Image => self.listing(folder_of(path), 0).to_vec(),
            _ => vec![ClassFile::parse(&path.to_string_lossy(), Arc::new(input))?],
        })
    }

    /// DEX `index` of `extraction`, whose file is at `path`. For every version: `options` are for
    /// those that need no class path.
    pub(crate) fn restore<'a>(
        &self,
        path: &Path,
        extraction: &Extraction<'a>,
        index: usize,
        options: RestoreOptions,
    ) -> oattool_reader::Result<RestoredDex<'a>> {
        let Some(selection) = self.select(path, extraction) else {
            return Ok(extraction.restored_with(index, options)?.into());
        };
        let mut result = selection.restore(extraction, index, None)?;
        if *result.restored().quality() != Quality::Exact {
            result = self.by_archive(path, extraction, index, &selection).unwrap_or(Ok(result))?;
        }
        Ok(RestoredDex {
            note: note::of(&result, &selection),
            missing_classes: result.missing_classes().to_vec(),
            restored: result.into_restored(),
        })
    }

    /// The class path of `extraction`, whose file is at `path`. `None` if it needs none.
    pub(crate) fn select(&self, path: &Path, extraction: &Extraction<'_>) -> Option<Selection> {
        let requirement = Requirement::of(extraction)?;
        Some(requirement.select(self.files_for(path, &requirement)))
    }

    /// The files that may be on the class path of the file at `path`.
    fn files_for(&self, path: &Path, requirement: &Requirement) -> Vec<ClassFile> {
        let folder = self.files.climbable(folder_of(path));
        let tree = Tree::around(&self.files, &folder);
        let of_vendor = tree.vendor_framework(&self.files);
        let Tree { framework, cache } = tree;
        let listing = |folder, depth| self.listing(&relative_like(folder, path), depth);
        let mut files = self.named.clone();
        let is_in_framework = framework.as_ref().is_some_and(|above| folder.starts_with(above));
        let is_in_cache = cache.as_ref().is_some_and(|above| folder.starts_with(above));
        for libraries in framework.into_iter().chain(of_vendor) {
            files.extend_from_slice(&listing(libraries, FRAMEWORK_DEPTH));
        }
        // These folders have apps as well, which are no libraries.
        let own = (!is_in_framework && !is_in_cache).then(|| listing(folder, 0));
        for mixed in cache.map(|cache| listing(cache, CACHE_DEPTH)).iter().chain(&own) {
            files.extend(mixed.iter().filter(|file| requirement.may_need(file.name())).cloned());
        }
        files
    }

    fn listing(&self, folder: &Path, depth: usize) -> Listing {
        let lazy = |path: PathBuf| {
            let (name, files) = (path.to_string_lossy().into_owned(), self.files.clone());
            ClassFile::lazy(&name, move || Ok(Arc::new(files.open_raw(&path)?.unpacked()?)))
        };
        let list = || self.files.files_in(folder, depth).into_iter().map(lazy).collect();
        let mut listings = self.listings.lock().unwrap_or_else(PoisonError::into_inner);
        listings.entry((folder.to_owned(), depth)).or_insert_with(list).clone()
    }

    /// The result with the help of the APK or JAR, if one that still has DEX files is found.
    fn by_archive<'a>(
        &self,
        path: &Path,
        extraction: &Extraction<'a>,
        index: usize,
        selection: &Selection,
    ) -> Option<oattool_reader::Result<Deodexed<'a>>> {
        let has_it = |entries: &[(usize, String)]| entries.iter().any(|entry| entry.0 == index);
        let origin = extraction.origins().iter().find(|origin| has_it(origin.entries()))?;
        let location = origin.location().map(lossy);
        let claim = Claim::among(extraction.origins().len(), location.as_deref());
        for place in archives(&self.files, path, claim).paths() {
            let Ok(file) = self.files.open_raw(place) else { continue };
            if let Some(archive) =
                Archive::parse(&file).ok().filter(|it| !it.dex_files().is_empty())
            {
                return Some(selection.restore(extraction, index, Some(&archive)));
            }
        }
        None
    }
}
