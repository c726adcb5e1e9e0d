//! [`OwnedApp::save`]: from an edited model to files that belong together.

use std::path::Path;

use oattool_writer::{Model, image};

use super::image::stage_image;
use super::options::{SaveOptions, Saved};
use super::pair::{Edited, stage_pair};
use crate::app::OwnedApp;
use crate::output::{Staged, commit_all};
use crate::report::{Context, Result, Warning, bail};

/// An edited app whose files are written, but not yet in their places.
pub(crate) struct StagedApp {
    pub(crate) files: Vec<Staged>,
    pub(crate) warnings: Vec<Warning>,
    pub(crate) checksum: u32,
    pub(crate) executable_offset: u32,
}

/// # Saving
impl OwnedApp {
    /// Writes `model`, which is this app [edited](OwnedApp::edit): the OAT file, the VDEX if it has
    /// changed, and the image brought in line. Either all of them appear, or none.
    pub fn save(&self, model: Model<'_>, options: &SaveOptions) -> Result<Saved> {
        let StagedApp { files, warnings, .. } =
            self.stage(model, &[], options).about(self.path())?;
        Ok(Saved { written: commit_all(files)?, warnings })
    }

    /// `other_inputs` are the files that the edits have read.
    pub(crate) fn stage(
        &self,
        mut model: Model<'_>,
        other_inputs: &[&Path],
        options: &SaveOptions,
    ) -> Result<StagedApp> {
        if !self.has_looked_for_image() {
            bail!(InvalidInput, "it was opened without its image, which an edit could leave stale");
        }
        image::make_room(&mut model, self.view());
        let (doubts, output) = (model.doubts(), model.emit()?);
        let mut warnings = self.warnings();
        warnings.extend(output.typed_warnings().map(Warning::of_edit));
        warnings.extend(doubts.iter().map(|(kind, message)| Warning::of_doubt(*kind, message)));

        let oat = Edited { source: self.path(), contents: output.oat() };
        let vdex = self.vdex_path().zip(output.vdex()).filter(|_| output.is_vdex_changed());
        let vdex = vdex.map(|(source, contents)| Edited { source, contents });
        let inputs = [&self.input_paths(), other_inputs].concat();
        let mut files = stage_pair(self.firmware().files(), (oat, vdex), &inputs, options)?;
        files.extend(stage_image(self, &output, options, &mut warnings)?);
        let files = files.into_iter().map(|file| file.backing_up(options.backup)).collect();
        // After staging, because the checksum of a large file is computed while it is written.
        let (checksum, executable_offset) = (output.checksum(), output.executable_offset());
        Ok(StagedApp { files, warnings, checksum, executable_offset })
    }
}
