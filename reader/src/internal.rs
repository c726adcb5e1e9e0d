//! What the crates above this one share with it: the table of versions, the checksum,
//! and the raw structure of a file. Not part of the API: the crates are released in lockstep.

pub use crate::app::inliners::{COMMAND_LINE_KEY, possible_inliners};
pub use crate::base::cursor::{Cursor, OatData, cursor_at, cursor_in, trimmed_len, word};
pub use crate::base::error::kind_of_container;
pub use crate::base::file_name::{FileName, PACKED_EXTENSIONS};
pub use crate::base::limits::{
    MAX_CLASSES_PER_DEX, MAX_DEX_FILES, MAX_KEYS, MAX_METHODS_PER_CLASS, MAX_NAME_LENGTH,
    MAX_SECTIONS,
};
pub use crate::base::parallel;
pub use crate::base::text::{decoded, hex_digits, parse_number, pasting_damage, utf16_of};
pub use crate::code::header::{HEADER_BATCH, RawHeader, warm_up};
pub use crate::code::maps::code_info::{CodeInfoField, FRAME_UNIT, code_info_fields};
pub use crate::container::elf::{Elf, Section};
pub use crate::extract::stored::*;
pub use crate::format::isa::{IsaFacts, isa_facts};
pub use crate::format::piece::Piece;
pub use crate::format::{checksum, faults, layout, lookup, rules, versions};
pub use crate::oat::checksum::{checksum_of_changed, exact_pieces, why_uncheckable};
pub use crate::oat::file::structure;
pub use crate::oat::structure::Structure;
pub use crate::tables::class::class_parts;
pub use crate::tables::record::{BssMappings, RawRecord, Stored, split_location};
pub use crate::vdex::{VdexStructure, vdex_structure};

/// Where the image in `file` is loaded, without unpacking it.
pub fn image_begin(file: &[u8]) -> Option<crate::Address> {
    use crate::image::internal::{Field, Header};
    Some(crate::Address::new(Header::parse(file).ok()?.get(Field::Begin)?.into()))
}
