//! Telling a DEX that Android 8 reordered for a profile from one that is damaged. Both have a
//! checksum that does not fit.

use crate::Dex;
use crate::cursor::u32_at;
use crate::file::read_string;
use crate::header::Table;

/// Whether the strings follow each other without gap or overlap, but not in the order of their
/// ids. Compilers write them in that order; dex2oat moves those of the profile to the end. A
/// damaged offset leaves a gap.
pub(super) fn has_shuffled_strings(dex: &Dex<'_>) -> bool {
    let ids = dex.table(Table::STRINGS).unwrap_or_default();
    let mut offsets: Vec<u32> = ids.chunks_exact(4).map(|id| u32_at(id, 0)).collect();
    if offsets.is_sorted() {
        return false;
    }
    offsets.sort_unstable();
    offsets.windows(2).all(|pair| {
        let mut string = dex.item(pair[0], "string data");
        read_string(&mut string).is_ok() && string.position() == pair[1] as usize
    })
}
