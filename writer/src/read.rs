//! From a file that was read to its model.

use std::ops::Range;

use oattool_reader::format::layout::Part;
use oattool_reader::format::{self, Piece, RawRecord, Structure, trimmed_len};
use oattool_reader::{ClassId, Oat, Vdex};
use thin_vec::ThinVec;

use crate::elf::Wrapper;
use crate::error::{Result, bail};
use crate::model::{
    Blob, BssMappings, Class, DexPlace, Entry, Header, Lookup, Model, Pinned, Record, Target,
    Unknown, VdexSource, VendorTables,
};
use crate::text::Text;

impl<'a> Model<'a> {
    /// The model of `oat`. With its `vdex`, the methods in there can be named, and edits that
    /// concern both files change both.
    pub fn read(oat: &Oat<'a>, vdex: Option<&Vdex<'a>>) -> Result<Self> {
        vdex.map(|vdex| oat.check_vdex(vdex)).transpose()?;
        let parts = format::structure(oat);
        let pieces = Structure::exact_pieces(oat);
        let maps = pieces
            .iter()
            .find(|piece| piece.part == Part::Maps)
            .map_or(0..0, |piece| piece.range.clone());
        let text_start = oat.executable_offset();

        let mut records: Vec<Record<'a>> = parts.raw_records().map(read_record).collect();
        for (record, dex) in records.iter_mut().zip(0..) {
            for (status, class) in parts.statuses_without_code(dex).zip(0..) {
                record.classes.push(match status {
                    Some(status) => Class::without_code(status),
                    None => read_class(oat, ClassId::new(dex, class), &maps)?,
                });
            }
        }

        let wrapper = Wrapper::read(parts)?;
        let pinned_maps = parts.layout.entries_have_gc_map.then_some(maps.start);
        Ok(Self {
            version: oat.version(),
            header: read_header(oat),
            keys: oat.keys().map(|(key, value)| (key.into(), value.into())).collect(),
            records,
            bcp_mappings: parts.bcp_mappings.as_ref().map(|all| all.iter().map(blobs).collect()),
            vendor_tables: parts
                .raw_records()
                .any(|record| record.vendor_word.is_some())
                .then(|| vendor_tables(&pieces)),
            unknown: unknown_bytes(parts, &pieces, (!oat.is_boot()).then_some(wrapper.page_size)),
            text: Text::stored(
                oat.text().into(),
                parts.data[maps.clone()].into(),
                text_start - maps.start as u32,
                text_start,
            ),
            wrapper,
            vdex: vdex.map_or(VdexSource::Absent, |vdex| VdexSource::Stored {
                bytes: vdex.bytes().into(),
                is_rebuilt: false,
            }),
            boot: oat
                .is_boot()
                .then_some(Pinned { text: parts.base + parts.text.start, maps: pinned_maps }),
            ..Self::new(parts.layout, oat.isa())?
        })
    }
}

fn read_class(oat: &Oat<'_>, id: ClassId, maps: &Range<usize>) -> Result<Class> {
    let Some(class) = oat.class(id) else { bail!("class {id} cannot be read") };
    let mut entries = ThinVec::with_capacity(class.entry_count());
    for entry in class.entries() {
        let gc_map = entry.gc_map_offset().map(|offset| offset.wrapping_sub(maps.start as u32));
        if gc_map.is_some_and(|offset| offset as usize >= maps.len()) {
            bail!("the GC map offset of method {} is out of range", id.method(entry.position()));
        }
        let code = entry.code_offset().checked_sub(oat.executable_offset());
        entries.push(Entry {
            position: entry.position(),
            target: code.map(|code| Target { code, gc_map }),
        });
    }
    let method_count = class.method_count().unwrap_or(8 * class.bitmap().len() as u32);
    Ok(Class { status: class.status().value(), method_count, entries })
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

fn read_record<'a>(record: &RawRecord<'a>) -> Record<'a> {
    Record {
        location: record.location.into(),
        checksum: record.checksum,
        magic: record.magic.unwrap_or_default(),
        signature: record.signature.unwrap_or_default(),
        dex: match (record.embedded_dex, record.dex_offset) {
            (Some(dex), _) => DexPlace::Held(dex.into()),
            (None, Some(offset)) => DexPlace::InVdex(offset),
            (None, None) => DexPlace::InArchive,
        },
        supplied_dex: None,
        lookup: match (record.lookup_table, record.lookup_offset) {
            (Some(table), _) => Lookup::Held(table.into()),
            (None, 0) => Lookup::None,
            (None, offset) => Lookup::InVdex(offset),
        },
        layout_sections: record.layout_sections.map(Blob::from),
        vendor_table: record.vendor_table.map(Blob::from),
        bss_mappings: blobs(&record.bss_mappings),
        classes: Vec::with_capacity(record.class_offsets.len() / 4),
    }
}

fn blobs<'a>(mappings: &format::BssMappings<'a>) -> BssMappings<'a> {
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
/// `page_size` is `None` if .text is pinned, so that any amount of padding comes back by itself.
fn unknown_bytes<'a>(
    parts: &Structure<'a>,
    pieces: &[Piece],
    page_size: Option<usize>,
) -> Vec<Unknown<'a>> {
    let mut unknown = Vec::new();
    let mut end: usize = 0;
    for piece in pieces {
        let gap = &parts.data[end..piece.range.start];
        if piece.range.start != end.next_multiple_of(piece.part.alignment()) || trimmed_len(gap) > 0
        {
            unknown.push(Unknown { before: Some((piece.part, piece.index)), bytes: gap.into() });
        }
        end = piece.range.end;
    }
    let tail = &parts.data[end..parts.text.start];
    let reaches_last_page =
        page_size.map_or(0, |page_size| (tail.len() + 1).saturating_sub(page_size));
    let kept = trimmed_len(tail).max(reaches_last_page);
    unknown.extend((kept > 0).then(|| Unknown { before: None, bytes: tail[..kept].into() }));
    unknown
}
