//! .rodata: every piece is given its place first, and then written in the same order.
//!
//! Follows ART's `dex2oat/linker/oat_writer.cc`.

use std::collections::HashMap;

use oattool_reader::internal::Piece;
use oattool_reader::internal::checksum::Extents;
use oattool_reader::internal::layout::{HeaderField, Part, RecordField};
use oattool_reader::{FileOffset, OatOffset};

use super::classes;
use crate::blueprint::{Blueprint, BssMappings, DexPlace, Lookup, Record, VendorTables};
use crate::contents::{Contents, Put};
use crate::error::{Result, bail};
use crate::vdex::parts::Places;

/// The places of everything in .rodata.
pub(super) struct Rodata<'m, 'a> {
    blueprint: &'m Blueprint<'a>,
    vdex: Places,
    /// Where `oatdata` is.
    base: FileOffset,
    pieces: Vec<Piece>,
    starts: HashMap<(Part, usize), OatOffset>,
    unknown: HashMap<Option<(Part, usize)>, &'m [u8]>,
    /// For each record, the offset of its first class from the start of all classes.
    first_classes: Vec<usize>,
    end: OatOffset,
    pub(super) text_start: OatOffset,
}

impl<'m, 'a> Rodata<'m, 'a> {
    pub(super) fn plan(
        blueprint: &'m Blueprint<'a>,
        vdex: Places,
        base: FileOffset,
    ) -> Result<Self> {
        let mut plan = Self {
            blueprint,
            vdex,
            base,
            pieces: Vec::new(),
            starts: HashMap::new(),
            unknown: blueprint
                .unknown
                .iter()
                .map(|unknown| (unknown.before, &*unknown.bytes))
                .collect(),
            first_classes: Vec::new(),
            end: OatOffset::default(),
            text_start: OatOffset::default(),
        };
        plan.reserve(Part::Header, 0, blueprint.layout.header_size());
        plan.reserve(Part::Store, 0, plan.store().len());
        for &part in blueprint.layout.order {
            plan.reserve_all(part)?;
        }
        let needed = base + plan.end.get() + plan.unknown.get(&None).map_or(0, |bytes| bytes.len());
        let text = match blueprint.boot {
            Some(pinned) if needed > pinned.text => bail!(
                NoRoom,
                "this would move the code of a boot file, to which its image and the other boot files point; \
                 the tables before it are {} bytes too large",
                needed - pinned.text
            ),
            Some(pinned) => pinned.text,
            None => needed,
        };
        plan.text_start =
            OatOffset::new(text.get().next_multiple_of(blueprint.wrapper.page_size) - base.get());
        Ok(plan)
    }

    fn reserve_all(&mut self, part: Part) -> Result<()> {
        let blueprint = self.blueprint;
        let interleaves = blueprint.vendor_tables == Some(VendorTables::EachBeforeItsDex);
        let records = || blueprint.records.iter().enumerate();
        match part {
            Part::Header | Part::Store => {}
            Part::VendorTable if interleaves => {}
            Part::VendorTable | Part::Dex | Part::LookupTable | Part::LayoutSections => {
                for (index, _) in records() {
                    if part == Part::Dex && interleaves {
                        self.reserve_blob(Part::VendorTable, index);
                    }
                    self.reserve_blob(part, index);
                }
            }
            // Offsets are not known yet, but no size depends on one.
            Part::Records => self.reserve(part, 0, self.records(&mut Extents::default()).len()),
            Part::ClassOffsets => {
                for (index, record) in records().filter(|(_, record)| !record.classes.is_empty()) {
                    self.reserve(part, index, 4 * record.classes.len());
                }
            }
            Part::Classes => {
                let mut size = 0;
                for record in &blueprint.records {
                    self.first_classes.push(size);
                    size += record
                        .classes
                        .iter()
                        .map(|class| classes::size(self.blueprint.layout, class))
                        .sum::<usize>();
                }
                if size > 0 {
                    self.reserve(part, 0, size);
                }
            }
            Part::BssMapping => {
                let owners =
                    blueprint.records.len() + blueprint.bcp_mappings.as_ref().map_or(0, Vec::len);
                (0..owners * blueprint.layout.bss_kinds().len())
                    .for_each(|index| self.reserve_blob(part, index));
            }
            Part::Maps => {
                if let Some(pinned) = blueprint.boot.and_then(|boot| boot.maps) {
                    if self.end > pinned {
                        bail!(
                            NoRoom,
                            "this would move the GC maps of a boot file, to which its image points"
                        );
                    }
                    self.end = pinned;
                }
                self.reserve(part, 0, blueprint.text.maps_size());
            }
            Part::BcpInfo if blueprint.bcp_mappings.is_some() => {
                self.reserve(part, 0, self.bcp_info().len())
            }
            Part::BcpInfo => {}
        }
        Ok(())
    }

