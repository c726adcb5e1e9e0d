//! Finding the files that a command works on.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use oattool_dex::Dex;
use oattool_reader::{Compression, ErrorKind, Extraction, FileKind};
use walkdir::WalkDir;

use crate::files::advice;
use crate::files::input::{Input, is_standard_input};
use crate::files::paths::unpacked_name;

/// One file to look at.
pub(crate) struct Job {
    pub(crate) path: PathBuf,
    /// The folder that was named and that it was found in; `None` if it was named itself.
    pub(crate) root: Option<PathBuf>,
    /// Why the folder at `path` could not be searched.
    problem: Option<String>,
}

pub(crate) enum Opened {
    /// A file for the command. It may still turn out damaged.
    File(Input),
    /// Named like a file for the command, but something else.
    Impostor(FileKind),
    /// Nothing to do with the command.
    Unrelated,
}

/// The named files, and all files under the named folders, in a stable order.
pub(crate) fn find(paths: &[PathBuf]) -> Vec<Job> {
    let mut jobs = Vec::new();
    for path in paths {
        if path.is_dir() && !is_standard_input(path) {
            search(path, &mut jobs);
        } else {
            jobs.push(Job { path: path.clone(), root: None, problem: None });
        }
    }
    jobs
}

/// Links to folders are not followed, so there are no loops. A link to a file counts only if the
/// search does not reach that file anyway.
fn search(root: &Path, jobs: &mut Vec<Job>) {
    let real_root = real_path(root);
    let leads_outside = |link: &Path| {
        link.canonicalize().is_ok_and(|real| real.is_file() && !real.starts_with(&real_root))
    };
    let first = jobs.len();
    for entry in WalkDir::new(root) {
        let (path, problem) = match entry {
            Ok(entry)
                if entry.file_type().is_file()
                    || entry.path_is_symlink() && leads_outside(entry.path()) =>
            {
                (entry.into_path(), None)
            }
            Ok(_) => continue,
            Err(error) => {
                let cause = error.io_error().map_or_else(|| error.to_string(), ToString::to_string);
                (error.path().unwrap_or(root).to_owned(), Some(cause))
            }
        };
        jobs.push(Job { path, root: Some(root.to_owned()), problem });
    }
    jobs[first..].sort_by(|a, b| a.path.as_os_str().cmp(b.path.as_os_str()));
}

/// `path` with all links resolved, so that it is the same for each way to one file.
pub(crate) fn real_path(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

impl Job {
    /// A file in `folder` that was neither named nor found by a search.
    pub(crate) fn found_in(folder: &Path, path: PathBuf) -> Self {
        Self { path, root: Some(folder.to_owned()), problem: None }
    }

    /// Opens the file. One that was named is always taken; one that was found only if its
    /// contents are of a `wanted` kind, or look like a damaged one.
    pub(crate) fn open(&self, wanted: &[FileKind]) -> Result<Opened> {
        if let Some(problem) = &self.problem {
            return Err(anyhow!("cannot be searched: {problem}"));
        }
        if self.root.is_none() {
            return Input::open(&self.path).map(Opened::File);
        }
        match self.kind_by_name().filter(|kind| wanted.contains(kind)) {
            Some(expected) => self.open_named_like(expected, wanted),
            None => Ok(self.open_by_contents(wanted).map_or(Opened::Unrelated, Opened::File)),
        }
    }

    /// Opens a file whose name promises the `expected` kind, so that anything else is worth a word.
    fn open_named_like(&self, expected: FileKind, wanted: &[FileKind]) -> Result<Opened> {
        let input = Input::open_raw(&self.path)?.unpacked()?;
        if self.path.extension().is_some_and(|extension| extension == "dm") {
            // Most of these hold only a profile.
            return Ok(input.vdex_inside()?.map_or(Opened::Unrelated, Opened::File));
        }
        let kind = input.kind();
        advice::refuse_unusable(kind)?;
        Ok(match kind {
            FileKind::Elf if expected == FileKind::Oat => Opened::File(input),
            _ if is_wanted(&input, kind, wanted) => Opened::File(input),
            // A link saved as text stands for a file that the search finds elsewhere.
            FileKind::LinkAsText => Opened::Unrelated,
            _ => Opened::Impostor(kind),
        })
    }

    fn open_by_contents(&self, wanted: &[FileKind]) -> Option<Input> {
        let mut input = Input::open_raw(&self.path).ok()?;
        // A firmware holds many archives; only those that start like a wanted file are unpacked.
        if let Some(compression) = Compression::of(&input) {
            let inside = match FileKind::of(&compression.peek(&input, 8)) {
                FileKind::Elf => FileKind::Oat,
                kind => kind,
            };
            input = wanted.contains(&inside).then(|| input.unpacked())?.ok()?;
        }
        is_wanted(&input, input.kind(), wanted).then_some(input)
    }

    /// The kind of file that Android gives this name.
    pub(crate) fn kind_by_name(&self) -> Option<FileKind> {
        let name = unpacked_name(&self.path);
        match name.extension()?.to_str()? {
            "oat" | "odex" => Some(FileKind::Oat),
            "dex" if name.file_name()?.to_str()?.ends_with("@classes.dex") => Some(FileKind::Oat),
            "vdex" | "dm" => Some(FileKind::Vdex),
            "art" => Some(FileKind::Image),
            _ => None,
        }
    }
}

/// Whether a command that wants these kinds has any use for `file`, which is of `kind`.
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
