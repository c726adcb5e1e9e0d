//! Placing the pieces of .rodata one after another, and writing them there.

use std::collections::HashMap;

use oattool_reader::internal::Piece;
use oattool_reader::internal::checksum::Extents;
use oattool_reader::internal::layout::Part;
use oattool_reader::{FileOffset, OatOffset};

use super::places::Places;
use super::records::{Offsets, bss_mapping_indexes};
use super::{classes, header};
use crate::blueprint::{Blueprint, DexPlace, Lookup, Record, VendorTables};
use crate::contents::Contents;
use crate::error::{Result, bail};
use crate::vdex::parts;

/// The contents of .rodata, each with its place.
pub(crate) struct Rodata<'m, 'a> {
    blueprint: &'m Blueprint<'a>,
    places: Places,
    planned: Vec<Planned<'m>>,
    /// The bytes that belong to nothing known, by the piece that follows them; `None` for .text.
    unknown: HashMap<Option<(Part, usize)>, &'m [u8]>,
    /// Where the last piece so far ends.
    end: OatOffset,
}

struct Planned<'m> {
    piece: Piece,
    /// Its bytes, if it travels as it is. The other pieces are computed.
    blob: &'m [u8],
}

/// Placing.
impl<'m, 'a> Rodata<'m, 'a> {
    /// Lays out .rodata, which starts at `base`. Fails if that would move what a boot image pins.
    pub(crate) fn plan(
        blueprint: &'m Blueprint<'a>,
        vdex: parts::Places,
        base: FileOffset,
    ) -> Result<Self> {
        let unknown = blueprint.unknown.iter().map(|unknown| (unknown.before, &*unknown.bytes));
        let mut plan = Self {
            blueprint,
            places: Places::new(base, vdex),
            planned: Vec::new(),
            unknown: unknown.collect(),
            end: OatOffset::default(),
        };
        for &part in [Part::Header, Part::Store].iter().chain(blueprint.layout.order) {
            plan.reserve_all(part)?;
        }
        plan.places.text = plan.place_text()?;
        Ok(plan)
    }

    pub(crate) fn maps_start(&self) -> OatOffset {
        self.places.start(Part::Maps, 0)
    }

    pub(crate) fn text_start(&self) -> OatOffset {
        self.places.text
    }

    /// Places every piece of this kind.
    fn reserve_all(&mut self, part: Part) -> Result<()> {
        let blueprint = self.blueprint;
        match part {
            Part::Header => self.reserve(part, 0, blueprint.layout.header_size()),
            Part::Store => self.reserve(part, 0, header::store(blueprint).len()),
            Part::Records => {
                self.reserve(part, 0, self.offsets().records(&mut Extents::default()).len());
            }
            Part::VendorTable
            | Part::Dex
            | Part::LookupTable
            | Part::LayoutSections
            | Part::ProfileMetadata => self.reserve_for_each_record(part),
            Part::ClassOffsets => self.reserve_class_offsets(),
            Part::Classes => self.reserve_classes(),
            Part::BssMapping => self.reserve_bss_mappings(),
            Part::Maps => self.reserve_maps()?,
            Part::BcpInfo if blueprint.bcp_mappings.is_some() => {
                self.reserve(part, 0, self.offsets().bcp_info().len());
            }
            Part::BcpInfo => {}
        }
        Ok(())
    }

    fn reserve_for_each_record(&mut self, part: Part) {
        let blueprint = self.blueprint;
        let interleaves = blueprint.vendor_tables == Some(VendorTables::EachBeforeItsDex);
        let in_turns: &[Part] = match part {
            Part::VendorTable if interleaves => &[],
            Part::Dex if interleaves => &[Part::VendorTable, Part::Dex],
            _ => &[part],
        };
        for (index, record) in blueprint.records.iter().enumerate() {
            for &part in in_turns {
                self.reserve_blob(part, index, blob_of(record, part));
            }
        }
    }

    fn reserve_class_offsets(&mut self) {
        for (index, record) in self.blueprint.records.iter().enumerate() {
            if !record.classes.is_empty() {
                self.reserve(Part::ClassOffsets, index, 4 * record.classes.len());
            }
        }
    }

    fn reserve_classes(&mut self) {
        let mut size = 0;
        for record in &self.blueprint.records {
            self.places.first_classes.push(size);
            for class in &record.classes {
                size += classes::size(self.blueprint.layout, class);
            }
        }
        if size > 0 {
            self.reserve(Part::Classes, 0, size);
        }
    }

