//! Whether a DEX in an OAT or VDEX file is sound, and is the one in its APK.
//!
//! The location checksum only says which DEX the file claims to hold. ART trusts it, so someone who
//! wants to hide code puts it here, and leaves the signed APK alone.

use oattool_dex::deodex::Deodexed;
use oattool_dex::{Comparer, Dex, Quality, RestoreOptions};

use super::check::{Check, CheckKind};
use crate::base::error::bail;
use crate::base::{Error, ErrorKind, Result};
use crate::class_path::Selection;
use crate::container::Archive;
use crate::extract::Extraction;

/// One DEX of an OAT or VDEX file, and the means to restore it.
pub(super) struct StoredDex<'r, 'a> {
    pub(super) extraction: &'r Extraction<'a>,
    pub(super) index: usize,
    pub(super) class_path: Option<&'r Selection>,
}

/// The DEX that a stored one claims to be, and the APK or JAR that has it.
pub(super) struct Original<'r> {
    pub(super) dex: Dex<'r>,
    pub(super) archive: &'r Archive<'r>,
}

/// What is known so far of the stored DEX files of one input.
#[derive(Default)]
pub(super) struct Findings {
    /// The first DEX that is damaged, or is not the one that its checksum names.
    pub(super) damage: Option<Error>,
    /// The first way in which a DEX differs from the APK's.
    pub(super) difference: Option<Error>,
    /// The instructions that may or may not be the APK's, because they are quickened.
    undecided: usize,
}

impl Findings {
    pub(super) fn of_damage(damage: Error) -> Self {
        Self { damage: Some(damage), ..Self::default() }
    }

    /// Restores a DEX, and compares it with the `original` in its APK, if that is at hand.
    pub(super) fn examine(&mut self, stored: &StoredDex<'_, '_>, original: Option<Original<'_>>) {
        let named = |error: Error| error.within(format_args!("DEX {}", stored.index));
        let result = match stored.restore(original.as_ref()) {
            Ok(result) => result,
            Err(error) => {
                self.damage.get_or_insert(named(error));
                return;
            }
        };

        let mut may_be_original = false;
        match original.map(|original| stored.compare(&result, &original)) {
            Some(Ok(undecided)) => {
                self.undecided += undecided;
                may_be_original = true;
            }
            Some(Err(error)) => _ = self.difference.get_or_insert(named(error)),
            None => {}
        }
        if stored.extraction.stored(stored.index).is_ok_and(|(dex, _)| dex.is_edited())
            && !matches!(result.restored().quality(), Quality::Damaged(_))
        {
            let problem =
                "valid, but edited: it is not the APK's, which its location checksum names";
            self.damage.get_or_insert(named(Error::new(ErrorKind::Mismatch, problem)));
        }
        if let Quality::Damaged(error) = result.restored().quality() {
            // After an APK was repacked and the file matched to it, the checksum is that of other
            // bytes with the same meaning.
            let is_explained = may_be_original && error.kind() == ErrorKind::Mismatch;
            if !is_explained {
                self.damage.get_or_insert(named(error.clone().into()));
            }
        }
    }

    /// The check of the APK, given that its checksums are the right ones.
    pub(super) fn archive_check(&self) -> Check {
        match (&self.difference, self.undecided) {
            (Some(error), _) => Check::of(CheckKind::Archive, Err(error.clone())),
            (None, 0) => Check::of(CheckKind::Archive, Ok(())),
            (None, count) => Check::unchecked(
                CheckKind::Archive,
                format!(
                    "the DEX is the same but for {count} quickened instructions, which only the boot class path can tell"
                ),
            ),
        }
    }
}

impl<'a> StoredDex<'_, 'a> {
    /// With a class path, each quickened instruction is held against the `original`'s on the way.
    fn restore(&self, original: Option<&Original<'_>>) -> Result<Deodexed<'a>> {
        if let Some(classes) = self.class_path {
            return classes.restore(self.extraction, self.index, original.map(|it| it.archive));
        }
        // In the form that an APK has, so that the bytes mostly settle a comparison.
        let options = RestoreOptions::new().reorder_classes(true).hidden_api_flags(true);
        Ok(self.extraction.restored_with(self.index, options)?.into())
    }

    /// Fails if the DEX does not mean what `original` does. Gives the number of instructions of
    /// which that cannot be told.
    fn compare(&self, result: &Deodexed<'_>, original: &Original<'_>) -> Result<usize> {
        let restored = result.restored();
        if restored.bytes() == original.dex.bytes() {
            return Ok(result.unconfirmed());
        }
        if self.class_path.is_none_or(|classes| !classes.guesses_ids()) {
            let is_in_full = matches!(
                restored.quality(),
                Quality::Exact | Quality::Equivalent | Quality::Edited
            );
            return compare_meaning(restored.bytes(), is_in_full, &original.dex);
        }

        // A guessed id is no difference, so the stored DEX is compared, without its quickened parts.
        let stored = match self.extraction.stored(self.index) {
            Ok((dex, _)) => dex.bytes().into(),
            // That of a Dalvik ODEX has dexopt's marks, which this takes off.
            Err(_) => self.extraction.restored(self.index)?.into_bytes(),
        };
        let undecided = compare_meaning(&stored, false, &original.dex)?;
        let has_same_layout = stored.len() == original.dex.bytes().len();
        match restored.quality() {
            Quality::Damaged(error) if undecided != 0 && has_same_layout => {
                Err(error.clone().into())
            }
            _ => Ok(undecided),
        }
    }
}

/// Fails with the first difference. Gives the number of quickened instructions that it passed over.
fn compare_meaning(stored: &[u8], is_restored_in_full: bool, original: &Dex<'_>) -> Result<usize> {
    let mut comparer =
        Comparer::new(&Dex::parse(stored)?, original).allow_quickened(!is_restored_in_full);
    let comparison = comparer.files()?;
    let [first, others @ ..] = comparison.differences() else {
        return Ok(comparison.undecided());
    };
    let more =
        if others.is_empty() { String::new() } else { format!(" (and {} more)", others.len()) };
    bail!(Mismatch, "the stored one (first) is not the archive's (second): {first}{more}")
}
