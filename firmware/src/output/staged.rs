//! Writing a file beside its place, and then moving it there.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use super::temporary::Temporary;
use crate::files::Files;
use crate::files::paths::folder_of;
use crate::report::{Error, Result, bail};

/// What to do about a file that is there already.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Existing {
    Refuse,
    Replace,
    /// Replace it durably, with its own mode and labels, and through a link that leads to it.
    Update,
}

impl Existing {
    pub(crate) fn replace_if(overwrite: bool) -> Self {
        if overwrite { Self::Replace } else { Self::Refuse }
    }
}

/// A file that is written but not yet in its place. Dropping it removes it.
pub(crate) struct Staged {
    pub(super) file: Temporary,
    /// The target as it was named, before links were followed.
    pub(super) name: PathBuf,
    pub(super) target: PathBuf,
    pub(super) existing: Existing,
    pub(super) is_backed_up: bool,
}

impl Staged {
    /// For a `file` that was written before its name was known.
    pub(crate) fn new(file: Temporary, target: &Path, existing: Existing) -> Self {
        Self {
            file,
            name: target.to_owned(),
            target: target.to_owned(),
            existing,
            is_backed_up: false,
        }
    }

    /// Whether to keep the file that it replaces.
    pub(crate) fn backing_up(self, is_backed_up: bool) -> Self {
        Self { is_backed_up, ..self }
    }
}

/// Writes the contents for `name` into a temporary file in the same folder.
pub(crate) fn stage(
    name: &Path,
    existing: Existing,
    write: impl FnOnce(&mut File) -> io::Result<()>,
) -> Result<Staged> {
    let failed = |error| Error::of_writing(name, &error);
    let is_update = existing == Existing::Update;
    let target = if is_update { name.canonicalize().map_err(failed)? } else { name.to_owned() };
    check_target(&target, existing)?;
    let file = Temporary::write(folder_of(&target), |file| {
        write(file)?;
        if is_update { take_place_of(&target, file) } else { Ok(()) }
    });
    Ok(Staged {
        file: file.map_err(failed)?,
        name: name.to_owned(),
        target,
        existing,
        is_backed_up: false,
    })
}

/// Stages a file of its own for `name`, in the place of a link to `shared`, whose mode and labels it gets.
pub(crate) fn stage_apart_from(
    shared: &Path,
    name: &Path,
    write: impl FnOnce(&mut File) -> io::Result<()>,
) -> Result<Staged> {
    stage(name, Existing::Replace, |file| write(file).and_then(|()| take_place_of(shared, file)))
}

/// Gives `file` the owner, mode and extended attributes of `original`, and writes it to the disk.
fn take_place_of(original: &Path, file: &File) -> io::Result<()> {
    let metadata = fs::metadata(original)?;
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Only root may give a file away; for anyone else the new file is simply theirs.
        let _ = fchown(file, Some(metadata.uid()), Some(metadata.gid()));
        copy_attributes(original, file)?;
    }
    file.set_permissions(metadata.permissions())?;
    file.sync_all()
}

/// A device may not start without its SELinux labels, so one that cannot be kept is an error.
#[cfg(unix)]
fn copy_attributes(original: &Path, file: &File) -> io::Result<()> {
    use xattr::FileExt;
    // A file system without attributes has none to lose.
    for name in xattr::list(original).into_iter().flatten() {
        let Some(value) = xattr::get(original, &name)? else { continue };
        if file.get_xattr(&name).ok().flatten().as_ref() != Some(&value) {
            file.set_xattr(&name, &value).map_err(|error| {
                io::Error::other(format!(
                    "its attribute {} cannot be kept: {error}",
                    name.display()
                ))
            })?;
        }
    }
    Ok(())
}

/// Fails if something is in the way of `target`.
pub(crate) fn check_target(target: &Path, existing: Existing) -> Result<()> {
    if fs::metadata(target).is_ok_and(|found| !found.is_file()) {
        bail!(Exists, "{} is not a regular file", target.display());
    }
    if existing == Existing::Refuse && fs::symlink_metadata(target).is_ok() {
        bail!(Exists => Overwrite, "{} exists", target.display());
    }
    Ok(())
}

/// Fails if a new file at `target` would take the place of one of the `inputs`.
pub(crate) fn refuse_input(files: &Files, target: &Path, inputs: &[&Path]) -> Result<()> {
    if files.own_kind(target).is_none() {
        return Ok(());
    }
    // A link at `target` is replaced itself, and not what it leads to.
    let place = files.place_of(target);
    if inputs.iter().any(|input| files.place_of(input) == place || files.real_path(input) == place)
    {
        bail!(Exists => WriteElsewhere, "{} exists, and is one of the inputs", target.display());
    }
    Ok(())
}