    fn reserve_bss_mappings(&mut self) {
        let blueprint = self.blueprint;
        let of_records = blueprint.records.iter().map(|record| &record.bss_mappings);
        let of_boot_class_path = blueprint.bcp_mappings.iter().flatten();
        for (owner, mappings) in of_records.chain(of_boot_class_path).enumerate() {
            for (index, mapping) in bss_mapping_indexes(blueprint, owner).zip(mappings) {
                self.reserve_blob(Part::BssMapping, index, mapping.as_deref());
            }
        }
    }

    fn reserve_maps(&mut self) -> Result<()> {
        if let Some(pinned) = self.blueprint.boot.and_then(|boot| boot.maps) {
            if self.end > pinned {
                bail!(
                    NoRoom,
                    "this would move the GC maps of a boot file by {} bytes; its image points at \
                     them, and must be at hand to follow",
                    self.end - pinned
                );
            }
            self.end = pinned;
        }
        self.reserve(Part::Maps, 0, self.blueprint.text.maps_size());
        Ok(())
    }

    fn reserve_blob(&mut self, part: Part, index: usize, blob: Option<&'m [u8]>) {
        if let Some(blob) = blob {
            let piece = self.place(part, index, blob.len());
            self.planned.push(Planned { piece, blob });
        }
    }

    /// Reserves `size` bytes for a piece that is computed later.
    fn reserve(&mut self, part: Part, index: usize, size: usize) {
        let piece = self.place(part, index, size);
        self.planned.push(Planned { piece, blob: &[] });
    }

    fn place(&mut self, part: Part, index: usize, size: usize) -> Piece {
        let after_unknown = self.end + self.unknown_before(Some((part, index))).len();
        let start = OatOffset::new(after_unknown.get().next_multiple_of(part.alignment()));
        self.end = start + size;
        self.places.starts.insert((part, index), start);
        Piece::new(part, index, start..self.end)
    }

    /// .text starts on the next page of the file, or in a boot file where it always did.
    fn place_text(&self) -> Result<OatOffset> {
        let base = self.places.base;
        let needed = base + self.end.get() + self.unknown_before(None).len();
        let start = match self.blueprint.boot {
            Some(pinned) if needed > pinned.text => bail!(
                NoRoom,
                "this would move the code of a boot file, to which its image and the other boot \
                 files point; the tables before it are {} bytes too large",
                needed - pinned.text
            ),
            Some(pinned) => pinned.text,
            None => needed,
        };
        let page_size = self.blueprint.wrapper.page_size;
        Ok(OatOffset::new(start.get().next_multiple_of(page_size) - base.get()))
    }

    fn unknown_before(&self, piece: Option<(Part, usize)>) -> &'m [u8] {
        self.unknown.get(&piece).copied().unwrap_or_default()
    }

    fn offsets(&self) -> Offsets<'_, 'a> {
        Offsets { blueprint: self.blueprint, places: &self.places }
    }
}

/// Writing.
impl<'m> Rodata<'m, '_> {
    /// Writes .rodata with a checksum of 0, and tells where the hashed things lie within it.
    pub(crate) fn emit(&self) -> (Contents<'m>, Extents) {
        let (blueprint, places) = (self.blueprint, &self.places);
        let (mut contents, mut extents) = (Contents::default(), Extents::default());
        for Planned { piece, blob } in &self.planned {
            contents.push(self.unknown_before(Some((piece.part, piece.index))));
            contents.pad_to(piece.range.start.get());
            match piece.part {
                Part::Header => contents.push(header::emit(blueprint, places)),
                Part::Store => contents.push(header::store(blueprint)),
                Part::Records => contents.push(self.offsets().records(&mut extents)),
                Part::ClassOffsets => contents.push(self.offsets().class_offsets(piece.index)),
                Part::Classes => {
                    contents.push(classes::emit(blueprint, piece, places, &mut extents.classes));
                }
                Part::Maps => contents.append(blueprint.text.maps()),
                Part::BcpInfo => contents.push(self.offsets().bcp_info()),
                _ => contents.push(*blob),
            }
            extents.pieces.push(piece.clone());
        }
        contents.push(self.unknown_before(None));
        contents.pad_to(places.text.get());
        (contents, extents)
    }
}

/// The piece of this kind that `record` holds, if any.
fn blob_of<'m>(record: &'m Record<'_>, part: Part) -> Option<&'m [u8]> {
    match (part, record) {
        (Part::VendorTable, _) => record.vendor_table.as_deref(),
        (Part::Dex, Record { dex: DexPlace::Held(dex), .. }) => Some(dex),
        (Part::LookupTable, Record { lookup: Lookup::Held(table), .. }) => Some(table),
        (Part::LayoutSections | Part::ProfileMetadata, _) => record.profile_table.as_deref(),
        _ => None,
    }
}
