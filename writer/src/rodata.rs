//! .rodata: every piece is given its place first, and then written in the same order.

use std::collections::HashMap;

use oattool_reader::format::Piece;
use oattool_reader::format::checksum::Extents;
use oattool_reader::format::layout::{Hashed, HeaderField, Part, RecordField};

use crate::contents::{Contents, Put};
use crate::error::{Result, bail};
use crate::model::{BssMappings, Class, DexPlace, Lookup, Model, Record, VendorTables};
use crate::vdex::VdexOffsets;

const ALL_COMPILED: u32 = 0;
const SOME_COMPILED: u32 = 1;
const NONE_COMPILED: u32 = 2;

/// The places of everything in .rodata, as OAT offsets.
pub(crate) struct Rodata<'m, 'a> {
    model: &'m Model<'a>,
    vdex: VdexOffsets,
    /// The file offset of `oatdata`.
    base: usize,
    pieces: Vec<Piece>,
    starts: HashMap<(Part, usize), usize>,
    unknown: HashMap<Option<(Part, usize)>, &'m [u8]>,
    /// For each record, the offset of its first class from the start of all classes.
    first_classes: Vec<usize>,
    end: usize,
    pub(crate) text_start: usize,
}

impl<'m, 'a> Rodata<'m, 'a> {
    pub(crate) fn plan(model: &'m Model<'a>, vdex: VdexOffsets, base: usize) -> Result<Self> {
        let mut plan = Self {
            model,
            vdex,
            base,
            pieces: Vec::new(),
            starts: HashMap::new(),
            unknown: model
                .unknown
                .iter()
                .map(|unknown| (unknown.before, &*unknown.bytes))
                .collect(),
            first_classes: Vec::new(),
            end: 0,
            text_start: 0,
        };
        plan.reserve(Part::Header, 0, model.layout.header_size());
        plan.reserve(Part::Store, 0, plan.store().len());
        for &part in model.layout.order {
            plan.reserve_all(part)?;
        }
        let needed = base + plan.end + plan.unknown.get(&None).map_or(0, |bytes| bytes.len());
        let text = match model.boot {
            Some(pinned) if needed > pinned.text => bail!(
                "this would move the code of a boot file, to which its image and the other boot files point; \
                 the tables before it are {} bytes too large",
                needed - pinned.text
            ),
            Some(pinned) => pinned.text,
            None => needed,
        };
        plan.text_start = text.next_multiple_of(model.wrapper.page_size) - base;
        Ok(plan)
    }

