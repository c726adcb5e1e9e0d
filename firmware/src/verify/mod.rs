//! Whether each compiled file is whole, is its APK's, and would be run by ART.

// Each module uses only those above it.
mod check;

mod of_app;
mod of_others;

use std::ops::ControlFlow;

use oattool_reader::FileKind;
#[doc(no_inline)]
pub use oattool_reader::app::CheckKind;

pub use self::check::{Check, CheckStatus, Verification};
use crate::app::{OwnedApp, Search};
use crate::files::Input;
use crate::firmware::Firmware;
use crate::report::{Progress, Report, Result, Warning};

/// How to verify.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {}

impl Options {
    /// Every check that a sound file passes, patched or not.
    pub fn new() -> Self {
        Self::default()
    }
}

/// # Verifying
impl Firmware {
    /// Checks each OAT file and Dalvik ODEX, and each VDEX that was named.
    pub fn verify(
        &self,
        options: &Options,
        progress: impl FnMut(Progress<'_, Verification>) -> ControlFlow<()> + Send,
    ) -> Result<Report<Verification>> {
        let verify = |input: Input, warnings: &mut Vec<Warning>| match input.kind() {
            FileKind::Vdex => of_others::vdex(self, &input),
            FileKind::DalvikOdex => of_others::dalvik_odex(self, &input),
            _ => {
                let app = self.app_of(input, Search::Everything)?;
                warnings.extend(app.warnings());
                Ok(app.verify(options))
            }
        };
        self.for_each_input(&[FileKind::Oat, FileKind::DalvikOdex], verify, progress)
    }
}

/// # Verifying
impl OwnedApp {
    /// Makes the checks of [`Firmware::verify`].
    pub fn verify(&self, _options: &Options) -> Verification {
        Verification::of(of_app::checks(self))
    }
}
