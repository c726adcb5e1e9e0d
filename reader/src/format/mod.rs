//! What `oattool-writer` shares with this crate: the table of versions, the checksum, and the raw
//! structure of a file. Not part of the API: the two crates are released in lockstep.

pub mod checksum;
pub mod layout;
pub mod lookup;
pub mod store;
pub mod versions;

pub use crate::code::{HEADER_BATCH, RawHeader, warm_up};
pub use crate::code_info::{CodeInfoField, FRAME_UNIT, code_info_fields};
pub use crate::cursor::{Cursor, trimmed_len, word};
pub use crate::elf::{Elf, Section};
pub use crate::extract::unquickened_shared_data;
pub use crate::isa::{IsaFacts, isa_facts};
pub use crate::limits::{
    MAX_CLASSES_PER_DEX, MAX_DEX_FILES, MAX_KEYS, MAX_METHODS_PER_CLASS, MAX_NAME_LENGTH,
    MAX_SECTIONS,
};
pub use crate::oat::{Structure, structure};
pub use crate::pieces::Piece;
pub use crate::record::{BssMappings, LAYOUT_SECTIONS_SIZE, RawRecord, split_location};
pub use crate::vdex::{VdexStructure, vdex_structure};
