//! The last steps for every kind of stored DEX: the checks that a result must pass before it gets a
//! new checksum, and the changes that the options ask for.

use std::borrow::Cow;

use super::restored::{Quality, RestoreOptions, Restored};
use super::stored::StoredDex;
use crate::base::cursor::u32_at;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::header;
use crate::classes::{hidden_api, hierarchy};
use crate::items::checksum;
use crate::items::file::Dex;
use crate::passes::quicken::Tally;
use crate::passes::rebuild::{Fit, Rebuilt};
use crate::passes::verify;

/// What is known about the bytes of a standard DEX before those steps.
pub(super) enum Finding {
    /// They match the location checksum.
    Original,
    /// They mean the same as the original if they are valid, and their header fits them.
    Sealed,
    /// The same, but they need a new signature and checksum.
    Unsealed,
    /// They mean the same, but for the instructions that are left.
    Quickened(Tally),
    /// They were changed on purpose.
    Edited,
    Damaged(Error),
}

impl Finding {
    pub(super) fn of_rebuilt(file: &StoredDex<'_>, rebuilt: &Rebuilt) -> Self {
        let adler = u32_at(&rebuilt.file, header::CHECKSUM);
        match (rebuilt.fit, file.location_checksum) {
            (Fit::Location, _) => Self::Original,
            // We have the very bytes that were stored, and they are not those of the record.
            (Fit::Signature, Some(location)) if location != adler => {
                Self::Damaged(another_dex(location, &rebuilt.file))
            }
            (Fit::Signature | Fit::Nothing, _) => Self::Sealed,
        }
    }
}

/// The error for a sound DEX that has taken the place of the one with this location checksum.
pub(super) fn another_dex(location: u32, bytes: &[u8]) -> Error {
    let crc = crc32fast::hash(bytes);
    let problem = format_args!(
        "valid, but not the DEX that its record names: the location checksum is {location:08x}, \
         and its CRC-32 is {crc:08x}"
    );
    Error::new("file", 0, problem).with_kind(ErrorKind::Mismatch)
}

pub(super) fn conclude<'a>(
    file: &StoredDex<'_>,
    mut bytes: Cow<'a, [u8]>,
    finding: Finding,
    options: RestoreOptions,
) -> Restored<'a> {
    let is_changed = match finding {
        Finding::Damaged(error) => return Restored::new(bytes, Quality::Damaged(error)),
        Finding::Original => adjust_flags(file, &mut bytes, options),
        // Its signature must still fit once the instructions are repaired, so nothing may move.
        Finding::Quickened(_) => adjust_and_check(file, &mut bytes, options.reorder_classes(false)),
        _ => adjust_and_check(file, &mut bytes, options),
    };
    match (finding, is_changed) {
        (Finding::Damaged(error), _) | (_, Err(error)) => {
            checksum::copy_from(&file.dex, bytes.to_mut());
            Restored::new(bytes, Quality::Damaged(error))
        }
        (Finding::Original, Ok(false)) => Restored::new(bytes, Quality::Exact),
        (Finding::Sealed, Ok(false)) => Restored::new(bytes, Quality::Equivalent),
        (Finding::Quickened(tally), _) => {
            // Loaders check the Adler-32. The SHA-1 stays the original's, to check a later repair by.
            checksum::update(bytes.to_mut());
            Restored::quickened(bytes, tally.left, tally.nop_pairs)
        }
        (finding, _) => {
            checksum::seal(bytes.to_mut());
            let is_edited = matches!(finding, Finding::Edited);
            Restored::new(bytes, if is_edited { Quality::Edited } else { Quality::Equivalent })
        }
    }
}

/// Takes Android 9's hidden API lists out, unless they are wanted. Gives whether anything changed.
fn adjust_flags(
    file: &StoredDex<'_>,
    bytes: &mut Cow<'_, [u8]>,
    options: RestoreOptions,
) -> Result<bool> {
    match file.hidden_api_in_flags && !options.hidden_api_flags {
        true => hidden_api::remove(bytes),
        false => Ok(false),
    }
}

/// For bytes that no location checksum vouches for. Gives whether anything changed.
fn adjust_and_check(
    file: &StoredDex<'_>,
    bytes: &mut Cow<'_, [u8]>,
    options: RestoreOptions,
) -> Result<bool> {
    let mut is_changed = adjust_flags(file, bytes, options)?;
    if options.reorder_classes {
        is_changed |= hierarchy::put_supertypes_first(bytes)?;
    }
    // The rules for access flags hold for the declared ones.
    let mut declared = Cow::Borrowed(&bytes[..]);
    if file.hidden_api_in_flags && options.hidden_api_flags {
        hidden_api::remove(&mut declared)?;
    }
    match options.reorder_classes {
        true => verify::check_structure(&Dex::parse(&declared)?)?,
        false => verify::check_in_any_class_order(&Dex::parse(&declared)?)?,
    }
    Ok(is_changed)
}
