//! From a file that was read to its blueprint.

mod classes;
mod wrapper;

use std::ops::Range;

use oattool_reader::internal::layout::{EntryForm, Part};
use oattool_reader::internal::{self, Piece, RawRecord, Stored, Structure, trimmed_len};
use oattool_reader::{Oat, OatOffset, Vdex};

use self::classes::ClassReader;
use crate::blueprint::{
    Blob, Blueprint, BssMappings, Class, DexPlace, Header, Lookup, Pinned, Record, Unknown,
    VdexSource, VendorTables,
};
use crate::error::Result;

/// The blueprint of `oat`. Fails if `vdex` is another file's.
pub(crate) fn blueprint_of<'a>(oat: &Oat<'a>, vdex: Option<&Vdex<'a>>) -> Result<Blueprint<'a>> {
    let parts = internal::structure(oat);
    let mut blueprint = Blueprint::new(parts.layout(), oat.isa())?;
    blueprint.vdex = VdexSource::Absent;
    if let Some(vdex) = vdex {
        oat.check_vdex(vdex)?;
        blueprint.vdex = VdexSource::Stored { bytes: vdex.bytes().into(), is_rebuilt: false };
    }
    blueprint.version = oat.version();
    blueprint.header = read_header(oat);
    blueprint.keys = oat.keys().map(|(key, value)| (key.into(), value.into())).collect();
    blueprint.wrapper = wrapper::read(parts)?;

    let pins_maps = oat.is_boot() && parts.layout().entry == EntryForm::CodeAndGcMap;
    let mut pieces = internal::exact_pieces(parts);
    if pins_maps {
        leave_out_room_before_maps(oat, &mut pieces);
    }
    let maps = pieces.iter().find(|piece| piece.part == Part::Maps);
    let maps = maps.map(|piece| piece.range.clone()).unwrap_or_default();
    let text_start = oat.text_range().start;
    blueprint.text.stored = oat.text().into();
    blueprint.text.stored_maps = parts.data().get(maps.clone()).unwrap_or_default().into();
    blueprint.text.stored_distance = (text_start - maps.start) as u32;
    blueprint.text.origin = text_start;

    for (index, raw) in parts.raw_records().enumerate() {
        let classes =
            ClassReader { oat, maps: maps.clone(), text: &mut blueprint.text }.all(index)?;
        blueprint.records.push(read_record(raw, classes));
    }
    blueprint.bcp_mappings = parts.bcp_mappings.as_ref().map(|all| all.iter().map(blobs).collect());
    if parts.raw_records().any(|record| record.vendor_word.is_some()) {
        blueprint.vendor_tables = Some(vendor_tables(&pieces));
    }
    if oat.is_boot() {
        let maps = pins_maps.then_some(maps.start);
        blueprint.boot = Some(Pinned { text: oat.file_offset_of(text_start), maps });
    }
    blueprint.unknown = unknown_bytes(parts, &pieces, &blueprint);
    Ok(blueprint)
}

/// An edit that shrinks the tables leaves zeros before maps that are pinned. Those are not part of
/// the maps, but room that the next edit can use again.
fn leave_out_room_before_maps(oat: &Oat<'_>, pieces: &mut [Piece]) {
    let Some(maps) = pieces.iter_mut().find(|piece| piece.part == Part::Maps) else { return };
    let bytes = internal::structure(oat).data().get(maps.range.clone()).unwrap_or_default();
    let zeros = bytes.iter().take_while(|&&byte| byte == 0).count();
    if zeros == 0 {
        return;
    }
    // A table can start with a zero too.
    let mut first_table = maps.range.start + zeros;
    for code in oat.entries().filter_map(|(_, entry)| oat.code(&entry).ok()) {
        for (_, offset) in code.tables() {
            first_table = first_table.min(OatOffset::new(offset as usize));
        }
    }
    maps.range.start = first_table;
}

fn read_header(oat: &Oat<'_>) -> Header {
    Header {
        checksum: Some(oat.checksum()),
        isa_features: oat.isa_features(),
        patch_delta: oat.image_patch_delta().unwrap_or_default(),
        boot_checksum: oat.boot_oat_checksum().unwrap_or_default(),
        boot_address: oat.boot_oat_address().unwrap_or_default(),
        trampolines: oat
            .trampolines()
            .map(|(name, at)| (name, at.wrapping_sub(oat.executable_offset())))
            .collect(),
    }
}

fn read_record<'a>(record: &RawRecord<'a>, classes: Vec<Class>) -> Record<'a> {
    Record {
        location: record.location.into(),
        checksum: record.checksum,
        magic: record.magic.unwrap_or_default(),
        signature: record.signature.unwrap_or_default(),
        dex: match record.dex {
            Stored::InOat(_, dex) => DexPlace::Held(dex.into()),
            Stored::InVdex(offset) => DexPlace::InVdex(offset),
            Stored::Nowhere => DexPlace::InArchive,
        },
        lent_dex: None,
        lookup: match record.lookup_table {
            Stored::InOat(_, table) => Lookup::Held(table.into()),
            Stored::InVdex(offset) => Lookup::InVdex(offset),
            Stored::Nowhere => Lookup::None,
        },
        profile_table: record.profile_table.map(Blob::from),
        vendor_table: record.vendor_table.map(Blob::from),
        bss_mappings: blobs(&record.bss_mappings),
        classes,
    }
}

fn blobs<'a>(mappings: &internal::BssMappings<'a>) -> BssMappings<'a> {
    mappings.iter().map(|mapping| mapping.map(Blob::from)).collect()
}

fn vendor_tables(pieces: &[Piece]) -> VendorTables {
    let mut after_first_dex = pieces.iter().skip_while(|piece| piece.part != Part::Dex);
    match after_first_dex.any(|piece| piece.part == Part::VendorTable) {
        true => VendorTables::EachBeforeItsDex,
        false => VendorTables::Together,
    }
}

/// Whatever lies between the pieces and is not the padding that the writer would put there.
/// Before what is pinned, any number of zeros comes back by itself.
fn unknown_bytes<'a>(
    parts: &Structure<'a>,
    pieces: &[Piece],
    blueprint: &Blueprint<'_>,
) -> Vec<Unknown<'a>> {
    let bytes = |range: Range<OatOffset>| parts.data().get(range).unwrap_or_default();
    let mut unknown = Vec::new();
    let mut end = OatOffset::new(0);
    for piece in pieces {
        let gap = bytes(end..piece.range.start);
        let aligned_end = end.get().next_multiple_of(piece.part.alignment());
        let is_pinned =
            piece.part == Part::Maps && blueprint.boot.is_some_and(|boot| boot.maps.is_some());
        let is_in_place = is_pinned || piece.range.start.get() == aligned_end;
        if !is_in_place || trimmed_len(gap) > 0 {
            unknown.push(Unknown { before: Some((piece.part, piece.index)), bytes: gap.into() });
        }
        end = piece.range.end;
    }

    // The writer pads to the next page. Of any more zeros, keep enough to reach the last page.
    let tail = bytes(end..parts.space.text.start);
    let reaches_last_page = match blueprint.boot {
        Some(_) => 0,
        None => (tail.len() + 1).saturating_sub(blueprint.wrapper.page_size),
    };
    let kept = trimmed_len(tail).max(reaches_last_page);
    if kept > 0 {
        unknown.push(Unknown { before: None, bytes: tail[..kept].into() });
    }
    unknown
}
