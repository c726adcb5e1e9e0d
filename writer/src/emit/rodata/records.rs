//! The record of each DEX, and the other tables that hold nothing but offsets.
//!
//! Follows `OatWriter::OatDexFile` in ART's `dex2oat/linker/oat_writer.cc`.

use std::ops::Range;

use oattool_reader::internal::checksum::Extents;
use oattool_reader::internal::layout::{Part, RecordField};

use super::classes;
use super::places::Places;
use crate::blueprint::{Blueprint, DexPlace, Lookup};
use crate::contents::Put;

/// Writes the tables of offsets.
#[derive(Clone, Copy)]
pub(super) struct Offsets<'p, 'a> {
    pub(super) blueprint: &'p Blueprint<'a>,
    pub(super) places: &'p Places,
}

impl Offsets<'_, '_> {
    /// All the records. Notes in `extents` what the checksum must know of them.
    pub(super) fn records(self, extents: &mut Extents) -> Vec<u8> {
        let mut out = Vec::new();
        for (index, record) in self.blueprint.records.iter().enumerate() {
            out.put_usize(record.location.len());
            out.extend_from_slice(&record.location);
            for &field in self.blueprint.layout.record {
                self.put_field(index, field, &mut out, extents);
            }
        }
        out
    }

    fn put_field(self, index: usize, field: RecordField, out: &mut Vec<u8>, extents: &mut Extents) {
        let (record, places) = (&self.blueprint.records[index], self.places);
        match field {
            RecordField::Magic => out.extend_from_slice(&record.magic),
            RecordField::Checksum => out.put_u32(record.checksum),
            RecordField::Signature => out.extend_from_slice(&record.signature),
            RecordField::DexOffset => out.put_usize(self.dex_offset(index)),
            RecordField::InlineClassOffsets => self.put_inline_offsets(index, out, extents),
            RecordField::ClassOffsets => out.put_offset(places.start(Part::ClassOffsets, index)),
            RecordField::LookupTable => out.put_usize(self.lookup_offset(index)),
            RecordField::ProfileTable => {
                let table = self.blueprint.layout.profile_table();
                out.put_offset(
                    table.map(|table| places.start(table.part, index)).unwrap_or_default(),
                );
            }
            RecordField::BssMappings(_) => self.put_bss_offsets(index, out),
        }
    }

    /// Up to Android 6 a record ends in its class offsets, and Samsung's word comes before those.
    fn put_inline_offsets(self, index: usize, out: &mut Vec<u8>, extents: &mut Extents) {
        let start = self.places.start(Part::Records, 0);
        if self.blueprint.vendor_tables.is_some() {
            extents.vendor_words.push(start + out.len());
            out.put_offset(self.places.start(Part::VendorTable, index));
        }
        out.append(&mut self.class_offsets(index));
        if self.blueprint.records[index].classes.is_empty() {
            extents.after_empty_record = Some(start + out.len());
        }
    }

    /// Counts from `oatdata` or from the VDEX, whichever has the DEX in this version; 0 for none.
    fn dex_offset(self, index: usize) -> usize {
        match self.blueprint.records[index].dex {
            DexPlace::Held(_) if self.blueprint.layout.has(Part::Dex) => {
                self.places.start(Part::Dex, index).get()
            }
            DexPlace::Held(_) => self.places.vdex.dex_files.get(index).map_or(0, |at| at.get()),
            DexPlace::InVdex(offset) => offset.get(),
            DexPlace::InArchive => 0,
        }
    }

    /// The same for the type lookup table.
    fn lookup_offset(self, index: usize) -> usize {
        let in_new_vdex = self.places.vdex.lookup_tables.get(index).copied().flatten();
        match self.blueprint.records[index].lookup {
            Lookup::Held(_) if self.blueprint.layout.has(Part::LookupTable) => {
                self.places.start(Part::LookupTable, index).get()
            }
            Lookup::Held(_) => in_new_vdex.map_or(0, |offset| offset.get()),
            Lookup::InVdex(offset) => offset.get(),
            Lookup::None => 0,
        }
    }

    /// The offset of each class of record `index`.
    pub(super) fn class_offsets(self, index: usize) -> Vec<u8> {
        let all = &self.blueprint.records[index].classes;
        let first = self.places.first_classes.get(index).copied().unwrap_or(0);
        let mut offset = self.places.start(Part::Classes, 0) + first;
        let mut words = vec![[0; 4]; all.len()];
        for (class, word) in all.iter().zip(&mut words) {
            *word = (offset.get() as u32).to_le_bytes();
            offset += classes::size(self.blueprint.layout, class);
        }
        words.into_flattened()
    }

    /// The number of DEX files on the boot class path, and the offsets of each one's bss mappings.
    pub(super) fn bcp_info(self) -> Vec<u8> {
        let count = self.blueprint.bcp_mappings.as_ref().map_or(0, Vec::len);
        let mut out = Vec::new();
        out.put_usize(count);
        for index in 0..count {
            self.put_bss_offsets(self.blueprint.records.len() + index, &mut out);
        }
        out
    }

    fn put_bss_offsets(self, owner: usize, out: &mut Vec<u8>) {
        for index in bss_mapping_indexes(self.blueprint, owner) {
            out.put_offset(self.places.start(Part::BssMapping, index));
        }
    }
}

/// The numbers of the pieces that hold the bss mappings of `owner`, one for each kind of slot.
/// Owners count the records, and then the DEX files of the boot class path.
pub(super) fn bss_mapping_indexes(blueprint: &Blueprint<'_>, owner: usize) -> Range<usize> {
    let kinds = blueprint.layout.bss_kinds().len();
    owner * kinds..(owner + 1) * kinds
}
