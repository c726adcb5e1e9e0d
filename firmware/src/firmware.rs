//! The type [`Firmware`], and opening one.

use std::fmt;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use oattool_reader::boot::Device;
use oattool_reader::{FileKind, Isa};
use oattool_rom::{Bytes, Rom};
use rayon::prelude::*;

use crate::boot::{BootFinder, device_like, device_of};
use crate::class_path::ClassPaths;
use crate::files::{Files, Input, Job, Opened};
use crate::places::companions;
use crate::report::{Context, Result, Warning};

/// A firmware, or any files and folders, with all that has been learnt about them.
///
/// A file's companions and boot class path are looked for around it, also outside the paths that were
/// named. What many apps need is read once and kept, so open it anew after its files have changed.
/// Clones share all that, and so can threads.
#[derive(Clone)]
pub struct Firmware(Arc<Shared>);

struct Shared {
    files: Files,
    paths: Vec<PathBuf>,
    /// The paths, with the inside of each that is a ROM.
    roots: OnceLock<Vec<PathBuf>>,
    named: Named,
    class_paths: ClassPaths,
    jobs: OnceLock<Vec<Job>>,
    boot_finder: OnceLock<BootFinder>,
}

/// The files that are not where Android puts them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Named {
    pub(crate) vdex: Option<PathBuf>,
    pub(crate) archive: Option<PathBuf>,
    pub(crate) boot: Vec<PathBuf>,
}

impl Named {
    pub(crate) fn with_vdex(path: &Path) -> Self {
        Self { vdex: Some(path.to_owned()), ..Self::default() }
    }
}

/// How to open a [`Firmware`] of several paths, or one with files in unusual places.
#[derive(Clone, Debug, Default)]
pub struct OpenOptions {
    named: Named,
    in_memory: Vec<(PathBuf, Bytes)>,
    watcher: Option<Watcher>,
}

#[derive(Clone)]
struct Watcher(Arc<dyn Fn(u64, Option<u64>) -> ControlFlow<()> + Send + Sync>);

impl fmt::Debug for Watcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Watcher")
    }
}

impl OpenOptions {
    /// Everything is looked for where Android puts it.
    pub fn new() -> Self {
        Self::default()
    }

    /// The VDEX of the OAT file that will be opened. It must be the right one.
    #[must_use]
    pub fn vdex(mut self, path: impl Into<PathBuf>) -> Self {
        self.named.vdex = Some(path.into());
        self
    }

    /// Its APK or JAR. It must be the right one.
    #[must_use]
    pub fn archive(mut self, path: impl Into<PathBuf>) -> Self {
        self.named.archive = Some(path.into());
        self
    }

    /// Adds a boot file, a library, or a folder of them. These come before any that are found.
    #[must_use]
    pub fn boot(mut self, path: impl Into<PathBuf>) -> Self {
        self.named.boot.push(path.into());
        self
    }

    /// Adds a file that is only in memory. Wherever a path is taken, `name` stands for it.
    #[must_use]
    pub fn bytes(mut self, name: impl Into<PathBuf>, contents: Vec<u8>) -> Self {
        self.in_memory.push((name.into(), contents.into()));
        self
    }

    /// Tells `watcher` how far a part of a ROM is unpacked into a temporary file: the bytes so far, and all
    /// of them if that is known. The last call has both alike. It may cancel; open the firmware anew after that.
    #[must_use]
    pub fn watch_unpacking(
        mut self,
        watcher: impl Fn(u64, Option<u64>) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        self.watcher = Some(Watcher(Arc::new(watcher)));
        self
    }

    /// Opens these files, folders and ROMs as one firmware. A path that cannot be read fails in each job's
    /// report, and only a boot file fails here.
    pub fn open(mut self, paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Result<Firmware> {
        let mut rom = self.watcher.map_or_else(Rom::new, |Watcher(watcher)| {
            Rom::watched_by(move |done, total| watcher(done, total))
        });
        for (name, contents) in self.in_memory {
            rom.insert(name, contents);
        }
        let files = Files::new(rom);
        self.named.boot.iter_mut().for_each(|path| *path = files.entered(path));
        Firmware::of(files, paths.into_iter().map(Into::into).collect(), self.named)
    }
}

/// # Opening one
impl Firmware {
    /// Opens a folder, a ROM as it is downloaded, or one file. Nothing is read until a job needs it.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let firmware = OpenOptions::new().open([path.as_ref()])?;
        firmware.check_paths().map(|()| firmware)
    }

