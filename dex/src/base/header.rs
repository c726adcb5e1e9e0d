//! Where the header keeps its fields, and the tables of fixed-size entries that it leads to.
//!
//! Follows ART's `libdexfile/dex/dex_file.h` and `compact_dex_file.h`.

use crate::base::cursor::{Context, Cursor, u32_at};

pub(crate) const STANDARD_SIZE: usize = 112;
pub(crate) const CONTAINER_SIZE: usize = 120;
pub(crate) const COMPACT_SIZE: usize = 136;

pub(crate) const VERSION: usize = 4;
pub(crate) const CHECKSUM: usize = 8;
pub(crate) const SIGNATURE: usize = 12;
pub(crate) const FILE_SIZE: usize = 32;
pub(crate) const HEADER_SIZE: usize = 36;
pub(crate) const ENDIAN_TAG: usize = 40;
pub(crate) const LINK_SIZE: usize = 44;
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
pub(crate) const OWNED_DATA_START: usize = 128;

pub(crate) const LITTLE_ENDIAN: u32 = 0x1234_5678;
pub(crate) const NO_INDEX: u32 = u32::MAX;

/// The first bytes of a standard DEX of this version, such as `dex\n035\0`.
pub(crate) fn magic(version: u8) -> [u8; 8] {
    [b'd', b'e', b'x', b'\n', b'0', b'0' + version / 10, b'0' + version % 10, 0]
}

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
    pub(crate) const ACCESS_FLAGS: usize = 4;
    pub(crate) const SUPERCLASS: usize = 8;
    pub(crate) const INTERFACES: usize = 12;
    pub(crate) const SOURCE_FILE: usize = 16;
    pub(crate) const ANNOTATIONS: usize = 20;
    pub(crate) const DATA: usize = 24;
    pub(crate) const STATIC_VALUES: usize = 28;
}

/// The fields of a header that the file around a DEX needs, whether or not the DEX is sound.
#[derive(Clone, Copy, Debug)]
pub struct Outline<'a>(&'a [u8]);

impl<'a> Outline<'a> {
    /// The size of the smallest header.
    pub const SIZE: usize = STANDARD_SIZE;

    /// Looks at the header at `cursor`. Only its length is checked.
    pub fn read<C: Context>(mut cursor: Cursor<'a, C>) -> Result<Self, C::Error> {
        cursor.bytes(Self::SIZE).map(Self)
    }

    /// The Adler-32 that the header stores.
    pub fn checksum(self) -> u32 {
        u32_at(self.0, CHECKSUM)
    }

    /// How many bytes at the start the checksum leaves out.
    pub fn unhashed_size(self) -> usize {
        SIGNATURE
    }

    /// The size of the file, header included.
    pub fn file_size(self) -> usize {
        u32_at(self.0, FILE_SIZE) as usize
    }

    /// The number of class definitions.
    pub fn class_count(self) -> usize {
        u32_at(self.0, Table::CLASSES.field) as usize
    }

    /// For a CompactDex, the distance from its header to the shared data.
    pub fn data_offset(self) -> usize {
        u32_at(self.0, DATA_OFFSET) as usize
    }
}

/// The bytes of `dex` before and after its header's `data_off`, for a writer that moves a
/// CompactDex against its shared data. `None` if it is shorter than that.
pub fn split_at_data_offset(dex: &[u8]) -> Option<(&[u8], &[u8])> {
    Some((dex.get(..DATA_OFFSET)?, dex.get(DATA_OFFSET + 4..)?))
}
