//! Whether each compiled file is whole, is its APK's, and would be run by ART.

// Each module uses only those above it.
mod check;

mod surroundings;
mod usage;

mod of_app;
mod of_others;

use std::ops::ControlFlow;

#[doc(no_inline)]
pub use oattool_reader::app::{CheckKind, Trace, TraceKind};
use oattool_reader::{ErrorKind, FileKind, Oat};

pub use self::check::{Check, CheckStatus, Usage, Verification};
use crate::app::{OwnedApp, Search};
use crate::files::Input;
use crate::firmware::Firmware;
use crate::report::{Progress, Report, Result, Warning};

/// How to verify.
#[derive(Clone, Debug, Default)]
pub struct Options {
    stock: bool,
}

impl Options {
    /// Every check that a sound file passes, patched or not.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether to look for signs that an OAT file was edited after dex2oat.
    #[must_use]
    pub fn stock(self, stock: bool) -> Self {
        Self { stock }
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
                let app = match self.app_of(input.clone(), Search::Everything) {
                    Err(error) if is_unreadable(&input) => {
                        return Ok(Verification::of_unreadable(&error));
                    }
                    app => app?,
                };
                warnings.extend(app.warnings());
                Ok(app.verify(options))
            }
        };
        self.for_each_input(&[FileKind::Oat, FileKind::DalvikOdex], verify, progress)
    }
}

/// Whether it is meant as an OAT file, and is too damaged for any other check.
fn is_unreadable(input: &Input) -> bool {
    let is_damage = |error: oattool_reader::Error| error.kind() != ErrorKind::WrongFormat;
    Oat::parse(input).is_err_and(is_damage)
}

/// # Verifying
impl OwnedApp {
    /// Makes the checks of [`Firmware::verify`].
    pub fn verify(&self, options: &Options) -> Verification {
        of_app::verify(self, options.stock)
    }
}