    fn reserve_blob(&mut self, part: Part, index: usize) {
        if let Some(blob) = self.blob(part, index) {
            self.reserve(part, index, blob.len());
        }
    }

    fn reserve(&mut self, part: Part, index: usize, size: usize) {
        let unknown = self.unknown.get(&Some((part, index))).map_or(0, |bytes| bytes.len());
        let start = OatOffset::new((self.end + unknown).get().next_multiple_of(part.alignment()));
        self.end = start + size;
        self.starts.insert((part, index), start);
        self.pieces.push(Piece::new(part, index, start..self.end));
    }

    /// 0 for a piece that is not there, as in the file.
    fn start(&self, part: Part, index: usize) -> OatOffset {
        self.starts.get(&(part, index)).copied().unwrap_or_default()
    }

    pub(super) fn maps_start(&self) -> OatOffset {
        self.start(Part::Maps, 0)
    }

    /// The pieces that travel as they are.
    fn blob(&self, part: Part, index: usize) -> Option<&'m [u8]> {
        let records = &self.blueprint.records;
        if part == Part::BssMapping {
            let kinds = self.blueprint.layout.bss_kinds().len();
            let bcp =
                |owner: usize| self.blueprint.bcp_mappings.as_ref()?.get(owner - records.len());
            let mappings: &BssMappings<'a> = records
                .get(index / kinds)
                .map(|record| &record.bss_mappings)
                .or_else(|| bcp(index / kinds))?;
            return mappings.get(index % kinds)?.as_deref();
        }
        match (part, records.get(index)?) {
            (Part::VendorTable, record) => record.vendor_table.as_deref(),
            (Part::Dex, Record { dex: DexPlace::Held(dex), .. }) => Some(dex),
            (Part::LookupTable, Record { lookup: Lookup::Held(table), .. }) => Some(table),
            (Part::LayoutSections, record) => record.layout_sections.as_deref(),
            _ => None,
        }
    }

    /// Writes .rodata with a checksum of 0, and tells where the hashed things lie within it.
    pub(super) fn emit(&self) -> (Contents<'m>, Extents) {
        let mut contents = Contents::default();
        let mut extents = Extents { pieces: self.pieces.clone(), ..Extents::default() };
        for piece in &self.pieces {
            contents.push(
                self.unknown.get(&Some((piece.part, piece.index))).copied().unwrap_or_default(),
            );
            contents.pad_to(piece.range.start.get());
            match piece.part {
                Part::Header => contents.push(self.header()),
                Part::Store => contents.push(self.store()),
                Part::Records => contents.push(self.records(&mut extents)),
                Part::ClassOffsets => {
                    let mut offsets = Vec::with_capacity(piece.size());
                    self.put_class_offsets(piece.index, &mut offsets);
                    contents.push(offsets);
                }
                Part::Classes => {
                    let places = classes::Places { maps: self.maps_start(), text: self.text_start };
                    contents.push(classes::emit(
                        self.blueprint,
                        piece,
                        places,
                        &mut extents.classes,
                    ));
                }
                Part::Maps => contents.append(self.blueprint.text.maps()),
                Part::BcpInfo => contents.push(self.bcp_info()),
                part => contents.push(self.blob(part, piece.index).unwrap_or_default()),
            }
        }
        contents.push(self.unknown.get(&None).copied().unwrap_or_default());
        contents.pad_to(self.text_start.get());
        (contents, extents)
    }

    fn header(&self) -> Vec<u8> {
        let Blueprint { layout, header, .. } = self.blueprint;
        let mut out = format!("oat\n{:03}\0", self.blueprint.version).into_bytes();
        for field in layout.header {
            match field {
                HeaderField::Checksum => out.put_u32(0),
                HeaderField::Isa => {
                    out.put_u32(layout.isa_value(self.blueprint.isa).unwrap_or_default())
                }
                HeaderField::IsaFeatures => out.put_u32(header.isa_features),
                HeaderField::DexCount => out.put_usize(self.blueprint.records.len()),
                HeaderField::RecordsOffset => out.put_offset(self.start(Part::Records, 0)),
                HeaderField::BcpInfoOffset => out.put_offset(self.start(Part::BcpInfo, 0)),
                HeaderField::BaseOffset => out.put_usize(self.base.get()),
                HeaderField::ExecutableOffset => out.put_offset(self.text_start),
                HeaderField::Trampolines => {
                    for name in layout.trampolines {
                        let entry =
                            header.trampolines.iter().find(|trampoline| trampoline.0 == *name);
                        out.put_u32(
                            entry.map_or(0, |entry| {
                                entry.1.wrapping_add(self.text_start.get() as u32)
                            }),
                        );
                    }
                }
                HeaderField::PatchDelta => out.put_u32(header.patch_delta as u32),
                HeaderField::BootChecksum => out.put_u32(header.boot_checksum),
                HeaderField::BootAddress => out.put_u32(header.boot_address),
                HeaderField::StoreSize => out.put_usize(self.pieces[1].size()),
            }
        }
        out
    }

    fn store(&self) -> Vec<u8> {
        if let Some(sole) = self.blueprint.layout.sole_key {
            return self.blueprint.key(sole.as_bytes()).unwrap_or_default().to_vec();
        }
        let mut out = Vec::new();
        for (key, value) in &self.blueprint.keys {
            out.extend_from_slice(key);
            out.push(0);
            let width =
                self.blueprint.layout.padded_width(key).unwrap_or_default().max(value.len());
            out.extend_from_slice(value);
            out.resize(out.len() + width - value.len() + 1, 0);
        }
        out
    }

    fn records(&self, extents: &mut Extents) -> Vec<u8> {
        let layout = self.blueprint.layout;
        let mut out = Vec::new();
        for (index, record) in self.blueprint.records.iter().enumerate() {
            out.put_usize(record.location.len());
            out.extend_from_slice(&record.location);
            for field in layout.record {
                match field {
                    RecordField::Magic => out.extend_from_slice(&record.magic),
                    RecordField::Checksum => out.put_u32(record.checksum),
                    RecordField::Signature => out.extend_from_slice(&record.signature),
                    RecordField::DexOffset => out.put_usize(self.dex_offset(index)),
                    RecordField::InlineClassOffsets => {
                        if self.blueprint.vendor_tables.is_some() {
                            extents.vendor_words.push(self.start(Part::Records, 0) + out.len());
                            out.put_offset(self.start(Part::VendorTable, index));
                        }
                        self.put_class_offsets(index, &mut out);
                        if record.classes.is_empty() {
                            extents.after_empty_record =
                                Some(self.start(Part::Records, 0) + out.len());
                        }
                    }
                    RecordField::ClassOffsets => {
                        out.put_offset(self.start(Part::ClassOffsets, index))
                    }
                    RecordField::LookupTable => out.put_usize(self.lookup_offset(index)),
                    RecordField::LayoutSections => {
                        out.put_offset(self.start(Part::LayoutSections, index))
                    }
                    RecordField::BssMappings(_) => self.put_bss_offsets(index, &mut out),
                }
            }
        }
        out
    }

    /// Counts from `oatdata` or from the VDEX, whichever has the DEX in this version; 0 for none.
    fn dex_offset(&self, index: usize) -> usize {
        match self.blueprint.records[index].dex {
            DexPlace::Held(_) if self.blueprint.layout.has(Part::Dex) => {
                self.start(Part::Dex, index).get()
            }
            DexPlace::Held(_) => self.vdex.dex_files.get(index).map_or(0, |offset| offset.get()),
            DexPlace::InVdex(offset) => offset.get(),
            DexPlace::InArchive => 0,
        }
    }

    /// The same for the type lookup table.
    fn lookup_offset(&self, index: usize) -> usize {
        let in_new_vdex = self.vdex.lookup_tables.get(index).copied().flatten();
        match self.blueprint.records[index].lookup {
            Lookup::Held(_) if self.blueprint.layout.has(Part::LookupTable) => {
                self.start(Part::LookupTable, index).get()
            }
            Lookup::Held(_) => in_new_vdex.map_or(0, |offset| offset.get()),
            Lookup::InVdex(offset) => offset.get(),
            Lookup::None => 0,
        }
    }

    fn put_bss_offsets(&self, owner: usize, out: &mut Vec<u8>) {
        let kinds = self.blueprint.layout.bss_kinds().len();
        (owner * kinds..(owner + 1) * kinds)
            .for_each(|index| out.put_offset(self.start(Part::BssMapping, index)));
    }

    fn bcp_info(&self) -> Vec<u8> {
        let count = self.blueprint.bcp_mappings.as_ref().map_or(0, Vec::len);
        let mut out = Vec::new();
        out.put_usize(count);
        (0..count)
            .for_each(|index| self.put_bss_offsets(self.blueprint.records.len() + index, &mut out));
        out
    }

    fn put_class_offsets(&self, index: usize, out: &mut Vec<u8>) {
        let mut offset =
            self.start(Part::Classes, 0) + self.first_classes.get(index).copied().unwrap_or(0);
        for class in &self.blueprint.records[index].classes {
            out.put_offset(offset);
            offset += classes::size(self.blueprint.layout, class);
        }
    }
}
