//! Restoring a standard DEX, which dex2oat changes only in place.

use super::{Quality, Restored, StoredDex, wrong_checksum};
use crate::limits::Budget;
use crate::quicken::{Tables, Tally, Unquickener};
use crate::{Result, checksum, convert, hidden_api};

pub(super) fn restore<'a>(
    file: &StoredDex<'a>,
    budget: Budget,
    is_reordered: impl FnOnce() -> bool,
) -> Restored<'a> {
    let stored = file.dex.bytes();
    let mut restored = Restored::new(stored, Quality::Exact);
    let tally = match file.quickening.0 {
        Tables::NotQuickened => Ok(Tally::default()),
        _ => Unquickener::new(restored.bytes.to_mut()).run(&file.dex, &file.quickening, budget),
    };
    restored.reverted = tally.as_ref().map_or(0, |tally| tally.reverted);
    if !is_original(file, &restored.bytes) {
        if restored.reverted != 0 && is_original(file, stored) {
            // What looked quickened is junk in a method that never runs.
            restored = Restored::new(stored, Quality::Exact);
        } else {
            restored.quality = judge(file, &restored.bytes, tally, budget, is_reordered)
                .unwrap_or_else(Quality::Damaged);
        }
    }
    if file.hidden_api_in_flags
        && !matches!(restored.quality, Quality::Damaged(_))
        && let Err(error) = remove_hidden_api(file, &mut restored, budget)
    {
        restored.quality = Quality::Damaged(error);
    }
    match restored.quality {
        Quality::Equivalent => checksum::seal(restored.bytes.to_mut()),
        // Loaders check the Adler-32. The SHA-1 stays the original's, to check a later repair by.
        Quality::Quickened(_) => {
            let sum = checksum::of_standard(&restored.bytes);
            checksum::store(restored.bytes.to_mut(), sum);
        }
        Quality::Exact | Quality::Damaged(_) => {}
    }
    restored
}

fn is_original(file: &StoredDex<'_>, bytes: &[u8]) -> bool {
    let wanted = file.location_checksum;
    crc32fast::hash(bytes) == wanted
        || file.dex.checksum() == wanted && checksum::of_standard(bytes) == wanted
}

/// Judges a result that is not the original. An error means damage.
fn judge(
    file: &StoredDex<'_>,
    bytes: &[u8],
    tally: Result<Tally>,
    budget: Budget,
    is_reordered: impl FnOnce() -> bool,
) -> Result<Quality> {
    let computed = checksum::of_standard(bytes);
    if computed == file.dex.checksum() {
        return Ok(Quality::Equivalent);
    }
    // No checksum vouches for it. There are two harmless reasons, and either needs a sound structure.
    let tally = tally?;
    convert::check_structure(&file.dex, budget)?;
    let explained =
        tally.left != 0 || casts_explain(tally.nop_pairs, file.dex.checksum(), computed);
    if file.quickening.is_lossy() && explained {
        Ok(Quality::Quickened(tally.left + tally.nop_pairs))
    } else if tally.left == 0 && is_reordered() {
        Ok(Quality::Equivalent)
    } else {
        Err(wrong_checksum(&file.dex, computed))
    }
}

/// Whether up to `casts` zeroed `check-cast`s can account for the difference in the low half of
/// the Adler-32, which is the sum of all bytes.
fn casts_explain(casts: usize, stored: u32, computed: u32) -> bool {
    const MODULUS: usize = 65521;
    const OPCODE: usize = 0x1f;
    let [stored, computed] = [stored, computed].map(|sum| (sum & 0xffff) as usize);
    let missing = (stored + MODULUS - computed - OPCODE + MODULUS) % MODULUS + OPCODE;
    missing <= casts.saturating_mul(OPCODE + 3 * 0xff)
}

fn remove_hidden_api(
    file: &StoredDex<'_>,
    restored: &mut Restored<'_>,
    budget: Budget,
) -> Result<()> {
    let repairs = hidden_api::find(&file.dex, budget)?;
    if !repairs.is_empty() {
        hidden_api::apply(restored.bytes.to_mut(), &repairs)?;
        if restored.quality == Quality::Exact {
            restored.quality = Quality::Equivalent;
        }
    }
    Ok(())
}
