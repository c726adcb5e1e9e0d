//! One boot image, read from its files, with the JARs that apps have asked about.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use oattool_reader::app::Verdict;
use oattool_reader::boot::{BootImage, ChangedJar};
use oattool_reader::{Archive, ArchiveDex, ErrorKind, FileKind, Isa, Oat};

use super::places::boot_files_in;
use crate::files::Files;
use crate::files::paths::{folder_of, isa_of};
use crate::places::{Claim, archives, on_device};

/// Where Android 11 and 12 keep the first boot files; the framework folder only extends them.
const IN_ART_MODULE: &str = "/apex/com.android.art/javalib";

pub(crate) struct Loaded {
    pub(super) image: BootImage,
    pub(super) folder: PathBuf,
    files: Files,
    /// The paths of its `.art` files.
    images: Vec<PathBuf>,
    /// By location on the device: the checksum of each DEX, if the JAR is at hand.
    jars: Mutex<HashMap<String, Option<Vec<u32>>>>,
}

impl Loaded {
    /// One without files, for the firmware that `folder` is in.
    pub(super) fn empty(files: &Files, folder: &Path) -> Self {
        let (files, folder) = (files.clone(), folder.to_owned());
        Self { image: BootImage::new(), folder, files, images: Vec::new(), jars: Mutex::default() }
    }

    /// The boot image in the first of `folders` that has one.
    pub(super) fn in_first_of(files: &Files, folders: &[PathBuf]) -> Option<Self> {
        folders.iter().find_map(|folder| Self::of(files, &boot_files_in(files, folder)))
    }

    /// The boot image in `paths`. One that cannot be read counts as missing: dumps are full of dangling
    /// links and Git LFS pointers, and damage is for `verify` of that file to report.
    pub(super) fn of(files: &Files, paths: &[PathBuf]) -> Option<Self> {
        let mut loaded = Self::empty(files, folder_of(paths.first()?));
        paths.iter().for_each(|path| loaded.add(path));
        if loaded.image.is_empty() {
            return None;
        }
        if loaded.image.lacks_base() {
            loaded.add_art_module();
        }
        Some(loaded)
    }

    /// The instruction set that its folder is named after.
    pub(super) fn isa(&self) -> Option<Isa> {
        isa_of(&self.files.climbable(&self.folder))
    }

    fn add(&mut self, path: &Path) {
        if let Ok(input) = self.files.open(path)
            && self.image.add(&path.to_string_lossy(), &input).is_ok()
            && input.kind() == FileKind::Image
        {
            self.images.push(path.to_owned());
        }
    }

    fn add_art_module(&mut self) {
        let Some(isa) = self.isa() else { return };
        for name in ["boot.art", "boot.oat"] {
            let found =
                on_device(&self.files, &self.folder, &format!("{IN_ART_MODULE}/{isa}/{name}"));
            if let [only] = found.placed().collect::<Vec<_>>()[..] {
                self.add(only);
            }
        }
    }

    /// Whether ART would take `app` with it.
    pub(crate) fn check(&self, app: &Oat<'_>) -> Verdict {
        self.image.check(app, |location| self.jar(location))
    }

    /// Which file it lacks, if one that ART needs to load any of it.
    pub(crate) fn missing_file(&self) -> Option<String> {
        let error = self.image.device().err()?;
        (error.kind() == ErrorKind::MissingCompanion).then(|| error.to_string())
    }

    /// One of its JARs that has changed under `oat`.
    pub(crate) fn changed_jar(&self, oat: &Oat<'_>) -> Option<ChangedJar> {
        self.image.changed_jar(oat, |location| self.jar(location))
    }

    /// Its `.art` files, unless the first is missing or `app` was compiled against others.
    pub(crate) fn images_for(&self, app: &Oat<'_>) -> &[PathBuf] {
        let is_refuted = matches!(self.image.check(app, |_| None), Verdict::Failed(_));
        if is_refuted || self.image.lacks_base() { &[] } else { &self.images }
    }

    pub(crate) fn folder(&self) -> &Path {
        &self.folder
    }

    fn jar(&self, location: &str) -> Option<Vec<u32>> {
        let mut jars = self.jars.lock().unwrap_or_else(PoisonError::into_inner);
        jars.entry(location.to_owned()).or_insert_with(|| self.read_jar(location)).clone()
    }

    /// `None` also if a module is there several times and differs, since only the device knows which
    /// it uses.
    fn read_jar(&self, location: &str) -> Option<Vec<u32>> {
        let found =
            archives(&self.files, &self.folder.join("boot.oat"), Claim::OneOfMany(location));
        let count = if location.starts_with("/apex/") { found.placed().count().max(1) } else { 1 };
        let mut all: Vec<Vec<u32>> = Vec::new();
        for path in found.paths().take(count) {
            let bytes = self.files.open_archive(path).ok()?;
            all.push(
                Archive::parse(&bytes).ok()?.dex_files().iter().map(ArchiveDex::checksum).collect(),
            );
        }
        all.dedup();
        all.pop().filter(|checksums| all.is_empty() && !checksums.is_empty())
    }
}
