//! Finding the files that a command works on.

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use oattool_reader::{Compression, FileKind};
use walkdir::WalkDir;

use crate::files::input::Input;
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
        if path.is_dir() {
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
    let real_root = root.canonicalize().unwrap_or_else(|_| root.to_owned());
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

impl Job {
    /// Opens the file. One that was named is always taken; one that was found only if its
    /// contents are of a `wanted` kind, or look like a damaged one.
    pub(crate) fn open(&self, wanted: &[FileKind]) -> Result<Opened> {
        if let Some(problem) = &self.problem {
            return Err(anyhow!("cannot be searched: {problem}"));
        }
        if self.root.is_none() {
            return Input::open(&self.path).map(Opened::File);
        }
        let by_name = self.kind_by_name().filter(|kind| wanted.contains(kind));
        let input = match Input::open_raw(&self.path)
            .and_then(|raw| unpack_if(raw, wanted, by_name.is_some()))
        {
            Err(_) if by_name.is_none() => return Ok(Opened::Unrelated),
            input => input?,
        };
        Ok(match (input.kind(), by_name) {
            (kind, _) if wanted.contains(&kind) => Opened::File(input),
            (FileKind::Elf, Some(FileKind::Oat)) => Opened::File(input),
            // A link saved as text stands for a file that the search finds elsewhere.
            (FileKind::LinkAsText, _) | (_, None) => Opened::Unrelated,
            (kind, Some(_)) => Opened::Impostor(kind),
        })
    }

    fn kind_by_name(&self) -> Option<FileKind> {
        let name = unpacked_name(&self.path);
        match name.extension()?.to_str()? {
            "oat" | "odex" => Some(FileKind::Oat),
            "dex" if name.file_name()?.to_str()?.ends_with("@classes.dex") => Some(FileKind::Oat),
            "vdex" => Some(FileKind::Vdex),
            "art" => Some(FileKind::Image),
            _ => None,
        }
    }
}

/// A firmware holds many archives; only those that start like a wanted file are unpacked.
fn unpack_if(raw: Input, wanted: &[FileKind], is_named_so: bool) -> Result<Input> {
    let is_promising = |compression: Compression| match FileKind::of(&compression.peek(&raw, 8)) {
        FileKind::Elf => wanted.contains(&FileKind::Oat),
        kind => wanted.contains(&kind),
    };
    match Compression::of(&raw) {
        Some(compression) if is_named_so || is_promising(compression) => raw.unpacked(),
        _ => Ok(raw),
    }
}
