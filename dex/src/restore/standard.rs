//! Restoring a standard DEX. dex2oat quickens it in place, and rewrites it only for a profile.

use std::borrow::Cow;

use super::reordered;
use super::restored::{RestoreOptions, Restored};
use super::stored::StoredDex;
use super::verdict::{Finding, another_dex, conclude};
use crate::base::error::Result;
use crate::base::limits::Budget;
use crate::items::checksum::{self, wrong_checksum};
use crate::items::file::Dex;
use crate::passes::quicken::{Tables, Tally, Unquickener};
use crate::passes::rebuild::{self, Fit};

/// Why an unquickened DEX is not its original, where that is no damage.
enum Reason {
    /// It is loose, so nothing says what the original is.
    Unknown,
    Quickened(Tally),
    /// Android 8 has reordered it for a profile, classes and all.
    Shuffled,
    /// A later Android has written it anew for a profile.
    Rewritten,
}

/// `is_shuffled` tells whether there is a sign that Android 8 had a profile.
pub(super) fn restore<'a>(
    file: &StoredDex<'a>,
    budget: Budget,
    options: RestoreOptions,
    is_shuffled: impl FnOnce() -> bool,
) -> Restored<'a> {
    let stored = file.dex.bytes();
    let mut bytes = Cow::Borrowed(stored);
    let tally = match file.quickening.0 {
        Tables::NotQuickened => Ok(Tally::default()),
        _ => Unquickener::new(bytes.to_mut()).run(&file.dex, &file.quickening, budget),
    };
    let mut reverted = tally.as_ref().map_or(0, |tally| tally.reverted);
    let finding = if is_original(file, &bytes) {
        Finding::Original
    } else if reverted != 0 && is_original(file, stored) {
        // What looked quickened is junk in a method that never runs.
        (bytes, reverted) = (Cow::Borrowed(stored), 0);
        Finding::Original
    } else {
        match explain(file, &bytes, tally, is_shuffled) {
            Ok(Reason::Unknown) => Finding::Sealed,
            Ok(Reason::Quickened(tally)) => Finding::Quickened(tally),
            Ok(Reason::Shuffled) => undo_profile(file, &mut bytes, options.reorder_classes, budget),
            Ok(Reason::Rewritten) => undo_profile(file, &mut bytes, false, budget),
            Err(damage) => Finding::Damaged(damage),
        }
    };
    Restored { reverted, ..conclude(file, bytes, finding, options) }
}

pub(super) fn is_original(file: &StoredDex<'_>, bytes: &[u8]) -> bool {
    let Some(wanted) = file.location_checksum else { return false };
    crc32fast::hash(bytes) == wanted
        || file.dex.checksum() == wanted && checksum::of_standard(bytes) == wanted
}

/// An error means damage.
fn explain(
    file: &StoredDex<'_>,
    bytes: &[u8],
    tally: Result<Tally>,
    is_shuffled: impl FnOnce() -> bool,
) -> Result<Reason> {
    let (stored, computed) = (file.dex.checksum(), checksum::of_standard(bytes));
    if computed == stored && !matches!(tally, Ok(Tally { left: 1.., .. })) {
        return match file.location_checksum {
            None => Ok(Reason::Unknown),
            Some(_) if reordered::is_rewritten(&Dex::parse(bytes)?) => Ok(Reason::Rewritten),
            Some(location) => Err(another_dex(location, bytes)),
        };
    }
    let tally = tally?;
    let is_explained = tally.left != 0 || casts_explain(tally.nop_pairs, stored, computed);
    if file.quickening.is_lossy() && is_explained {
        Ok(Reason::Quickened(tally))
    } else if tally.left == 0 && is_shuffled() {
        Ok(Reason::Shuffled)
    } else if let (true, Some(location)) = (computed == stored, file.location_checksum) {
        Err(another_dex(location, bytes))
    } else {
        Err(wrong_checksum(&file.dex, computed))
    }
}

/// Puts the original in the place of `bytes`, if its layout can be found.
fn undo_profile(
    file: &StoredDex<'_>,
    bytes: &mut Cow<'_, [u8]>,
    move_classes: bool,
    budget: Budget,
) -> Finding {
    let rebuilt = Dex::parse(bytes)
        .and_then(|dex| rebuild::rebuild(&dex, file.location_checksum, move_classes, budget));
    match rebuilt {
        Ok(rebuilt) if rebuilt.fit != Fit::Nothing => {
            let finding = Finding::of_rebuilt(file, &rebuilt);
            *bytes = rebuilt.file.into();
            finding
        }
        // It stays as it is stored. If that is unsound, the check of its structure will say so.
        _ => Finding::Unsealed,
    }
}

/// Whether up to `casts` zeroed `check-cast`s can account for the difference in the low half of
/// the Adler-32, which is the sum of all bytes.
fn casts_explain(casts: usize, stored: u32, computed: u32) -> bool {
    const MODULUS: usize = 65521;
    const OPCODE: usize = 0x1f;
    let [stored, computed] = [stored, computed].map(|sum| (sum & 0xffff) as usize);
    // The least that can be missing, given that it is at least one opcode.
    let missing = (stored + MODULUS - computed - OPCODE + MODULUS) % MODULUS + OPCODE;
    missing <= casts.saturating_mul(OPCODE + 3 * 0xff)
}

#[cfg(test)]
mod tests {
    use super::casts_explain;

    #[test]
    fn a_cast_explains_a_missing_opcode_and_three_more_bytes_at_most() {
        assert!(casts_explain(1, 1000 + 0x1f, 1000) && casts_explain(1, 500, 65500));
        assert!(!casts_explain(1, 1001, 1000) && !casts_explain(1, 2000, 1000));
        assert!(!casts_explain(0, 1100, 1000) && casts_explain(2, 2000, 1000));
    }
}
