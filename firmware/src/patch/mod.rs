//! Edits by name, of one OAT file or of a VDEX alone.
//!
//! For more than a list of edits can say, change the model of [`OwnedApp::edit`](crate::OwnedApp::edit).

// Each module uses only those above it.
mod edit;
mod options;
mod patched;

mod step;

mod of_oat;
mod of_vdex;

use std::path::Path;

use oattool_reader::FileKind;
#[doc(no_inline)]
pub use oattool_writer::ChecksumPolicy;

pub use self::edit::{Content, Edit};
pub use self::options::Options;
use self::patched::StagedPatch;
pub use self::patched::{Change, Patched};
use self::step::Step;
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

    fn stage_patch(&self, path: &Path, edits: &[Edit], options: &Options) -> Result<StagedPatch> {
        let input = self.input(path)?;
        let steps: Vec<_> =
            edits.iter().map(|edit| Step::open(self, edit)).collect::<Result<_>>()?;
        match input.kind() {
            FileKind::Vdex => of_vdex::patch(self, &input, &steps, options),
            _ => of_oat::patch(&self.app_of(input, Search::DexFilesAndImage)?, &steps, options),
        }
    }
}
