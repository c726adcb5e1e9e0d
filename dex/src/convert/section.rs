//! The sections of a DEX, and the map list that names them.

use crate::cursor::{u16_at, u32_at};
use crate::header::{self, Table};
use crate::{Dex, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Section {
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
    pub(super) const COUNT: usize = Self::HiddenApi as usize + 1;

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

    pub(super) fn name(self) -> &'static str {
        self.facts().0
    }

    pub(super) fn map_type(self) -> u16 {
        self.facts().1
    }

    pub(super) fn alignment(self) -> usize {
        self.facts().2
    }

    /// The table of the header that describes it, if one does.
    pub(super) fn table(self) -> Option<Table> {
        Table::ALL.get(usize::from(self.map_type()).checked_sub(1)?).copied()
    }

    /// The count and the offset that the map list of `dex` has for it; zeros if it has none.
    pub(super) fn find_in(self, dex: &Dex<'_>) -> Result<(u32, u32)> {
        let mut map = dex.item(dex.field(header::MAP_OFFSET), Self::MapList.name());
        let count = map.u32()?;
        if count as usize > 2 * Self::COUNT {
            return Err(map.error("has more entries than there are kinds of item"));
        }
        let mut entries = map.array(count, 12)?.chunks_exact(12);
        let entry = entries.find(|entry| u16_at(entry, 0) == self.map_type());
        Ok(entry.map_or((0, 0), |entry| (u32_at(entry, 4), u32_at(entry, 8))))
    }
}