    /// Fails if one of its paths leads nowhere.
    pub fn check_paths(&self) -> Result<()> {
        self.paths().iter().try_for_each(|path| self.files().kind(path).map(drop).about(path))
    }

    /// One of its files or folders as a firmware of its own, for a job over that alone. What was unpacked of
    /// a ROM serves both.
    pub fn part(&self, path: impl Into<PathBuf>) -> Result<Self> {
        Self::of(self.files().clone(), vec![path.into()], self.named().clone())
    }

    /// The same firmware, but it copies each file that it opens, where this one maps large ones. Use it for
    /// apps that are kept: if a mapped file is cut short or overwritten in place, the system ends the process.
    pub fn copying(&self) -> Result<Self> {
        Self::of(self.files().copying(), self.paths().to_vec(), self.named().clone())
    }

    fn of(files: Files, paths: Vec<PathBuf>, named: Named) -> Result<Self> {
        Ok(Self(Arc::new(Shared {
            class_paths: ClassPaths::new(&files, &named.boot)?,
            files,
            paths,
            named,
            roots: OnceLock::new(),
            jobs: OnceLock::new(),
            boot_finder: OnceLock::new(),
        })))
    }

    /// What it was opened with.
    pub fn paths(&self) -> &[PathBuf] {
        &self.0.paths
    }

    /// Whether it is one file, rather than a folder or several paths.
    pub fn is_one_file(&self) -> bool {
        matches!(self.roots(), [only] if *only == self.paths()[0] && !self.files().is_folder(only))
    }

    /// The path of each OAT file and Dalvik ODEX: apps, libraries and boot files. Damaged ones are among them.
    /// Fails if a folder or a partition cannot be searched.
    pub fn apps(&self) -> Result<Vec<PathBuf>> {
        self.jobs().iter().try_for_each(|job| job.check().about(&job.path))?;
        let is_app =
            |job: &&Job| match job.open(self.files(), &[FileKind::Oat, FileKind::DalvikOdex]) {
                Ok(Opened::File(input)) => {
                    matches!(input.kind(), FileKind::Oat | FileKind::Elf | FileKind::DalvikOdex)
                }
                Ok(_) => false,
                Err(_) => job.kind_by_name() == Some(FileKind::Oat),
            };
        Ok(self.jobs().par_iter().filter(is_app).map(|job| job.path.clone()).collect())
    }

    /// The compiled file at `path`, unpacked if it is compressed.
    pub fn input(&self, path: impl AsRef<Path>) -> Result<Input> {
        self.files().open(path.as_ref()).about(path.as_ref())
    }

    /// The OAT file beside the VDEX or the image at `companion`.
    pub fn oat_file_of(&self, companion: impl AsRef<Path>) -> Option<PathBuf> {
        companions::oat_files(self.files(), companion.as_ref()).into_iter().next()
    }

    /// What an app's file must state for the device that has the boot file or firmware at `path`.
    /// `isa` chooses among its boot images; without it, the 64-bit one is taken.
    pub fn device(&self, path: impl AsRef<Path>, isa: Option<Isa>) -> Result<Device> {
        device_of(self.files(), &self.files().entered(path.as_ref()), isa).about(path.as_ref())
    }

    /// The same for the device that uses the app's OAT file at `path`.
    pub fn device_like(&self, path: impl AsRef<Path>) -> Result<Device> {
        device_like(self.files(), path.as_ref()).about(path.as_ref())
    }

    /// The folders that a search could not list since the last call. A job has these in its report.
    pub fn take_warnings(&self) -> Vec<Warning> {
        self.files().take_warnings()
    }

    pub(crate) fn files(&self) -> &Files {
        &self.0.files
    }

    pub(crate) fn named(&self) -> &Named {
        &self.0.named
    }

    /// What to search: each path, or its inside if it is a ROM.
    pub(crate) fn roots(&self) -> &[PathBuf] {
        self.0
            .roots
            .get_or_init(|| self.paths().iter().map(|path| self.files().entered(path)).collect())
    }

    /// Every file of the named paths.
    pub(crate) fn jobs(&self) -> &[Job] {
        self.0.jobs.get_or_init(|| self.files().jobs(self.roots()))
    }

    pub(crate) fn class_paths(&self) -> &ClassPaths {
        &self.0.class_paths
    }

    pub(crate) fn boot_finder(&self) -> &BootFinder {
        self.0.boot_finder.get_or_init(|| BootFinder::new(self.files(), &self.named().boot))
    }
}

impl fmt::Debug for Firmware {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Firmware").field(&self.0.paths).finish()
    }
}
