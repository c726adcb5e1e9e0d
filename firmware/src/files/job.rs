//! Finding the files that a job works on.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use oattool_dex::Dex;
use oattool_reader::{ErrorKind, Extraction, FileKind};

use super::input::Input;
use super::lister::Files;
use super::paths::{BACKUP_EXTENSION, by_name, has_extension};
use super::refusal::refuse_unusable;
use crate::report::{Error, Result};

/// One file to look at.
#[derive(Clone)]
pub(crate) struct Job {
    pub(crate) path: PathBuf,
    /// The folder that was named and that it was found in; `None` if it was named itself.
    pub(crate) root: Option<Arc<Path>>,
    /// Why the folder at `path` could not be searched.
    problem: Option<Error>,
}

pub(crate) enum Opened {
    /// A file for the job. It may still turn out damaged.
    File(Input),
    /// Named like a file for the job, but something else.
    Impostor(FileKind),
    /// Nothing to do with the job.
    Unrelated,
}

impl Files {
    /// The named files, and all files under the named folders, in a stable order.
    pub(crate) fn jobs(&self, paths: &[PathBuf]) -> Vec<Job> {
        let mut jobs = Vec::new();
        for path in paths {
            if self.is_folder(path) {
                jobs.extend(self.jobs_under(path));
            } else if let Some(rom) =
                self.container_around(path).filter(|rom| *path == oattool_rom::inside(rom))
            {
                jobs.push(Job {
                    problem: self.kind(path).err().map(Error::from),
                    ..Job::named(&rom)
                });
            } else {
                jobs.push(Job::named(path));
            }
        }
        jobs
    }

    fn jobs_under(&self, folder: &Path) -> Vec<Job> {
        let (walk, root) = (self.walk(folder), Some(Arc::from(folder)));
        let job = |path: &PathBuf, problem| Job { path: path.clone(), root: root.clone(), problem };
        let mut jobs: Vec<_> = walk
            .files()
            .iter()
            .filter(|path| !is_clutter(path))
            .map(|path| job(path, None))
            .collect();
        jobs.extend(
            walk.failures().iter().map(|(path, error)| job(path, Some(error.clone().into()))),
        );
        jobs.sort_by(|a, b| a.path.as_os_str().cmp(b.path.as_os_str()));
        jobs
    }
}

impl Job {
    pub(crate) fn named(path: &Path) -> Self {
        Self { path: path.to_owned(), root: None, problem: None }
    }

    /// A file in `folder` that was neither named nor found by a search.
    pub(crate) fn found_in(folder: &Path, path: PathBuf) -> Self {
        Self { path, root: Some(folder.into()), problem: None }
    }

    /// The same file, as one that the search of `root` has found.
    pub(crate) fn under(self, root: &Arc<Path>) -> Self {
        Self { root: Some(root.clone()), ..self }
    }

    pub(crate) fn is_named(&self) -> bool {
        self.root.is_none()
    }

    /// Its path within the folder that was named, or else its name.
    pub(crate) fn relative_path(&self) -> &Path {
        let within = self.root.as_ref().and_then(|root| self.path.strip_prefix(root).ok());
        within.unwrap_or(Path::new(self.path.file_name().unwrap_or_default()))
    }

    /// Fails if it is a folder that could not be searched.
    pub(crate) fn check(&self) -> Result<()> {
        self.problem.clone().map_or(Ok(()), Err)
    }

    /// Opens the file. One that was named is always taken; one that was found only if its
    /// contents are of a `wanted` kind, or look like a damaged one.
    pub(crate) fn open(&self, files: &Files, wanted: &[FileKind]) -> Result<Opened> {
        self.check()?;
        if self.is_named() {
            return files.open(&self.path).map(Opened::File);
        }
        match self.kind_by_name().filter(|kind| wanted.contains(kind)) {
            Some(expected) => self.open_named_like(files, expected, wanted),
            None => {
                Ok(self.open_by_contents(files, wanted).map_or(Opened::Unrelated, Opened::File))
            }
        }
    }

    /// Opens a file whose name promises the `expected` kind, so that anything else is worth a word.
    fn open_named_like(
        &self,
        files: &Files,
        expected: FileKind,
        wanted: &[FileKind],
    ) -> Result<Opened> {
        let input = files.open_raw(&self.path)?.unpacked()?;
        if has_extension(&self.path, &["dm", "sdm"]) {
            // Most .dm files hold only a profile.
            return Ok(input.compiled_inside()?.map_or(Opened::Unrelated, Opened::File));
        }
        let kind = input.kind();
        refuse_unusable(kind)?;
        Ok(match kind {
            FileKind::Elf if expected == FileKind::Oat => Opened::File(input),
            _ if is_wanted(&input, kind, wanted) => Opened::File(input),
            // A link saved as text stands for a file that the search finds elsewhere.
            FileKind::LinkAsText => Opened::Unrelated,
            _ => Opened::Impostor(kind),
        })
    }

    /// A firmware holds many large files; only those that start like a wanted one are read.
    fn open_by_contents(&self, files: &Files, wanted: &[FileKind]) -> Option<Input> {
        files.is_worth_a_look(&self.path).then_some(())?;
        let likely = match files.kind_by_start(&self.path).ok()? {
            FileKind::Elf => FileKind::Oat,
            kind => kind,
        };
        let input =
            wanted.contains(&likely).then(|| files.open_raw(&self.path)?.unpacked())?.ok()?;
        is_wanted(&input, input.kind(), wanted).then_some(input)
    }

    /// The kind of file that Android gives this name.
    pub(crate) fn kind_by_name(&self) -> Option<FileKind> {
        by_name(&self.path, |name| match name {
            _ if name.has_extension(&["oat", "odex", "sdm"]) => Some(FileKind::Oat),
            _ if name.has_extension(&["dex"]) && name.is_cached() => Some(FileKind::Oat),
            _ if name.has_extension(&["vdex", "dm"]) => Some(FileKind::Vdex),
            _ if name.has_extension(&["art"]) => Some(FileKind::Image),
            _ => None,
        })
    }
}

/// Whether a job that wants these kinds has any use for `file`, which is of `kind`.
fn is_wanted(file: &[u8], kind: FileKind, wanted: &[FileKind]) -> bool {
    match kind {
        // A standard DEX is what the user is after already.
        FileKind::Dex if wanted.contains(&kind) => {
            file.starts_with(b"cdex") || Dex::parse(file).is_ok_and(|dex| dex.is_container_member())
        }
        // Who takes OAT data without a wrapper takes it in a damaged wrapper too.
        FileKind::Elf if wanted.contains(&FileKind::OatData) => is_damaged_oat(file),
        _ => wanted.contains(&kind),
    }
}

/// Whether `file` has OAT data, but no sound section headers.
pub(crate) fn is_damaged_oat(file: &[u8]) -> bool {
    let error = Extraction::of_damaged_oat(file, None).err();
    error.is_none_or(|error| error.kind() != ErrorKind::WrongFormat)
}

/// A backup, or what macOS makes of a file's attributes where it cannot store them.
fn is_clutter(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"._"))
        || has_extension(path, &[BACKUP_EXTENSION])
}
