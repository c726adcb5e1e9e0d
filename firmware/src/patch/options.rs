//! How to patch.

use oattool_writer::{Checks, ChecksumPolicy};

use crate::save::SaveOptions;

/// How to patch.
#[derive(Clone, Debug)]
pub struct Options {
    pub(super) save: SaveOptions,
    pub(super) checks: Checks,
    pub(super) checksum: ChecksumPolicy,
    pub(super) follow_callers: bool,
    /// Whether the copies for other instruction sets get the edits too.
    pub(super) is_for_all_copies: bool,
}

impl Options {
    /// Refuses risky edits, and writes where `save` says.
    pub fn new(save: SaveOptions) -> Self {
        Self {
            save,
            checks: Checks::Enforce,
            checksum: ChecksumPolicy::Default,
            follow_callers: false,
            is_for_all_copies: false,
        }
    }

    /// Whether to make edits that are likely to crash the app, and to edit a damaged file.
    #[must_use]
    pub fn force(self, force: bool) -> Self {
        Self { checks: if force { Checks::Force } else { Checks::Enforce }, ..self }
    }

    /// Whether to clear the compiled callers that may have inlined a method which gets other code.
    #[must_use]
    pub fn follow_callers(self, follow_callers: bool) -> Self {
        Self { follow_callers, ..self }
    }

    /// Which checksum the header gets.
    #[must_use]
    pub fn checksum(self, checksum: ChecksumPolicy) -> Self {
        Self { checksum, ..self }
    }
}
