//! Making the folders of an output.

use std::fs;
use std::path::{Path, PathBuf};

use crate::files::paths::folder_of;
use crate::report::{Error, Result};

pub(crate) fn make_folder(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder).map_err(|error| Error::of_writing(folder, &error))
}

/// The folders that a job has made. Dropping this removes those that are still empty.
#[derive(Default)]
pub(crate) struct NewFolders(Vec<PathBuf>);

impl NewFolders {
    /// Makes the folder that `file` will be in.
    pub(crate) fn make_for(&mut self, file: &Path) -> Result<()> {
        let absent = folder_of(file).ancestors().take_while(|it| fs::symlink_metadata(it).is_err());
        self.0.splice(..0, absent.map(Path::to_owned));
        make_folder(folder_of(file))
    }
}

impl Drop for NewFolders {
    fn drop(&mut self) {
        for folder in &self.0 {
            // It fails for one that has got its files.
            let _ = fs::remove_dir(folder);
        }
    }
}
