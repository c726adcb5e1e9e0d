//! One boot image, read from its files, with the JARs that apps have asked about.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use oattool_reader::app::Verdict;
use oattool_reader::boot::BootImage;
use oattool_reader::{Archive, ArchiveDex, Oat};

use super::places::{boot_files_in, isa_of};
use crate::files::companions;
use crate::files::input::Input;
use crate::files::paths::folder_of;
use crate::print;

/// Where Android 11 and 12 keep the first boot files; the framework folder only extends them.
const IN_ART_MODULE: &str = "/apex/com.android.art/javalib";

pub(super) struct Loaded {
    pub(super) image: BootImage,
    pub(super) folder: PathBuf,
    /// By location on the device: the checksum of each DEX, if the JAR is at hand.
    jars: Mutex<HashMap<String, Option<Vec<u32>>>>,
}

impl Loaded {
    /// One without files, for the firmware that `folder` is in.
    pub(super) fn empty(folder: &Path) -> Self {
        Self { image: BootImage::new(), folder: folder.to_owned(), jars: Mutex::default() }
    }

    /// The boot image in the first of `folders` that has one.
    pub(super) fn in_first_of(folders: &[PathBuf]) -> Option<Self> {
        folders.iter().find_map(|folder| Self::of(&boot_files_in(folder)))
    }

    /// The boot image in `files`. One that cannot be read counts as missing: dumps are full of dangling
    /// links and Git LFS pointers, and damage is for `verify` of that file to report.
    pub(super) fn of(files: &[PathBuf]) -> Option<Self> {
        let mut loaded = Self::empty(folder_of(files.first()?));
        for path in files {
            if let Ok(input) = Input::open(path) {
                let _ = loaded.image.add(&print::path(path), &input);
            }
        }
        if loaded.image.is_empty() {
            return None;
        }
        if loaded.image.lacks_base() {
            loaded.add_art_module();
        }
        Some(loaded)
    }

    fn add_art_module(&mut self) {
        let Some(isa) = isa_of(&self.folder) else { return };
        for name in ["boot.art", "boot.oat"] {
            let found = companions::in_apex(&self.folder, &format!("{IN_ART_MODULE}/{isa}/{name}"));
            if let [(_, bytes)] = &found.files[..] {
                let _ = self.image.add(name, bytes);
            }
        }
    }

    /// Whether ART would take `app` with it.
    pub(super) fn check(&self, app: &Oat<'_>) -> Verdict {
        self.image.check(app, |location| {
            let mut jars = self.jars.lock().unwrap_or_else(PoisonError::into_inner);
            jars.entry(location.to_owned()).or_insert_with(|| self.read_jar(location)).clone()
        })
    }

    /// `None` also if the dump has several that differ, since only the device knows which it uses.
    fn read_jar(&self, location: &str) -> Option<Vec<u32>> {
        let mut candidates = Vec::new();
        for (_, bytes) in companions::in_apex(&self.folder, location).files {
            candidates.push(bytes);
        }
        if candidates.is_empty() {
            let name = Path::new(location).file_name()?;
            let paths = companions::archives(&self.folder.join(name), location);
            candidates.push(Input::open_raw(paths.first()?).ok()?);
        }
        let mut all: Vec<Vec<u32>> = Vec::new();
        for bytes in &candidates {
            let archive = Archive::parse(bytes).ok()?;
            all.push(archive.dex_files().iter().map(ArchiveDex::checksum).collect());
        }
        all.dedup();
        all.pop().filter(|checksums| all.is_empty() && !checksums.is_empty())
    }
}
