//! The APK Signing Block, which lies just before the central directory.
//!
//! Follows "APK signature scheme v2" and "v3" in Android's documentation: pairs of an id and a value,
//! and in a value lists whose items each start with their length.

use super::directory::Directory;

const SCHEMES: [u32; 3] = [0x7109_871a, 0xf053_68c0, 0x1b93_ad61];
/// The algorithms whose digest ends in the length of the file.
const VERITY_ALGORITHMS: [u32; 3] = [0x421, 0x423, 0x425];
/// A length, and the magic.
const FOOTER_SIZE: usize = 24;

/// The block of `archive` with both its lengths and the magic, if it has a sound one.
pub(super) fn of<'a>(archive: &Directory<'a>) -> Option<&'a [u8]> {
    let trailer =
        Some(&archive.bytes[archive.trailer.clone()]).filter(|_| archive.has_signing_block())?;
    let size = u64::from_le_bytes(*trailer.last_chunk::<FOOTER_SIZE>()?.first_chunk()?);
    let size = usize::try_from(size).ok().filter(|&size| size >= FOOTER_SIZE)?;
    trailer.get(trailer.len().checked_sub(size.checked_add(8)?)?..)
}

pub(super) fn has_verity_digest(block: &[u8]) -> bool {
    let mut pairs = block.get(8..block.len().saturating_sub(FOOTER_SIZE)).unwrap_or_default();
    let values = std::iter::from_fn(|| {
        let (size, rest) = pairs.split_first_chunk()?;
        let pair;
        (pair, pairs) = rest.split_at_checked(u64::from_le_bytes(*size).try_into().ok()?)?;
        pair.split_first_chunk()
    });
    let schemes = values.filter(|(id, _)| SCHEMES.contains(&u32::from_le_bytes(**id)));
    let signers = schemes.flat_map(|(_, value)| items(value).take(1).flat_map(items));
    // A signer starts with its signed data, and that with its digests.
    let mut digests = signers
        .flat_map(|signer| items(items(signer).next().unwrap_or_default()).take(1).flat_map(items));
    digests.any(|digest| {
        digest.first_chunk().is_some_and(|id| VERITY_ALGORITHMS.contains(&u32::from_le_bytes(*id)))
    })
}

fn items(mut list: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let (size, rest) = list.split_first_chunk()?;
        let item;
        (item, list) = rest.split_at_checked(u32::from_le_bytes(*size) as usize)?;
        Some(item)
    })
}
