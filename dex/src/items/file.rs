//! The view of one DEX: its header and id tables.
//!
//! Follows ART's `libdexfile/dex/dex_file.cc` and `compact_dex_file.cc`.

use std::fmt;

use crate::base::cursor::{Cursor, u32_at};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::header::{self, Table};

/// The three ways in which a header can lead to its data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    /// A file that stands alone, as compilers write it.
    Standard,
    /// DEX 041: one of several files whose offsets count from the start of their container.
    Container,
    /// What dex2oat makes from Android 9 to 13: the data items lie in a region that several share.
    Compact,
}

/// A standard DEX or a CompactDex, borrowed. Each accessor checks what it reads.
#[derive(Clone, Copy)]
pub struct Dex<'a> {
    /// From the header to `file_size`.
    bytes: &'a [u8],
    /// What the offsets of id tables count from.
    pub(crate) ids: &'a [u8],
    /// What the offsets of data items count from.
    pub(crate) data: &'a [u8],
    pub(crate) format: Format,
}

impl<'a> Dex<'a> {
    /// Reads the header and checks the ranges of the id tables, in constant time.
    ///
    /// `bytes` start at the header and may run on past the DEX; for a CompactDex they must reach
    /// the end of its shared data.
    pub fn parse(bytes: &'a [u8]) -> Result<Self> {
        Self::parse_at(bytes, 0)
    }

    /// Like [`Dex::parse`], for the header at `offset`. The later members of a DEX 041 container
    /// need this, as their offsets count from before their header.
    pub fn parse_at(holder: &'a [u8], offset: usize) -> Result<Self> {
        let fixed = Cursor::new(holder, offset, "header").bytes(header::STANDARD_SIZE)?;
        let invalid = |field, problem: &str| Error::new("header", offset + field, problem);
        let (format, header_size) = match fixed[..8] {
            [b'c', b'd', b'e', b'x', b'0', b'0', b'1', 0] => {
                (Format::Compact, header::COMPACT_SIZE)
            }
            [b'd', b'e', b'x', b'\n', b'0', b'0'..=b'9', b'0'..=b'9', 0] => {
                if fixed[4..7] >= b"041"[..] {
                    (Format::Container, header::CONTAINER_SIZE)
                } else {
                    (Format::Standard, header::STANDARD_SIZE)
                }
            }
            _ => {
                let error = invalid(0, "the magic is not that of DEX or CompactDex");
                return Err(error.with_kind(ErrorKind::WrongFormat));
            }
        };
        if u32_at(fixed, header::ENDIAN_TAG) != header::LITTLE_ENDIAN {
            return Err(invalid(header::ENDIAN_TAG, "not little-endian"));
        }
        let file_size = u32_at(fixed, header::FILE_SIZE) as usize;
        if file_size < header_size {
            return Err(invalid(header::FILE_SIZE, "the file size is too small"));
        }
        let bytes = Cursor::new(holder, offset, "file").bytes(file_size)?;
        let field = |at| u32_at(bytes, at) as usize;
        let (ids, data) = match format {
            Format::Standard => (bytes, bytes),
            Format::Compact => {
                let start = offset.saturating_add(field(header::DATA_OFFSET));
                let mut shared = Cursor::new(holder, start, "shared data");
                (bytes, shared.bytes(field(header::DATA_SIZE))?)
            }
            Format::Container => {
                let Some(start) = offset.checked_sub(field(header::OFFSET_IN_CONTAINER)) else {
                    let problem = "its container starts before the data at hand";
                    return Err(invalid(header::OFFSET_IN_CONTAINER, problem));
                };
                let mut container = Cursor::new(holder, start, "container");
                let container = container.bytes(field(header::CONTAINER_LENGTH))?;
                (container, container)
            }
        };
        let dex = Self { bytes, ids, data, format };
        for table in Table::ALL {
            dex.table(table)?;
        }
        Ok(dex)
    }

    /// Every DEX in a file: each member of a DEX 041 container, or else the one that it is.
    pub fn parse_all(file: &'a [u8]) -> Result<Vec<Self>> {
        let first = Self::parse(file)?;
        let (mut members, mut offset) = (vec![first], first.bytes.len());
        // The next header follows each member, until the container ends.
        while first.format == Format::Container && offset < first.data.len() {
            let member = Self::parse_at(file, offset)?;
            if !std::ptr::eq(member.data, first.data) {
                return Err(Error::new("header", offset, "it is no member of this container"));
            }
            offset += member.bytes.len();
            members.push(member);
        }
        Ok(members)
    }