    fn reserve_all(&mut self, part: Part) -> Result<()> {
        let model = self.model;
        let interleaves = model.vendor_tables == Some(VendorTables::EachBeforeItsDex);
        let records = || model.records.iter().enumerate();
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
            Part::Records => self.reserve(part, 0, self.records(&mut Vec::new()).len()),
            Part::ClassOffsets => {
                for (index, record) in records().filter(|(_, record)| !record.classes.is_empty()) {
                    self.reserve(part, index, 4 * record.classes.len());
                }
            }
            Part::Classes => {
                let mut size = 0;
                for record in &model.records {
                    self.first_classes.push(size);
                    size +=
                        record.classes.iter().map(|class| self.class_size(class)).sum::<usize>();
                }
                if size > 0 {
                    self.reserve(part, 0, size);
                }
            }
            Part::BssMapping => {
                let owners = model.records.len() + model.bcp_mappings.as_ref().map_or(0, Vec::len);
                (0..owners * model.layout.bss_kinds().len())
                    .for_each(|index| self.reserve_blob(part, index));
            }
            Part::Maps => {
                if let Some(pinned) = model.boot.and_then(|boot| boot.maps) {
                    if self.end > pinned {
                        bail!(
                            "this would move the GC maps of a boot file, to which its image points"
                        );
                    }
                    self.end = pinned;
                }
                self.reserve(part, 0, model.text.maps_size());
            }
            Part::BcpInfo if model.bcp_mappings.is_some() => {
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
        let start = (self.end + unknown).next_multiple_of(part.alignment());
        self.end = start + size;
        self.starts.insert((part, index), start);
        self.pieces.push(Piece::new(part, index, start..self.end));
    }

    /// 0 for a piece that is not there, as in the file.
    fn start(&self, part: Part, index: usize) -> usize {
        self.starts.get(&(part, index)).copied().unwrap_or_default()
    }

    pub(crate) fn maps_start(&self) -> usize {
        self.start(Part::Maps, 0)
    }

    /// The pieces that travel as they are.
    fn blob(&self, part: Part, index: usize) -> Option<&'m [u8]> {
        let records = &self.model.records;
        if part == Part::BssMapping {
            let kinds = self.model.layout.bss_kinds().len();
            let bcp = |owner: usize| self.model.bcp_mappings.as_ref()?.get(owner - records.len());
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
    pub(crate) fn emit(&self) -> (Contents<'m>, Extents) {
        let mut contents = Contents::default();
        let mut extents = Extents { pieces: self.pieces.clone(), ..Extents::default() };
        for piece in &self.pieces {
            contents.push(
                self.unknown.get(&Some((piece.part, piece.index))).copied().unwrap_or_default(),
            );
            contents.pad_to(piece.range.start);
            match piece.part {
                Part::Header => contents.push(self.header()),
                Part::Store => contents.push(self.store()),
                Part::Records => contents.push(self.records(&mut extents.vendor_words)),
                Part::ClassOffsets => {
                    let mut offsets = Vec::with_capacity(piece.range.len());
                    self.put_class_offsets(piece.index, &mut offsets);
                    contents.push(offsets);
                }
                Part::Classes => contents.push(self.classes(piece, &mut extents)),
                Part::Maps => contents.append(self.model.text.maps()),
                Part::BcpInfo => contents.push(self.bcp_info()),
                part => contents.push(self.blob(part, piece.index).unwrap_or_default()),
            }
        }
        contents.push(self.unknown.get(&None).copied().unwrap_or_default());
        contents.pad_to(self.text_start);
        (contents, extents)
    }

    fn header(&self) -> Vec<u8> {
        let Model { layout, header, .. } = self.model;
        let mut out = format!("oat\n{:03}\0", self.model.version).into_bytes();
        for field in layout.header {
            match field {
                HeaderField::Checksum => out.put_u32(0),
                HeaderField::Isa => {
                    out.put_u32(layout.isa_value(self.model.isa).unwrap_or_default())
                }
                HeaderField::IsaFeatures => out.put_u32(header.isa_features),
                HeaderField::DexCount => out.put_usize(self.model.records.len()),
                HeaderField::RecordsOffset => out.put_usize(self.start(Part::Records, 0)),
                HeaderField::BcpInfoOffset => out.put_usize(self.start(Part::BcpInfo, 0)),
                HeaderField::BaseOffset => out.put_usize(self.base),
                HeaderField::ExecutableOffset => out.put_usize(self.text_start),
                HeaderField::Trampolines => {
                    for name in layout.trampolines {
                        let entry =
                            header.trampolines.iter().find(|trampoline| trampoline.0 == *name);
                        out.put_u32(
                            entry.map_or(0, |entry| entry.1.wrapping_add(self.text_start as u32)),
                        );
                    }
                }
                HeaderField::PatchDelta => out.put_u32(header.patch_delta as u32),
                HeaderField::BootChecksum => out.put_u32(header.boot_checksum),
                HeaderField::BootAddress => out.put_u32(header.boot_address),
                HeaderField::StoreSize => out.put_usize(self.pieces[1].range.len()),
            }
        }
        out
    }

    fn store(&self) -> Vec<u8> {
        let mut out = Vec::new();
        for (key, value) in &self.model.keys {
            out.extend_from_slice(key);
            out.push(0);
            let width = self.model.layout.padded_width(key).unwrap_or_default().max(value.len());
            out.extend_from_slice(value);
            out.resize(out.len() + width - value.len() + 1, 0);
        }
        out
    }

    fn records(&self, vendor_words: &mut Vec<usize>) -> Vec<u8> {
        let layout = self.model.layout;
        let mut out = Vec::new();
        for (index, record) in self.model.records.iter().enumerate() {
            let held_at = |part: Part, in_vdex: &[usize]| match layout.has(part) {
                true => self.start(part, index),
                false => in_vdex.get(index).copied().unwrap_or_default(),
            };
            out.put_usize(record.location.len());
            out.extend_from_slice(&record.location);
            for field in layout.record {
                match field {
                    RecordField::Magic => out.extend_from_slice(&record.magic),
                    RecordField::Checksum => out.put_u32(record.checksum),
                    RecordField::Signature => out.extend_from_slice(&record.signature),
                    RecordField::DexOffset => out.put_usize(match record.dex {
                        DexPlace::Held(_) => held_at(Part::Dex, &self.vdex.dex_files),
                        DexPlace::InVdex(offset) => offset as usize,
                        DexPlace::InArchive => 0,
                    }),
                    RecordField::InlineClassOffsets => {
                        if self.model.vendor_tables.is_some() {
                            vendor_words.push(self.start(Part::Records, 0) + out.len());
                            out.put_usize(self.start(Part::VendorTable, index));
                        }
                        self.put_class_offsets(index, &mut out);
                    }
                    RecordField::ClassOffsets => {
                        out.put_usize(self.start(Part::ClassOffsets, index))
                    }
                    RecordField::LookupTable => out.put_usize(match record.lookup {
                        Lookup::Held(_) => held_at(Part::LookupTable, &self.vdex.lookup_tables),
                        Lookup::InVdex(offset) => offset as usize,
                        Lookup::None => 0,
                    }),
                    RecordField::LayoutSections => {
                        out.put_usize(self.start(Part::LayoutSections, index))
                    }
                    RecordField::BssMappings(_) => self.put_bss_offsets(index, &mut out),
                }
            }
        }
        out
    }

    fn put_bss_offsets(&self, owner: usize, out: &mut Vec<u8>) {
        let kinds = self.model.layout.bss_kinds().len();
        (owner * kinds..(owner + 1) * kinds)
            .for_each(|index| out.put_usize(self.start(Part::BssMapping, index)));
    }

    fn bcp_info(&self) -> Vec<u8> {
        let count = self.model.bcp_mappings.as_ref().map_or(0, Vec::len);
        let mut out = Vec::new();
        out.put_usize(count);
        (0..count)
            .for_each(|index| self.put_bss_offsets(self.model.records.len() + index, &mut out));
        out
    }

    fn put_class_offsets(&self, index: usize, out: &mut Vec<u8>) {
        let mut offset = self.start(Part::Classes, 0) + self.first_classes.get(index).unwrap_or(&0);
        for class in &self.model.records[index].classes {
            out.put_usize(offset);
            offset += self.class_size(class);
        }
    }

    fn class_size(&self, class: &Class) -> usize {
        let layout = self.model.layout;
        let counts = match class_type(class) {
            SOME_COMPILED => 4 + bitmap_size(class),
            ALL_COMPILED if layout.classes_count_methods => 4,
            _ => 0,
        };
        4 + counts + class.entries.len() * layout.entry_size()
    }

    fn classes(&self, piece: &Piece, extents: &mut Extents) -> Vec<u8> {
        let layout = self.model.layout;
        let (maps, lists_classes) =
            (self.maps_start(), layout.checksum.contains(&Hashed::BlankClasses));
        let mut out = Vec::with_capacity(piece.range.len());
        for class in self.model.classes() {
            let (start, kind) = (piece.range.start + out.len(), class_type(class));
            out.put_u32(kind << 16 | u32::from(class.status as u16));
            if kind == NONE_COMPILED && !lists_classes {
                continue;
            }
            if layout.classes_count_methods && kind != NONE_COMPILED {
                out.put_u32(class.method_count);
            } else if kind == SOME_COMPILED {
                out.put_usize(bitmap_size(class));
            }
            if kind == SOME_COMPILED {
                let bitmap = out.len();
                out.resize(bitmap + bitmap_size(class), 0);
                for entry in &class.entries {
                    out[bitmap + entry.position as usize / 8] |= 1 << (entry.position % 8);
                }
            }
            let entries = piece.range.start + out.len();
            for target in class.entries.iter().map(|entry| entry.target) {
                out.put_usize(target.map_or(0, |target| self.text_start + target.code as usize));
                if layout.entries_have_gc_map {
                    out.put_usize(
                        target
                            .and_then(|target| target.gc_map)
                            .map_or(0, |offset| maps + offset as usize),
                    );
                }
            }
            if lists_classes {
                extents.classes.push((start..piece.range.start + out.len(), entries));
            }
        }
        out
    }
}

fn class_type(class: &Class) -> u32 {
    match class.entries.len() {
        0 => NONE_COMPILED,
        count if count == class.method_count as usize => ALL_COMPILED,
        _ => SOME_COMPILED,
    }
}

fn bitmap_size(class: &Class) -> usize {
    4 * class.method_count.div_ceil(32) as usize
}
