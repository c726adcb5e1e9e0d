//! Where the header keeps its fields, and the tables of fixed-size entries that it leads to.

pub(crate) const STANDARD_SIZE: usize = 112;
pub(crate) const CONTAINER_SIZE: usize = 120;
pub(crate) const COMPACT_SIZE: usize = 136;

pub(crate) const CHECKSUM: usize = 8;
pub(crate) const SIGNATURE: usize = 12;
pub(crate) const FILE_SIZE: usize = 32;
pub(crate) const HEADER_SIZE: usize = 36;
pub(crate) const ENDIAN_TAG: usize = 40;
pub(crate) const MAP_OFFSET: usize = 52;
pub(crate) const DATA_SIZE: usize = 104;
pub(crate) const DATA_OFFSET: usize = 108;

/// DEX 041 only.
pub(crate) const CONTAINER_LENGTH: usize = 112;
pub(crate) const OFFSET_IN_CONTAINER: usize = 116;

/// CompactDex only.
pub(crate) const FEATURE_FLAGS: usize = 112;
pub(crate) const DEBUG_TABLE_START: usize = 116;
pub(crate) const DEBUG_TABLE_DIRECTORY: usize = 120;
pub(crate) const DEBUG_TABLE_MINIMUM: usize = 124;

pub(crate) const LITTLE_ENDIAN: u32 = 0x1234_5678;
pub(crate) const NO_INDEX: u32 = u32::MAX;

/// A table whose count and offset are in the header.
#[derive(Clone, Copy)]
pub(crate) struct Table {
    pub(crate) name: &'static str,
    /// Where the header has the count. The offset follows it.
    pub(crate) field: usize,
    pub(crate) entry_size: usize,
}

impl Table {
    pub(crate) const STRINGS: Self = Self::new("string ids", 56, 4);
    pub(crate) const TYPES: Self = Self::new("type ids", 64, 4);
    pub(crate) const PROTOS: Self = Self::new("proto ids", 72, 12);
    pub(crate) const FIELDS: Self = Self::new("field ids", 80, 8);
    pub(crate) const METHODS: Self = Self::new("method ids", 88, 8);
    pub(crate) const CLASSES: Self = Self::new("class definitions", 96, 32);
    /// In the order of their types in the map list.
    pub(crate) const ALL: [Self; 6] =
        [Self::STRINGS, Self::TYPES, Self::PROTOS, Self::FIELDS, Self::METHODS, Self::CLASSES];

    const fn new(name: &'static str, field: usize, entry_size: usize) -> Self {
        Self { name, field, entry_size }
    }
}

/// The fields of a class definition.
pub(crate) mod class_def {
    pub(crate) const TYPE: usize = 0;
    pub(crate) const INTERFACES: usize = 12;
    pub(crate) const SOURCE_FILE: usize = 16;
    pub(crate) const ANNOTATIONS: usize = 20;
    pub(crate) const DATA: usize = 24;
    pub(crate) const STATIC_VALUES: usize = 28;
}
