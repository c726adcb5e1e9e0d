//! The parts of an OAT file, as parsing found them, and the ways to walk over them.

use std::ops::Range;

use super::classes::ClassTable;
use super::walk::{AllCode, AllEntries, ClassRanges};
use crate::base::cursor::{OatData, trimmed_len};
use crate::base::{Address, OatOffset, Result};
use crate::code::Code;
use crate::code::tables::CodeSpace;
use crate::container::elf::Elf;
use crate::format::layout::{HeaderField, Layout, Part};
use crate::format::piece::Piece;
use crate::format::store::Pair;
use crate::tables::record::{BssMappings, RawRecord};
use crate::tables::{Class, ClassId, Entry, MethodId, Record};

/// The parts of an OAT file.
pub struct Structure<'a> {
    /// The whole file.
    pub file: &'a [u8],
    /// Its wrapper.
    pub elf: Elf<'a>,
    /// Its layout, its instruction set, and where its code and maps are.
    pub space: CodeSpace<'a>,
    /// The number in the header, which a vendor may have chosen.
    pub(crate) version: u16,
    pub(crate) pairs: Vec<Pair<'a>>,
    pub(crate) records: Vec<Record<'a>>,
    /// The mappings for each DEX of the boot class path, if there is a list.
    pub bcp_mappings: Option<Vec<BssMappings<'a>>>,
    /// Where the last class ends.
    pub(super) classes_end: OatOffset,
    /// The contents of .rodata in order, but for the maps.
    pub(super) pieces: Vec<Piece>,
}

impl<'a> Structure<'a> {
    /// The row of the table of versions that it follows.
    pub fn layout(&self) -> &'static Layout {
        self.space.layout
    }

    /// The file from `oatdata` on.
    pub fn data(&self) -> OatData<'a> {
        self.space.data
    }

    /// The address at which `offset` is loaded.
    pub(crate) fn address_of(&self, offset: OatOffset) -> Address {
        let file_offset = self.data().file_offset(offset);
        Address::new(self.elf.base_address.wrapping_add(file_offset.get() as u64))
    }

    /// What is loaded at `address`, unless that lies before `oatdata` or beyond any file.
    pub(crate) fn offset_at(&self, address: Address) -> Option<OatOffset> {
        let distance = address.get().checked_sub(self.address_of(OatOffset::new(0)).get())?;
        u32::try_from(distance).ok().map(OatOffset::of_word)
    }

    /// A word of the header, if this version has it.
    pub(crate) fn field(&self, field: HeaderField) -> Option<u32> {
        self.data().word(self.layout().field_offset(field)?)
    }

    pub(crate) fn key(&self, key: &str) -> Option<&'a [u8]> {
        self.pairs.iter().find(|pair| pair.key == key.as_bytes()).map(|pair| pair.value)
    }

    /// The name and code offset of each trampoline that the file has.
    pub(crate) fn trampolines(&self) -> Vec<(&'static str, u32)> {
        let first = self.layout().field_offset(HeaderField::Trampolines).unwrap_or_default();
        let mut trampolines = Vec::new();
        for (index, &name) in self.layout().trampolines.iter().enumerate() {
            if let Some(code_offset @ 1..) = self.data().word(first + 4 * index) {
                trampolines.push((name, code_offset));
            }
        }
        trampolines
    }

    /// Only the first boot file has trampolines. The others are known by having nothing of an app.
    pub(crate) fn is_boot(&self) -> bool {
        let is_named_as_app = self.elf.soname.ends_with(b"dex");
        let refers_to_boot = self.key(self.layout().app_key).is_some()
            || self.field(HeaderField::BootAddress).unwrap_or(0) != 0;
        !self.trampolines().is_empty() || !is_named_as_app && !refers_to_boot
    }

    /// The section of offsets into the boot image; empty if there is none.
    pub(super) fn rel_ro(&self) -> Range<OatOffset> {
        let find = || {
            let section = self.elf.section(self.layout().elf.rel_ro?.0)?;
            let start = self.data().oat_offset(section.offset)?;
            Some(start..start + section.data.len())
        };
        find().unwrap_or_default()
    }

    /// The records with the blobs that they lead to.
    pub fn raw_records(&self) -> impl Iterator<Item = &RawRecord<'a>> {
        self.records.iter().map(|record| &record.0)
    }

    fn class_table(&self) -> ClassTable<'_, 'a> {
        let (layout, rodata) = (self.layout(), self.space.rodata());
        ClassTable { layout, rodata, records: &self.records, end: self.classes_end }
    }

    pub(crate) fn class(&self, id: ClassId) -> Option<Class<'a>> {
        let table = self.class_table();
        table.read(table.offsets(id.dex() as usize).range(id.class() as usize)?).ok()
    }

    /// Parsing has read every class, so none is left out for an error.
    pub(crate) fn classes(&self) -> impl Iterator<Item = (ClassId, Class<'a>)> {
        let table = self.class_table();
        ClassRanges::of(table).filter_map(move |(id, range)| Some((id, table.read(range).ok()?)))
    }

    /// The status of each class of one DEX. `None` for a class that has more to it than a status.
    pub fn statuses_without_code(&self, dex: usize) -> impl Iterator<Item = Option<i16>> {
        let table = self.class_table();
        table.offsets(dex).map(move |range| table.status_without_code(range))
    }

    /// Every entry that leads to a method header, in order.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (MethodId, Entry)> {
        AllEntries::of(self.class_table())
    }

    /// The code of every entry, in order.
    pub(crate) fn codes(&self) -> impl Iterator<Item = (MethodId, Result<Code<'a>>)> {
        AllCode::of(&self.space, self.class_table())
    }

    /// The code of every entry whose header is sound.
    pub(crate) fn sound_codes(&self) -> impl Iterator<Item = Code<'a>> {
        self.codes().filter_map(|(_, code)| code.ok())
    }

    /// The maps without the zeros that end them, where those cannot be told from padding.
    pub(super) fn trimmed_maps(&self) -> Range<OatOffset> {
        let maps = self.space.maps.clone();
        if !self.layout().ends_in_maps() {
            return maps;
        }
        maps.start..maps.start + trimmed_len(&self.data()[maps])
    }

    /// The contents of .rodata in order, with the maps at `maps`.
    pub(super) fn pieces_with(&self, maps: Range<OatOffset>) -> Vec<Piece> {
        let mut pieces = self.pieces.clone();
        if self.layout().has(Part::Maps) {
            let at = pieces.partition_point(|piece| piece.range.end <= maps.start);
            pieces.insert(at, Piece::new(Part::Maps, 0, maps));
        }
        pieces
    }
}

impl std::fmt::Debug for Structure<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:03}, {}", self.version, self.space.isa)
    }
}