    /// The bytes from the header to `file_size`. A CompactDex has its data items elsewhere.
    pub fn bytes(&self) -> &'a [u8] {
        self.bytes
    }

    /// Whether this is a CompactDex.
    pub fn is_compact(&self) -> bool {
        self.format == Format::Compact
    }

    /// Whether it shares a DEX 041 container with others. Its offsets then count from the start of
    /// the container, so [`Dex::bytes`] alone are no usable file.
    pub fn is_container_member(&self) -> bool {
        self.format == Format::Container && self.data.len() != self.bytes.len()
    }

    /// The magic with its version, such as `dex\n035\0`.
    pub fn magic(&self) -> [u8; 8] {
        std::array::from_fn(|i| self.bytes[i])
    }

    /// The checksum that the header stores.
    pub fn checksum(&self) -> u32 {
        self.field(header::CHECKSUM)
    }

    /// The SHA-1 that the header stores.
    pub fn signature(&self) -> [u8; 20] {
        std::array::from_fn(|i| self.bytes[header::SIGNATURE + i])
    }

    /// The number of classes defined here.
    pub fn class_count(&self) -> u32 {
        self.count(Table::CLASSES)
    }

    /// The number of methods defined or referred to.
    pub fn method_id_count(&self) -> u32 {
        self.count(Table::METHODS)
    }

    /// The number of types defined or referred to.
    pub fn type_id_count(&self) -> u32 {
        self.count(Table::TYPES)
    }

    /// The number of strings.
    pub fn string_id_count(&self) -> u32 {
        self.count(Table::STRINGS)
    }

    /// The number of method prototypes.
    pub fn proto_id_count(&self) -> u32 {
        self.count(Table::PROTOS)
    }

    /// Its own bytes and, if its data lies elsewhere, that too.
    pub(crate) fn size_with_data(&self) -> usize {
        match self.format {
            Format::Standard => self.bytes.len(),
            Format::Container | Format::Compact => self.bytes.len() + self.data.len(),
        }
    }

    /// The three digits of the magic, as a number. A CompactDex has 1.
    pub(crate) fn version(&self) -> u8 {
        (self.bytes[5] - b'0') * 10 + (self.bytes[6] - b'0')
    }

    /// A word of the header, which must exist in this format.
    #[inline]
    pub(crate) fn field(&self, at: usize) -> u32 {
        u32_at(self.bytes, at)
    }

    #[inline]
    pub(crate) fn count(&self, table: Table) -> u32 {
        self.field(table.field)
    }

    pub(crate) fn table(&self, table: Table) -> Result<&'a [u8]> {
        match self.count(table) {
            0 => Ok(&[]),
            count => Cursor::new(self.ids, self.field(table.field + 4) as usize, table.name)
                .array(count, table.entry_size),
        }
    }

    #[inline(always)]
    pub(crate) fn entry(&self, table: Table, index: u32) -> Result<&'a [u8]> {
        let (count, start) = (self.count(table), self.field(table.field + 4) as usize);
        if index >= count {
            return Err(no_entry(table, start, index, count));
        }
        Cursor::new(self.ids, start + index as usize * table.entry_size, table.name)
            .bytes(table.entry_size)
    }

    /// A cursor on the data item at `offset`.
    #[inline]
    pub(crate) fn item(&self, offset: u32, structure: &'static str) -> Cursor<'a> {
        Cursor::new(self.data, offset as usize, structure)
    }

    #[inline]
    pub(crate) fn string_offset(&self, id: u32) -> Result<u32> {
        Ok(u32_at(self.entry(Table::STRINGS, id)?, 0))
    }

    /// The string with this id, in MUTF-8.
    #[inline]
    pub fn string(&self, id: u32) -> Result<&'a [u8]> {
        read_string(&mut self.item(self.string_offset(id)?, "string data"))
    }

    /// The id of this string, which is in MUTF-8. The table is sorted, so few are read.
    pub fn find_string(&self, text: &[u8]) -> Option<u32> {
        Some(self.first_string_from(text)).filter(|&id| self.string(id) == Ok(text))
    }

    /// The id of the first string that does not sort before `text`.
    pub(crate) fn first_string_from(&self, text: &[u8]) -> u32 {
        // Strings sort by their UTF-16, and MUTF-8 does alike but for its NUL.
        let order = |&byte: &u8| if byte == 0xc0 { 0 } else { byte };
        let (mut low, mut high) = (0, self.string_id_count());
        while low < high {
            let middle = low + (high - low) / 2;
            if self.string(middle).is_ok_and(|it| it.iter().map(order).lt(text.iter().map(order))) {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        low
    }

    #[inline]
    pub(crate) fn type_string_id(&self, id: u32) -> Result<u32> {
        Ok(u32_at(self.entry(Table::TYPES, id)?, 0))
    }

    /// The descriptor of the type with this id in MUTF-8, such as `Lcom/x/Foo;` or `[I`.
    #[inline]
    pub fn type_descriptor(&self, id: u32) -> Result<&'a [u8]> {
        self.string(self.type_string_id(id)?)
    }

    /// The `u16` type ids of the type list at `offset`; none for offset 0.
    #[inline]
    pub(crate) fn type_list(&self, offset: u32) -> Result<&'a [u8]> {
        if offset == 0 {
            return Ok(&[]);
        }
        let mut list = self.item(offset, "type list");
        let count = list.u32()?;
        list.array(count, 2)
    }
}

#[cold]
fn no_entry(table: Table, start: usize, index: u32, count: u32) -> Error {
    Error::new(table.name, start, format_args!("there is no entry {index} among the {count}"))
}

/// Reads a string data item, and gives its text without the NUL.
#[inline(always)]
pub(crate) fn read_string<'a>(item: &mut Cursor<'a>) -> Result<&'a [u8]> {
    // Each UTF-16 unit takes at least a byte, so the search for the NUL can start that far on.
    let units = item.uleb()? as usize;
    let mut text = *item;
    item.bytes(units)?;
    while item.u8()? != 0 {
        if (item.position() - text.position()) / 3 > units {
            return Err(text.error("longer than its stated length allows"));
        }
    }
    text.bytes(item.position() - text.position() - 1)
}

impl fmt::Debug for Dex<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Dex")
            .field("format", &self.format)
            .field("size", &self.bytes.len())
            .field("classes", &self.class_count())
            .finish_non_exhaustive()
    }
}
