//! Giving staged files their names: all of them, or none.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use super::staged::{Existing, Staged};
use super::temporary::{Temporary, uninterrupted};
use crate::files::paths::{BACKUP_EXTENSION, folder_of};
use crate::report::{Error, Result};

/// Puts the files in their places, and gives those as the user named them. If one cannot be put there,
/// those before it are taken back.
pub(crate) fn commit_all(staged: Vec<Staged>) -> Result<Vec<PathBuf>> {
    let _all_together = uninterrupted();
    let mut originals = Vec::new();
    for file in &staged {
        let failed = |error| Error::of_writing(&file.target, &error);
        let is_needed =
            (staged.len() > 1 || file.is_backed_up) && fs::symlink_metadata(&file.target).is_ok();
        originals
            .push(is_needed.then(|| Temporary::twin_of(&file.target)).transpose().map_err(failed)?);
        if file.is_backed_up && is_needed {
            back_up(&file.target)?;
        }
    }
    for (done, Staged { file, target, existing, .. }) in staged.iter().enumerate() {
        if let Err(error) = file.rename(target, *existing != Existing::Refuse) {
            for (Staged { target, .. }, original) in staged.iter().zip(&originals).take(done) {
                // Nothing more can be done if this fails too.
                let _ = original
                    .as_ref()
                    .map_or_else(|| fs::remove_file(target), |it| it.rename(target, true));
            }
            return Err(Error::of_writing(target, &error));
        }
    }
    // Last, so that the renames follow each other closely. A failure here does not undo them.
    for file in staged.iter().filter(|file| cfg!(unix) && file.existing == Existing::Update) {
        let _ = File::open(folder_of(&file.target)).and_then(|folder| folder.sync_all());
    }
    Ok(staged.into_iter().map(|staged| staged.name).collect())
}

/// Keeps the file at `path` as `NAME.orig`, or if that is taken as `NAME.2.orig` and so on.
pub(crate) fn back_up(path: &Path) -> Result<()> {
    let twin = Temporary::twin_of(path).map_err(|error| Error::of_writing(path, &error))?;
    let mut backup = path.with_added_extension(BACKUP_EXTENSION);
    for number in 2.. {
        match twin.rename(&backup, false) {
            Ok(()) => break,
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                backup = path.with_added_extension(format!("{number}.{BACKUP_EXTENSION}"));
            }
            Err(error) => return Err(Error::of_writing(&backup, &error)),
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;
    use crate::output::stage;

    #[test]
    fn a_failed_rename_takes_back_the_others() {
        let folder = tempfile::tempdir().unwrap();
        let [old, new, taken] = ["old", "new", "taken"].map(|name| folder.path().join(name));
        fs::write(&old, "before").unwrap();
        let staged =
            [(&old, Existing::Update), (&new, Existing::Refuse), (&taken, Existing::Refuse)].map(
                |(path, existing)| stage(path, existing, |file| file.write_all(b"after")).unwrap(),
            );
        fs::write(&taken, "another's").unwrap();
        assert!(commit_all(staged.into()).is_err());
        assert_eq!(
            [old, taken].map(|path| fs::read_to_string(path).unwrap()),
            ["before", "another's"]
        );
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
    }
}
