//! Patching whichever files of a firmware have the named methods.

use std::ops::ControlFlow;

use serde::Serialize;

use super::edit::Edit;
use super::edit_file::Edits;
use super::matching::{Matches, match_all};
use super::options::Options;
use super::patched::Patched;
use crate::firmware::Firmware;
use crate::output::{NewFolders, commit_all, place_for_device, refuse_twins};
use crate::places::device_path;
use crate::report::{Context, Progress, Result, Warning, bail};
use crate::save::Destination;

/// What [`Firmware::patch_all`] did.
#[derive(Clone, Debug, Serialize)]
pub struct PatchedFiles {
    files: Vec<Patched>,
    warnings: Vec<Warning>,
}

impl PatchedFiles {
    /// Each file that an edit was for.
    pub fn files(&self) -> &[Patched] {
        &self.files
    }

    /// Those that are about no file among them, such as of files that could not be searched.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

/// # Patching
impl Firmware {
    /// Applies each of `edits` to the OAT files that have its class, for every instruction set. All
    /// files are written, or none.
    ///
    /// The path of [`SaveOptions::to`](crate::SaveOptions::to) is a folder here, which gets the changed
    /// files under their paths on the device. But for a firmware that [is one
    /// file](Firmware::is_one_file), this is [`Firmware::patch`].
    pub fn patch_all(
        &self,
        edits: &Edits,
        options: &Options,
        mut progress: impl FnMut(Progress<'_, Patched>) -> ControlFlow<()> + Send,
    ) -> Result<PatchedFiles> {
        if self.is_one_file() {
            let path = &self.paths()[0];
            let patched = self.patch(path, &self.edits_of_one_file(edits).about(path)?, options)?;
            return Ok(PatchedFiles { files: vec![patched], warnings: Vec::new() });
        }
        let Matches { files, warnings } =
            match_all(self, edits, &mut |done, total| progress(Progress::Files { done, total }))?;
        // Declared first, so that on failure the files in them are gone before they are removed.
        let mut folders = NewFolders::default();
        let (mut all, mut staged, mut outputs) = (Vec::new(), Vec::new(), Vec::new());
        for (path, edits) in &files {
            let mut options = Options { is_for_all_copies: true, ..options.clone() };
            if let Destination::Out(out) = &mut options.save.destination {
                let job = self.jobs().iter().find(|job| job.path == *path);
                let relative = device_path(path)
                    .unwrap_or_else(|| job.map_or(&**path, |it| it.relative_path()).into());
                *out = place_for_device(out, &relative);
                if outputs.contains(out) {
                    bail!(Exists, "two files would both be {}", out.display());
                }
                folders.make_for(out)?;
                outputs.push(out.clone());
            }
            let patch = self.stage_patch(path, edits, &options).about(path)?;
            all.push((patch.patched, patch.files.len()));
            staged.extend(patch.files);
        }
        if let Destination::Out(folder) = &options.save.destination {
            refuse_twins(folder, &outputs)?;
        }
        let mut written = commit_all(staged)?.into_iter();
        let files = all
            .into_iter()
            .map(|(patched, count)| patched.having_written(written.by_ref().take(count)));
        Ok(PatchedFiles { files: files.collect(), warnings })
    }

    fn edits_of_one_file(&self, edits: &Edits) -> Result<Vec<Edit>> {
        if edits.0.iter().all(|wish| wish.is_plain()) {
            return Ok(edits.0.iter().map(|wish| wish.edit.clone()).collect());
        }
        let app = self.app_of(self.input(&self.paths()[0])?, crate::Search::Vdex)?;
        let oat = app.view().oat();
        for wish in &edits.0 {
            if !oat
                .records()
                .iter()
                .any(|it| wish.is_for(&crate::report::lossy(it.archive_and_entry().0)))
            {
                bail!(
                    NotFound,
                    "an edit is for {}, which is not compiled into it",
                    wish.archives.join(", ")
                );
            }
        }
        edits.0.iter().map(|wish| wish.edit_for(oat.isa())).collect()
    }
}
