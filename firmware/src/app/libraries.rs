//! The libraries that an app was compiled with, as its firmware has them now.

use std::path::Path;

use oattool_reader::{Archive, ArchiveDex, Oat};

use super::owned::OwnedApp;
use crate::files::Files;
use crate::files::paths::{folder_of, has_extension, isa_of};
use crate::places::{Claim, archives};

impl OwnedApp {
    /// The location checksums that ART would find for the library at `location` on the device.
    pub(crate) fn library_checksums(&self, location: &str) -> Option<Vec<u32>> {
        let files = self.firmware().files();
        let found = archives(files, self.path(), Claim::OneOfMany(location));
        let path = found.placed().next()?;
        let own = checksums_in(files, path)?;
        if !own.is_empty() {
            return Some(own);
        }
        // ART opens a stripped library through its compiled file.
        let mut compiled = files.compiled_beside(path);
        compiled.retain(|path| has_extension(path, &["odex"]));
        compiled.sort_by_key(|path| isa_of(folder_of(path)) != Some(self.view().oat().isa()));
        let input = files.open(compiled.first()?).ok()?;
        Some(Oat::parse(&input).ok()?.records().iter().map(|record| record.checksum()).collect())
    }
}

fn checksums_in(files: &Files, archive: &Path) -> Option<Vec<u32>> {
    let bytes = files.open_archive(archive).ok()?;
    Some(Archive::parse(&bytes).ok()?.dex_files().iter().map(ArchiveDex::checksum).collect())
}
