//! What there is to go by in restoring a DEX.

use crate::items::file::Dex;
use crate::passes::quicken::Quickening;

/// A DEX as an OAT or VDEX file holds it, with what that file says about it.
#[derive(Clone, Debug)]
pub struct StoredDex<'a> {
    pub(super) dex: Dex<'a>,
    /// `None` for a loose file.
    pub(super) location_checksum: Option<u32>,
    pub(super) quickening: Quickening<'a>,
    pub(super) hidden_api_in_flags: bool,
    pub(super) may_be_reordered: bool,
    pub(super) had_profile: bool,
}

impl<'a> StoredDex<'a> {
    /// `location_checksum` is the CRC-32 of the original's ZIP entry, or the Adler-32 of a bare DEX.
    pub fn new(dex: Dex<'a>, location_checksum: u32, quickening: Quickening<'a>) -> Self {
        let location_checksum = Some(location_checksum);
        Self { location_checksum, quickening, hidden_api_in_flags: false, ..Self::loose(dex) }
    }

    /// A DEX that is a file of its own, or a member of a container that is. Nothing says what its
    /// original was, so it is never [`Quality::Exact`](crate::Quality::Exact).
    pub fn loose(dex: Dex<'a>) -> Self {
        Self {
            dex,
            location_checksum: None,
            quickening: Quickening::default(),
            hidden_api_in_flags: dex.is_compact(),
            may_be_reordered: false,
            had_profile: false,
        }
    }

    /// Says that its access flags may encode hidden API lists, as in Android 9.
    #[must_use]
    pub fn hidden_api_in_flags(mut self, possible: bool) -> Self {
        self.hidden_api_in_flags = possible;
        self
    }

    /// Says that dex2oat may have reordered it and left the old checksum in its header, as
    /// Android 8 does when it has a profile. Then a checksum that does not fit is no damage, if
    /// there is a sign of that: `had_profile`, or the order of the strings.
    #[must_use]
    pub fn may_be_reordered(mut self, possible: bool, had_profile: bool) -> Self {
        (self.may_be_reordered, self.had_profile) = (possible, had_profile);
        self
    }
}
