//! Output that appears whole or not at all.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use oattool_writer::Contents;
use tempfile::{Builder, NamedTempFile, TempPath};

use super::paths::{folder_of, sibling};

/// What to do about a file that is there already.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Existing {
    Refuse,
    Replace,
    /// Replace it durably, with its own mode, and through a link that leads to it.
    Update,
}

impl Existing {
    pub(crate) fn replace_if(overwrite: bool) -> Self {
        if overwrite { Self::Replace } else { Self::Refuse }
    }
}

/// A file that is written but not yet in its place. Dropping it removes it.
pub(crate) struct Staged {
    file: TempPath,
    /// The target as it was named, before links were followed.
    name: String,
    target: PathBuf,
    existing: Existing,
}

/// Writes the contents for `target` into a temporary file in the same folder.
pub(crate) fn stage(
    target: &Path,
    existing: Existing,
    write: impl FnOnce(&mut File) -> io::Result<()>,
) -> Result<Staged> {
    let name = target.display().to_string();
    let failed = || format!("{name} cannot be written");
    let target = if existing == Existing::Update {
        target.canonicalize().with_context(failed)?
    } else {
        target.to_owned()
    };
    check_target(&target, existing)?;
    let mut file = temporary_in(folder_of(&target)).with_context(failed)?;
    write(file.as_file_mut()).with_context(failed)?;
    if existing == Existing::Update {
        let original = fs::metadata(&target).with_context(failed)?;
        // Only root may give a file away; for anyone else the new file is simply theirs.
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, fchown};
            let _ = fchown(file.as_file(), Some(original.uid()), Some(original.gid()));
        }
        file.as_file().set_permissions(original.permissions()).with_context(failed)?;
        file.as_file().sync_all().with_context(failed)?;
    }
    Ok(Staged { file: file.into_temp_path(), name, target, existing })
}

/// Fails if something is in the way of `target`.
pub(crate) fn check_target(target: &Path, existing: Existing) -> Result<()> {
    if fs::metadata(target).is_ok_and(|found| !found.is_file()) {
        bail!("{} is not a regular file", target.display());
    }
    if existing == Existing::Refuse && fs::symlink_metadata(target).is_ok() {
        bail!("{} exists; use --overwrite to replace it", target.display());
    }
    Ok(())
}

/// Renames `file` to `target`. Whether that may replace a file is decided in the same step.
pub(crate) fn persist(file: TempPath, target: &Path, existing: Existing) -> Result<()> {
    let persisted = match existing {
        Existing::Refuse => file.persist_noclobber(target),
        Existing::Replace | Existing::Update => file.persist(target),
    };
    persisted
        .map_err(|failure| failure.error)
        .with_context(|| format!("{} cannot be written", target.display()))?;
    // The rename is done; a file system that cannot sync a folder does not undo it.
    #[cfg(unix)]
    if existing == Existing::Update {
        let _ = File::open(folder_of(target)).and_then(|folder| folder.sync_all());
    }
    Ok(())
}

/// Makes a temporary file with the mode of an ordinary one, rather than private.
pub(crate) fn temporary_in(folder: &Path) -> io::Result<NamedTempFile> {
    let mut builder = Builder::new();
    builder.prefix(".oattool-");
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    // The error names the file, and its random name would only confuse.
    builder.tempfile_in(folder).map_err(|error| error.kind().into())
}

/// Stages `main` for `out`, and a VDEX for beside it.
pub(crate) fn stage_pair(
    out: &Path,
    main: &Contents<'_>,
    vdex: Option<&Contents<'_>>,
    existing: Existing,
) -> Result<Vec<Staged>> {
    let beside = sibling(out, "vdex");
    if vdex.is_some() && beside == out {
        bail!(
            "{} would be both the OAT file and its VDEX; give it another extension",
            out.display()
        );
    }
    let files = [Some((out, main)), vdex.map(|vdex| (&*beside, vdex))];
    files
        .into_iter()
        .flatten()
        .map(|(path, contents)| stage(path, existing, |file| contents.write_seeking(file)))
        .collect()
}

/// Puts the files in their places, and gives those as the user named them.
pub(crate) fn commit_all(staged: Vec<Staged>) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for Staged { file, name, target, existing } in staged {
        persist(file, &target, existing)?;
        names.push(name);
    }
    Ok(names)
}
