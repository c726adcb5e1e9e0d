//! The sections of a DEX, and the map list that names them.
//!
//! Follows `MapList` and `MapItemType` in ART's `libdexfile/dex/dex_file.h`.

use crate::base::cursor::{Cursor, u16_at, u32_at};
use crate::base::error::Result;
use crate::base::header::{self, Table};
use crate::base::opcode::Reference;
use crate::items::file::Dex;
use crate::items::ids::MethodHandle;

/// A run of items of one kind. A DEX has at most one of each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Section {
    Header,
    StringIds,
    TypeIds,
    ProtoIds,
    FieldIds,
    MethodIds,
    ClassDefs,
    CallSiteIds,
    MethodHandles,
    MapList,
    TypeLists,
    AnnotationSetLists,
    AnnotationSets,
    ClassData,
    Code,
    Strings,
    DebugInfo,
    Annotations,
    EncodedArrays,
    AnnotationDirectories,
    HiddenApi,
}

impl Section {
    pub(crate) const COUNT: usize = Self::HiddenApi as usize + 1;

    /// The tables that follow the header, in the order that the format prescribes.
    pub(crate) const IDS: [Self; 8] = [
        Self::StringIds,
        Self::TypeIds,
        Self::ProtoIds,
        Self::FieldIds,
        Self::MethodIds,
        Self::ClassDefs,
        Self::CallSiteIds,
        Self::MethodHandles,
    ];

    /// The sections that may come in any order after them.
    pub(crate) const DATA: [Self; 12] = [
        Self::MapList,
        Self::TypeLists,
        Self::AnnotationSetLists,
        Self::AnnotationSets,
        Self::ClassData,
        Self::Code,
        Self::Strings,
        Self::DebugInfo,
        Self::Annotations,
        Self::EncodedArrays,
        Self::AnnotationDirectories,
        Self::HiddenApi,
    ];

    fn from_map_type(map_type: u16) -> Option<Self> {
        let mut all = [Self::Header].into_iter().chain(Self::IDS).chain(Self::DATA);
        all.find(|section| section.map_type() == map_type)
    }

    /// Its name in errors, its type in the map list, and the alignment of its items.
    fn facts(self) -> (&'static str, u16, usize) {
        match self {
            Self::Header => ("header", 0, 4),
            Self::StringIds => (Table::STRINGS.name, 1, 4),
            Self::TypeIds => (Table::TYPES.name, 2, 4),
            Self::ProtoIds => (Table::PROTOS.name, 3, 4),
            Self::FieldIds => (Table::FIELDS.name, 4, 4),
            Self::MethodIds => (Table::METHODS.name, 5, 4),
            Self::ClassDefs => (Table::CLASSES.name, 6, 4),
            Self::CallSiteIds => ("call site ids", 7, 4),
            Self::MethodHandles => ("method handles", 8, 4),
            Self::MapList => ("map list", 0x1000, 4),
            Self::TypeLists => ("type list", 0x1001, 4),
            Self::AnnotationSetLists => ("annotation set list", 0x1002, 4),
            Self::AnnotationSets => ("annotation set", 0x1003, 4),
            Self::ClassData => ("class data", 0x2000, 1),
            Self::Code => ("code item", 0x2001, 4),
            Self::Strings => ("string data", 0x2002, 1),
            Self::DebugInfo => ("debug info", 0x2003, 1),
            Self::Annotations => ("annotation", 0x2004, 1),
            Self::EncodedArrays => ("encoded array", 0x2005, 1),
            Self::AnnotationDirectories => ("annotations directory", 0x2006, 4),
            Self::HiddenApi => ("hidden API data", 0xf000, 4),
        }
    }

    pub(crate) fn name(self) -> &'static str {
        self.facts().0
    }

    pub(crate) fn map_type(self) -> u16 {
        self.facts().1
    }

    pub(crate) fn alignment(self) -> usize {
        self.facts().2
    }

    /// The table of the header that describes it, if one does.
    pub(crate) fn table(self) -> Option<Table> {
        Table::ALL.get(usize::from(self.map_type()).checked_sub(1)?).copied()
    }

    /// The size of its entries, if it is one of [`Section::IDS`].
    pub(crate) fn entry_size(self) -> Option<usize> {
        match self {
            Self::CallSiteIds => Some(4),
            Self::MethodHandles => Some(MethodHandle::SIZE),
            _ => Some(self.table()?.entry_size),
        }
    }

    /// What the map list of `dex` has for it. The count is 0 if it has nothing.
    pub(crate) fn find_in(self, dex: &Dex<'_>) -> Result<MapEntry> {
        let found = dex.map()?.find(|entry| entry.map_type == self.map_type());
        Ok(found.unwrap_or(MapEntry { map_type: self.map_type(), count: 0, offset: 0 }))
    }

    /// The bytes of the call site ids or method handles, which only the map list leads to.
    pub(crate) fn mapped_table<'a>(self, dex: &Dex<'a>) -> Result<&'a [u8]> {
        let MapEntry { count, offset, .. } = self.find_in(dex)?;
        let mut table = Cursor::new(dex.ids, offset as usize, self.name());
        table.array(count, self.entry_size().unwrap_or(0))
    }

    /// One entry of [`Section::mapped_table`].
    pub(crate) fn entry<'a>(self, dex: &Dex<'a>, index: u32) -> Result<&'a [u8]> {
        let size = self.entry_size().unwrap_or(0);
        let at = (index as usize).saturating_mul(size);
        Cursor::new(self.mapped_table(dex)?, at, self.name()).bytes(size)
    }
}

/// Where one section lies, and how many items it has.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MapEntry {
    pub(crate) map_type: u16,
    pub(crate) count: u32,
    pub(crate) offset: u32,
}

impl MapEntry {
    pub(crate) const SIZE: usize = 12;

    /// `None` if the type is unknown.
    pub(crate) fn section(self) -> Option<Section> {
        Section::from_map_type(self.map_type)
    }
}

impl<'a> Dex<'a> {
    /// The entries of the map list.
    pub(crate) fn map(&self) -> Result<impl ExactSizeIterator<Item = MapEntry> + use<'a>> {
        let mut map = self.item(self.field(header::MAP_OFFSET), Section::MapList.name());
        let count = map.u32()?;
        if count as usize > 2 * Section::COUNT {
            return Err(map.error("has more entries than there are kinds of item"));
        }
        let entries = map.array(count, MapEntry::SIZE)?.chunks_exact(MapEntry::SIZE);
        Ok(entries.map(|entry| MapEntry {
            map_type: u16_at(entry, 0),
            count: u32_at(entry, 4),
            offset: u32_at(entry, 8),
        }))
    }

    /// The number of things that an index of this kind can stand for.
    #[inline]
    pub(crate) fn id_count(&self, table: Reference) -> Result<u32> {
        Ok(match table {
            Reference::String => self.count(Table::STRINGS),
            Reference::Type => self.count(Table::TYPES),
            Reference::Proto => self.count(Table::PROTOS),
            Reference::Field => self.count(Table::FIELDS),
            Reference::Method | Reference::MethodAndProto => self.count(Table::METHODS),
            Reference::CallSite => Section::CallSiteIds.find_in(self)?.count,
            Reference::MethodHandle => Section::MethodHandles.find_in(self)?.count,
            Reference::None | Reference::FieldOffset | Reference::VtableSlot => 0,
        })
    }
}
