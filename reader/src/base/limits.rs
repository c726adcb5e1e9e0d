//! Limits above anything real, so that a hostile file is refused quickly.

/// The largest file, and the most that gzip, xz or the DEX files of one ZIP may unpack to.
pub const MAX_FILE_SIZE: usize = 1 << 30;

/// ELF sections in one file.
pub const MAX_SECTIONS: usize = 256;
/// Bytes in the name of an ELF section or symbol, or in the soname.
pub const MAX_NAME_LENGTH: usize = 4096;
/// Pairs in the key-value store.
pub const MAX_KEYS: usize = 4096;
/// DEX files in one OAT, VDEX or ZIP file.
pub const MAX_DEX_FILES: usize = 4096;

/// ART indexes class definitions with 16 bits.
pub const MAX_CLASSES_PER_DEX: usize = 1 << 16;

/// A DEX has at most 65,536 method ids, and a class may list one twice.
pub const MAX_METHODS_PER_CLASS: usize = 1 << 18;

/// All the class names of one DEX together.
pub(crate) const MAX_CLASS_NAME_BYTES: usize = 64 << 20;

pub(crate) const MAX_POSITIONS_PER_METHOD: usize = 1 << 20;

/// How many of the zeros before .text may belong to the maps. Real files have at most 13.
pub(crate) const MAX_ZEROS_ENDING_MAPS: usize = 256;
