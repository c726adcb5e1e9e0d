//! How to patch.

use oattool_writer::{Checks, ChecksumPolicy};

use crate::save::SaveOptions;

/// How to patch.
#[derive(Clone, Debug)]
pub struct Options {
    pub(super) save: SaveOptions,
    pub(super) checks: Checks,
    pub(super) checksum: ChecksumPolicy,
}

impl Options {
    /// Refuses risky edits, and writes where `save` says.
    pub fn new(save: SaveOptions) -> Self {
        Self { save, checks: Checks::Enforce, checksum: ChecksumPolicy::Default }
    }

    /// Whether to make edits that are likely to crash the app, and to edit a damaged file.
    #[must_use]
    pub fn force(self, force: bool) -> Self {
        Self { checks: if force { Checks::Force } else { Checks::Enforce }, ..self }
    }

    /// Which checksum the header gets.
    #[must_use]
    pub fn checksum(self, checksum: ChecksumPolicy) -> Self {
        Self { checksum, ..self }
    }
}
