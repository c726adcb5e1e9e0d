//! Patching the one file that was named.

use std::path::Path;

use oattool_reader::FileKind;

use super::edit::Edit;
use super::options::Options;
use super::patched::{Patched, StagedPatch};
use super::step::Step;
use super::{of_oat, of_vdex};
use crate::app::Search;
use crate::firmware::Firmware;
use crate::report::{Context, Result};

/// # Patching
impl Firmware {
    /// Applies `edits` in their order to the OAT or VDEX file at `path`, and saves it with all that
    /// goes with it. All of them apply, or none.
    pub fn patch(
        &self,
        path: impl AsRef<Path>,
        edits: &[Edit],
        options: &Options,
    ) -> Result<Patched> {
        let path = path.as_ref();
        self.stage_patch(path, edits, options).about(path)?.commit()
    }

    pub(super) fn stage_patch(
        &self,
        path: &Path,
        edits: &[Edit],
        options: &Options,
    ) -> Result<StagedPatch> {
        let input = self.input(path)?;
        let steps: Vec<_> =
            edits.iter().map(|edit| Step::open(self, edit)).collect::<Result<_>>()?;
        // An archive with the old DEX makes ART ignore a new one, also where the file stores its own.
        let replaces_dex = edits.iter().any(|edit| matches!(edit, Edit::ReplaceDex(..)));
        let search = if replaces_dex { Search::Everything } else { Search::DexFilesAndImage };
        match input.kind() {
            FileKind::Vdex => of_vdex::patch(self, &input, &steps, options),
            _ => of_oat::patch(&self.app_of(input, search)?, &steps, options),
        }
    }
}
