//! The class paths of one run. Each folder is listed once, and each file in it read at most once.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Context, Result};
use oattool_dex::deodex::{Deodexed, SharedBytes};
use oattool_dex::{Quality, RestoreOptions, Restored};
use oattool_reader::class_path::{ClassFile, Requirement, Selection};
use oattool_reader::{Archive, Extraction, FileKind};

use super::folders::{Tree, files_in, vendor_framework};
use super::note;
use crate::files::companions;
use crate::files::input::Input;
use crate::files::paths::{absolute, folder_of, relative_like, unpacked_name};

/// Compiled libraries lie up to this far below the framework folder: `oat/arm/services.odex`.
const FRAMEWORK_DEPTH: usize = 2;
/// dalvik-cache has a folder for each instruction set.
const CACHE_DEPTH: usize = 1;

/// The files of one folder, none of which has been opened for it.
type Listing = Arc<[ClassFile]>;

/// The flag that names a class path.
#[derive(Clone, Debug, Default, clap::Args)]
pub(crate) struct BootArgs {
    /// Android 2 to 7: the boot class path, if it is not in the file's own firmware tree. A
    /// boot.oat, .odex or JAR, or a folder of them; may be repeated
    #[arg(long, value_name = "PATH")]
    pub(crate) boot: Vec<PathBuf>,
}

/// A DEX, restored as far as the files at hand allow.
pub(crate) struct Outcome<'a> {
    pub(crate) restored: Restored<'a>,
    /// The descriptors of the classes for want of which instructions stay quickened.
    pub(crate) missing_classes: Vec<String>,
    /// What the user should know about the class path, and what would help.
    pub(crate) note: Option<String>,
}

/// Finds the class path of each input. Make one for a run, and share it between threads.
#[derive(Default)]
pub(crate) struct ClassPaths {
    /// From `--boot`. They come before anything that is found.
    named: Vec<ClassFile>,
    /// By folder and depth.
    listings: Mutex<HashMap<(PathBuf, usize), Listing>>,
}

impl ClassPaths {
    /// Fails if a path of `--boot` is neither a folder nor a file that can hold classes.
    pub(crate) fn new(args: &BootArgs) -> Result<Self> {
        let mut paths = Self::default();
        for path in &args.boot {
            let files =
                paths.named_by(path).with_context(|| format!("--boot {}", path.display()))?;
            paths.named.extend(files);
        }
        Ok(paths)
    }

    fn named_by(&self, path: &Path) -> Result<Vec<ClassFile>> {
        if !path.is_dir() {
            let bytes = load(path)?;
            if FileKind::of((*bytes).as_ref()) != FileKind::Image {
                return Ok(vec![ClassFile::parse(&path.to_string_lossy(), bytes)?]);
            }
            // The classes of a boot image are in the OAT file beside it.
            return Ok(self.listing(folder_of(path), 0).to_vec());
        }
        let framework = Tree::at(path).framework;
        Ok(self.listing(framework.as_deref().unwrap_or(path), FRAMEWORK_DEPTH).to_vec())
    }

    /// DEX `index` of `extraction`, whose file is at `path`. For every version: `options` are for
    /// those that need no class path.
    pub(crate) fn restore<'a>(
        &self,
        path: &Path,
        extraction: &Extraction<'a>,
        index: usize,
        options: RestoreOptions,
    ) -> oattool_reader::Result<Outcome<'a>> {
        let Some(selection) = self.select(path, extraction) else {
            let restored = extraction.restored_with(index, options)?;
            return Ok(Outcome { restored, missing_classes: Vec::new(), note: None });
        };
        let mut result = selection.restore(extraction, index, None)?;
        if *result.restored().quality() != Quality::Exact {
            result = by_archive(path, extraction, index, &selection).unwrap_or(Ok(result))?;
        }
        Ok(Outcome {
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
        let folder = absolute(folder_of(path));
        let Tree { framework, cache } = Tree::around(&folder);
        let listing = |folder, depth| self.listing(&relative_like(folder, path), depth);
        let mut files = self.named.clone();
        let is_in_framework = framework.as_ref().is_some_and(|above| folder.starts_with(above));
        let is_in_cache = cache.as_ref().is_some_and(|above| folder.starts_with(above));
        let of_vendor = framework.as_deref().and_then(vendor_framework);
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
            let name = path.to_string_lossy().into_owned();
            ClassFile::lazy(&name, move || Ok(load(&path)?))
        };
        let mut listings = self.listings.lock().unwrap_or_else(PoisonError::into_inner);
        let listing = listings.entry((folder.to_owned(), depth));
        listing.or_insert_with(|| files_in(folder, depth).into_iter().map(lazy).collect()).clone()
    }
}

/// The result with the help of the APK or JAR, if one that still has DEX files is found.
fn by_archive<'a>(
    path: &Path,
    extraction: &Extraction<'a>,
    index: usize,
    selection: &Selection,
) -> Option<oattool_reader::Result<Deodexed<'a>>> {
    let has_it = |entries: &[(usize, String)]| entries.iter().any(|entry| entry.0 == index);
    let origin = extraction.origins().iter().find(|origin| has_it(origin.entries()))?;
    let location = match origin.location() {
        Some(location) => String::from_utf8_lossy(location).into_owned(),
        None => location_in_cache(path).unwrap_or_default(),
    };
    for place in companions::archives(path, &location) {
        let Ok(file) = Input::open_raw(&place) else { continue };
        if let Some(archive) = Archive::parse(&file).ok().filter(|it| !it.dex_files().is_empty()) {
            return Some(selection.restore(extraction, index, Some(&archive)));
        }
    }
    None
}

/// dalvik-cache names a file after its source: `system@app@Phone.apk@classes.dex`.
fn location_in_cache(path: &Path) -> Option<String> {
    let name = unpacked_name(path).file_name()?.to_str()?.to_owned();
    Some(name.strip_suffix("@classes.dex")?.replace('@', "/"))
}

fn load(path: &Path) -> Result<SharedBytes> {
    Ok(Arc::new(Shared(Input::open_raw(path)?.unpacked()?)))
}

struct Shared(Input);

impl AsRef<[u8]> for Shared {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}
