//! Recomputing the checksum of a file, which also tells where its maps end.

use std::ops::Range;

use super::structure::Structure;
use crate::base::OatOffset;
use crate::base::cursor::OatData;
use crate::base::limits::MAX_ZEROS_ENDING_MAPS;
use crate::format::checksum::{self, Extents};
use crate::format::layout::{Hashed, HeaderField, LatePatches, RecordField, Table};
use crate::format::piece::Piece;
use crate::tables::class::class_parts;

/// More zeros than any real table ends in.
const SAFE_ZEROS: usize = 32;

/// Whether the stored checksum is the one that dex2oat would compute.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ChecksumCheck {
    /// It is.
    Matches,
    /// The file was changed after the checksum was computed.
    #[non_exhaustive]
    Differs {
        /// The checksum of the present contents.
        computed: u32,
    },
    /// The file lacks what was hashed, for the reason given.
    Uncheckable(&'static str),
}

/// What the contents give for the checksum.
enum Solution {
    /// The stored value, if the maps end in this many zeros.
    Stored { zeros: usize },
    /// Another value.
    Other(u32),
}

pub(super) fn check(parts: &Structure<'_>) -> ChecksumCheck {
    match (solve(parts), why_uncheckable(parts)) {
        (Solution::Stored { .. }, _) => ChecksumCheck::Matches,
        (Solution::Other(_), Some(reason)) => ChecksumCheck::Uncheckable(reason),
        (Solution::Other(computed), None) => ChecksumCheck::Differs { computed },
    }
}

/// Why a checksum that does not fit says nothing about this file, if that is so.
pub fn why_uncheckable(parts: &Structure<'_>) -> Option<&'static str> {
    if parts.field(HeaderField::PatchDelta).is_some_and(|delta| delta != 0) {
        return Some("the file was relocated after it was hashed");
    }
    match parts.layout().late_patches {
        LatePatches::InBootFiles if parts.is_boot() => {
            Some("Android 4.4 hashed the boot code before it patched addresses into it")
        }
        LatePatches::InAllTiedToAnImage if has_patches(parts) => {
            Some("Android 5 hashed the code before it patched addresses into it")
        }
        _ => None,
    }
}

fn has_patches(parts: &Structure<'_>) -> bool {
    match parts.elf.section(".oat_patches") {
        Some(patches) => !patches.data.is_empty(),
        // A device keeps no list, but code that is tied to a boot image has patches.
        None => {
            let has_boot_image =
                parts.field(HeaderField::BootAddress) != Some(0) || parts.is_boot();
            has_boot_image && parts.key("pic") != Some(b"true")
        }
    }
}

fn solve(parts: &Structure<'_>) -> Solution {
    let maps = parts.trimmed_maps();
    let most_zeros = (parts.space.maps.end - maps.end).min(MAX_ZEROS_ENDING_MAPS);
    let stored = parts.field(HeaderField::Checksum).unwrap_or_default();
    let computed =
        checksum::compute(parts.layout(), &parts.data(), &extents(parts, parts.pieces_with(maps)));
    match computed.missing_zeros(stored, most_zeros) {
        Some(zeros) => Solution::Stored { zeros },
        None => Solution::Other(computed.value),
    }
}

/// The checksum of `file`, which is that of `parts` with some bytes changed, however wrong they now are.
pub fn checksum_of_changed(parts: &Structure<'_>, file: &[u8]) -> u32 {
    let data = OatData::new(file, parts.data().file_offset(OatOffset::new(0)));
    checksum::compute(parts.layout(), &data, &extents(parts, exact_pieces(parts))).value
}

/// Where the hashed things lie, if .rodata has these `pieces`.
fn extents(parts: &Structure<'_>, pieces: Vec<Piece>) -> Extents {
    let layout = parts.layout();
    let mut extents = Extents {
        pieces,
        vendor_words: parts.raw_records().filter_map(|record| record.vendor_word).collect(),
        text: parts.space.text.clone(),
        rel_ro: parts.rel_ro(),
        preferred: parts.field(HeaderField::Checksum),
        ..Extents::default()
    };
    if layout.record.contains(&RecordField::InlineClassOffsets) {
        let last_empty = parts.raw_records().filter(|record| record.class_count() == 0).last();
        extents.after_empty_record = last_empty.map(|record| record.class_offsets.end);
    }
    if layout.hashes_each_class() {
        extents.classes.extend(parts.classes().map(|(_, class)| class_parts(&class)));
    }
    if layout.checksum.contains(&Hashed::Methods) {
        for code in parts.sound_codes() {
            let header = OatOffset::of_word(code.header_offset());
            extents.methods.push(header..code.offset() + code.bytes().len());
        }
        extents.methods.sort_unstable_by_key(|range| range.start);
    }

    extents
}

/// The contents of .rodata in order, for a writer. Up to Android 8.0 the maps end in zeros that look
/// like the padding after them. Here they get those zeros, which may take a pass over the code.
pub fn exact_pieces(parts: &Structure<'_>) -> Vec<Piece> {
    let mut maps = parts.trimmed_maps();
    let room = parts.space.maps.end - maps.end;
    if room > 0 {
        let zeros = if parts.layout().late_patches == LatePatches::InAllTiedToAnImage {
            zeros_of_android_5(parts, &maps)
        } else if why_uncheckable(parts).is_none()
            && let Solution::Stored { zeros } = solve(parts)
        {
            zeros
        } else {
            zeros_to_be_safe(parts, &maps)
        };
        maps.end += zeros.min(room);
    }
    parts.pieces_with(maps)
}

/// In Android 5 the last table is a vmap table, and only the empty one ends in zero: it is a lone
/// zero, which all its methods share.
fn zeros_of_android_5(parts: &Structure<'_>, trimmed: &Range<OatOffset>) -> usize {
    let mut tables_end = trimmed.end;
    for (table, offset) in parts.sound_codes().flat_map(|code| code.tables.offsets()) {
        let is_inside = trimmed.contains(&offset);
        if table == Table::Vmap && is_inside && parts.data()[offset..offset + 1] == [0] {
            // The empty table is not the last, so nothing was trimmed.
            return 0;
        }
        tables_end = tables_end.max(offset + 1);
    }
    tables_end - trimmed.end
}

/// Without a checksum to tell, enough zeros to reach the last table and whatever it may end in.
fn zeros_to_be_safe(parts: &Structure<'_>, trimmed: &Range<OatOffset>) -> usize {
    let tables = parts.sound_codes().flat_map(|code| code.tables.offsets());
    match tables.map(|(_, offset)| offset).max() {
        Some(last_table) => (last_table + 1 - trimmed.end) + SAFE_ZEROS,
        None => 0,
    }
}
