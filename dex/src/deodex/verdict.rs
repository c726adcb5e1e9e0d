//! Settling on the bytes of the result, and saying how good they are.

use super::choices::{Certainty, Choices};
use super::search::{SearchResult, Wanted, search};
use crate::base::header::CHECKSUM;
use crate::base::limits::Budget;
use crate::items::checksum;
use crate::passes::verify::check_structure;
use crate::restore::edited::in_one_piece;
use crate::{Dex, Error, ErrorKind, Quality, Restored, Result};

/// All that is known of one DEX after the analysis.
pub(super) struct Case<'c> {
    pub(super) stored: &'c Dex<'c>,
    pub(super) choices: &'c Choices,
    pub(super) wanted: Wanted,
}

impl Case<'_> {
    /// `bytes` has the likeliest guesses.
    pub(super) fn judge(
        &self,
        mut bytes: Vec<u8>,
        known_damage: Option<Error>,
    ) -> Restored<'static> {
        if self.stored.is_edited() {
            return self.judge_edited(bytes);
        }
        let found = known_damage.map_or_else(|| self.find_original(&mut bytes), Err);
        if found == Ok(true) {
            return Restored::new(bytes, Quality::Exact);
        }
        self.conclude(bytes, found.map(drop), Quality::Equivalent)
    }

    /// An edited DEX has no original to look for, so the likeliest guesses stay.
    fn judge_edited(&self, bytes: Vec<u8>) -> Restored<'static> {
        self.conclude(bytes, checksum::check(self.stored), Quality::Edited)
    }

    /// `quality` is for a sound DEX of which all is put back.
    fn conclude(
        &self,
        mut bytes: Vec<u8>,
        soundness: Result<()>,
        quality: Quality,
    ) -> Restored<'static> {
        for cast in self.choices.list.iter().filter(|choice| choice.certainty == Certainty::Cast) {
            bytes[cast.at..][..4].fill(0);
        }
        // No checksum vouches for it, so at least its structure must be sound.
        if quality == Quality::Edited {
            bytes = in_one_piece(bytes.clone(), Budget::for_size(bytes.len())).unwrap_or(bytes);
        }
        if let Err(damage) = soundness.and_then(|()| check_structure(&Dex::parse(&bytes)?)) {
            checksum::store(&mut bytes, self.stored.checksum());
            return Restored::new(bytes, Quality::Damaged(damage));
        }
        let [left, casts] = [Certainty::Left, Certainty::Cast].map(|kind| self.choices.count(kind));
        if left + casts == 0 {
            checksum::seal(&mut bytes);
            return Restored::new(bytes, quality);
        }
        // Loaders check the Adler-32. The SHA-1 stays the original's, to check a later repair by.
        checksum::update(&mut bytes);
        Restored::quickened(bytes, left, casts)
    }

    /// Tries to make `bytes` the original. Fails if it turns out that they cannot be.
    fn find_original(&self, bytes: &mut [u8]) -> Result<bool> {
        if self.choices.count(Certainty::Left) != 0 {
            // What looks optimised may be an obfuscator's junk, in a method that never runs.
            return Ok(self.wanted.is_met(bytes));
        }
        let problem = match search(bytes, self.choices, self.wanted) {
            SearchResult::Found => return Ok(true),
            _ if self.is_another_dex(bytes) => "it is whole, but not the DEX that its file names",
            SearchResult::Undecided => return Ok(false),
            SearchResult::Impossible => {
                "no choice of ids gives the original's checksum: the DEX has been changed, or the \
                 class path is of another build"
            }
        };
        Err(Error::new("header", CHECKSUM, problem).with_kind(ErrorKind::Mismatch))
    }

    /// A DEX that was put in the place of another fits its own header, but not the location checksum.
    fn is_another_dex(&self, bytes: &mut [u8]) -> bool {
        let Some(adler) = self.wanted.adler else { return checksum::signature_fits(bytes) };
        let its_own = Wanted { location_checksum: adler, ..self.wanted };
        search(bytes, self.choices, its_own) == SearchResult::Found
    }
}
