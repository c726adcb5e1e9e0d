//! The files that are being written, so that none is left when the program is interrupted.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::Builder;

const PREFIX: &str = ".oattool-";
const RANDOM_LETTERS: usize = 6;

/// The temporary files of this process. `None` once writing was abandoned.
static UNFINISHED: Mutex<Option<BTreeSet<PathBuf>>> = Mutex::new(Some(BTreeSet::new()));
/// Held while files that belong together get their names.
static COMMITTING: Mutex<()> = Mutex::new(());

fn unfinished() -> MutexGuard<'static, Option<BTreeSet<PathBuf>>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Keeps [`abandon_writes`] waiting for as long as it lives.
pub(super) fn uninterrupted() -> MutexGuard<'static, ()> {
    COMMITTING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes every file that this process has begun to write. Call it on Ctrl-C, and then exit: all
/// later writing fails. Files that are just getting their names are finished first, so that an OAT
/// file is never left beside an old VDEX or image.
pub fn abandon_writes() {
    let _no_commit = uninterrupted();
    for path in unfinished().take().unwrap_or_default() {
        // Nothing more can be done about one that stays.
        let _ = fs::remove_file(path);
    }
}

/// Whether `path` is named like a [`Temporary`].
pub(crate) fn is_temporary_name(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.strip_prefix(PREFIX).is_some_and(|end| end.len() == RANDOM_LETTERS)
}

/// A file that is written, closed, and waiting for its name. Dropping it removes it.
pub(crate) struct Temporary(PathBuf);

impl Temporary {
    /// Makes one in `folder`, with the mode of an ordinary file rather than a private one.
    pub(crate) fn write(
        folder: &Path,
        write: impl FnOnce(&mut File) -> io::Result<()>,
    ) -> io::Result<Self> {
        let mut builder = Builder::new();
        builder.prefix(PREFIX).rand_bytes(RANDOM_LETTERS);
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let (mut file, temporary) = {
            let mut unfinished = unfinished();
            let paths = unfinished.as_mut().ok_or(io::ErrorKind::Interrupted)?;
            // The error names the file, and its random name would only confuse.
            let (file, path) = builder.tempfile_in(folder).map_err(|error| error.kind())?.keep()?;
            paths.insert(path.clone());
            (file, Self(path))
        };
        write(&mut file)?;
        Ok(temporary)
    }

    /// Whether its name in capitals leads to it too.
    pub(super) fn is_found_in_capitals(&self) -> bool {
        let capitals = self.0.file_name().unwrap_or_default().to_ascii_uppercase();
        fs::symlink_metadata(self.0.with_file_name(capitals)).is_ok()
    }

    /// One beside the file or link at `path` that is the same: a hard link, or else a copy.
    pub(super) fn twin_of(path: &Path) -> io::Result<Self> {
        let twin = Self::write(crate::files::paths::folder_of(path), |_| Ok(()))?;
        fs::remove_file(&twin.0)?;
        fs::hard_link(path, &twin.0).or_else(|_| fs::copy(path, &twin.0).map(drop))?;
        Ok(twin)
    }

    /// Gives it its name. Whether that may replace a file is decided in the same step.
    pub(super) fn rename(&self, target: &Path, may_replace: bool) -> io::Result<()> {
        if may_replace {
            return fs::rename(&self.0, target);
        }
        let mut path = tempfile::TempPath::try_from_path(&self.0)?;
        path.disable_cleanup(true);
        path.persist_noclobber(target).map_err(|failure| failure.error)
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        // It is gone already if it got its name.
        let _ = fs::remove_file(&self.0);
        if let Some(paths) = unfinished().as_mut() {
            paths.remove(&self.0);
        }
    }
}
