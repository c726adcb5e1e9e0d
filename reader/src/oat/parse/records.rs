//! The record of each DEX, and the tables that it leads to.
//!
//! Follows `OatFileBase::Setup` in ART's `runtime/oat_file.cc`.

use oattool_dex::internal::Outline;

use super::header;
use super::pieces::Pieces;
use crate::base::cursor::{Cursor, OatData, offset_of};
use crate::base::limits::{MAX_CLASSES_PER_DEX, MAX_DEX_FILES};
use crate::base::{OatOffset, Result, VdexOffset};
use crate::code::tables::CodeSpace;
use crate::format::layout::{HeaderField, Layout, Part, RecordField};
use crate::format::lookup;
use crate::tables::Record;
use crate::tables::record::{BssMappings, RawRecord, Stored};

/// A record whose tables are not read yet, as their sizes depend on the other records.
#[derive(Default)]
struct Draft<'a> {
    record: RawRecord<'a>,
    vendor_table: Option<OatOffset>,
    class_offsets: Option<OatOffset>,
    /// An OAT offset or a VDEX offset, by version; 0 for none.
    lookup_table: u32,
    profile_table: Option<OatOffset>,
    bss_mappings: Vec<Option<OatOffset>>,
}

#[derive(Clone, Copy)]
struct Reader<'a> {
    layout: &'static Layout,
    rodata: OatData<'a>,
}

/// Reads every record with its tables.
pub(super) fn read<'a>(
    space: &CodeSpace<'a>,
    store_end: OatOffset,
    pieces: &mut Pieces<'a>,
) -> Result<Vec<Record<'a>>> {
    let (layout, rodata) = (space.layout, space.rodata());
    let reader = Reader { layout, rodata };
    let count_at = layout.field_offset(HeaderField::DexCount).unwrap_or_default();
    let count = rodata.cursor(count_at, "OAT header").count(MAX_DEX_FILES, "DEX files")?;
    let start = match layout.field_offset(HeaderField::RecordsOffset) {
        Some(field) => OatOffset::of_word(rodata.cursor(field, "OAT header").u32()?),
        None => store_end,
    };

    // Nothing marks the extra word that Samsung adds. It is assumed if the records make no sense
    // without it.
    let (mut drafts, end) = match reader.read_drafts(start, count, false) {
        Ok(read) => read,
        // Android 4.4 had no such tables.
        Err(error) if !layout.has_class_types() => return Err(error),
        Err(error) => reader.read_drafts(start, count, true).map_err(|_| error)?,
    };
    pieces.note(Part::Records, 0, start..end);

    reader.claim_class_offsets(&mut drafts, pieces)?;
    claim_vendor_tables(&mut drafts, pieces)?;
    let mut records = Vec::with_capacity(count);
    for (index, draft) in drafts.into_iter().enumerate() {
        records.push(reader.claim_other_tables(index, draft, pieces)?);
    }
    Ok(records)
}

/// Reads the bss mappings for the DEX files of the boot class path, if the file lists any.
pub(super) fn read_bcp_mappings<'a>(
    space: &CodeSpace<'a>,
    record_count: usize,
    pieces: &mut Pieces<'a>,
) -> Result<Option<Vec<BssMappings<'a>>>> {
    let reader = Reader { layout: space.layout, rodata: space.rodata() };
    let field = header::field(reader.rodata, reader.layout, HeaderField::BcpInfoOffset)?;
    let Some(start) = OatOffset::unless_zero(field) else {
        return Ok(None);
    };
    let mut cursor = reader.rodata.cursor(start, Part::BcpInfo.name());
    let mut all = Vec::new();
    for index in 0..cursor.count(MAX_DEX_FILES, "DEX files")? {
        let offsets = reader.read_bss_offsets(&mut cursor)?;
        all.push(reader.claim_bss_mappings(record_count + index, &offsets, pieces)?);
    }
    pieces.note(Part::BcpInfo, 0, start..offset_of(&cursor));
    Ok(Some(all))
}

impl<'a> Reader<'a> {
    /// The records at `start`, and where they end.
    fn read_drafts(
        self,
        start: OatOffset,
        count: usize,
        has_vendor_word: bool,
    ) -> Result<(Vec<Draft<'a>>, OatOffset)> {
        // Even no records at all must lie within .rodata.
        self.rodata.take(start, 0, "DEX record")?;
        let mut cursor = self.rodata.cursor(start, "DEX record");
        let mut drafts = Vec::new();
        for _ in 0..count {
            drafts.push(self.read_draft(&mut cursor, has_vendor_word)?);
        }
        Ok((drafts, offset_of(&cursor)))
    }

    fn read_draft(self, cursor: &mut Cursor<'a>, has_vendor_word: bool) -> Result<Draft<'a>> {
        let mut draft = Draft::default();
        draft.record.location = cursor.sized_bytes()?;
        if draft.record.location.is_empty() {
            return Err(cursor.error("the location is empty"));
        }
        for field in self.layout.record {
            let record = &mut draft.record;
            match *field {
                RecordField::Magic => record.magic = cursor.bytes(8)?.try_into().ok(),
                RecordField::Checksum => record.checksum = cursor.u32()?,
                RecordField::Signature => record.signature = cursor.bytes(20)?.try_into().ok(),
                RecordField::DexOffset => record.dex = self.find_dex(cursor.u32()?)?,
                RecordField::InlineClassOffsets => {
                    self.read_inline_offsets(cursor, &mut draft, has_vendor_word)?;
                }
                RecordField::ClassOffsets => {
                    draft.class_offsets = OatOffset::unless_zero(cursor.u32()?)
                }
                RecordField::LookupTable => draft.lookup_table = cursor.u32()?,
                RecordField::ProfileTable => {
                    draft.profile_table = OatOffset::unless_zero(cursor.u32()?)
                }
                RecordField::BssMappings(kinds) => {
                    record.bss_kinds = kinds;
                    draft.bss_mappings = self.read_bss_offsets(cursor)?;
                }
            }
        }
        Ok(draft)
    }

    fn find_dex(self, offset: u32) -> Result<Stored<'a>> {
        if self.layout.has(Part::Dex) {
            let start = OatOffset::of_word(offset);
            let mut cursor = self.rodata.cursor(start, "embedded DEX");
            let size = Outline::read(cursor)?.file_size();
            if size < Outline::SIZE {
                return Err(cursor.error("its size is smaller than its header"));
            }
            Ok(Stored::InOat(start, cursor.bytes(size)?))
        } else if offset == 0 && self.layout.has_external_dex {
            Ok(Stored::Nowhere)
        } else {
            Ok(Stored::InVdex(VdexOffset::new(offset as usize)))
        }
    }

    /// Up to Android 6 a record ends in the offset of each class, and the DEX has their number.
    fn read_inline_offsets(
        self,
        cursor: &mut Cursor<'a>,
        draft: &mut Draft<'a>,
        has_vendor_word: bool,
    ) -> Result<()> {
        let Stored::InOat(dex_start, _) = draft.record.dex else {
            return Err(cursor.error("it has class offsets, but no DEX"));
        };
        if has_vendor_word {
            draft.record.vendor_word = Some(offset_of(cursor));
            draft.vendor_table = OatOffset::unless_zero(cursor.u32()?);
        }
        let dex_header = self.rodata.cursor(dex_start, "DEX header");
        let count = Outline::read(dex_header)?.class_count();
        if count > MAX_CLASSES_PER_DEX {
            let problem = format_args!("{count} classes; the limit is {MAX_CLASSES_PER_DEX}");
            return Err(dex_header.past_limit(problem));
        }

        // The vendor's table lies before the DEX, and the classes after it. That tells them apart.
        let mut first_class = *cursor;
        let is_class_misplaced = count > 0 && OatOffset::of_word(first_class.u32()?) < dex_start;
        let is_table_misplaced = draft.vendor_table.is_some_and(|table| table > dex_start);
        if is_class_misplaced || is_table_misplaced {
            return Err(cursor.error("a class offset is out of range"));
        }
        let start = offset_of(cursor);
        cursor.bytes(4 * count)?;
        draft.record.class_offsets = start..offset_of(cursor);
        Ok(())
    }

    fn read_bss_offsets(self, cursor: &mut Cursor<'a>) -> Result<Vec<Option<OatOffset>>> {
        let mut offsets = Vec::new();
        for _ in self.layout.bss_kinds() {
            offsets.push(OatOffset::unless_zero(cursor.u32()?));
        }
        Ok(offsets)
    }

    /// From Android 7 the class offsets are tables of their own, and no record states their length.
    /// Each ends where the next begins, and the last where the first class does.
    fn claim_class_offsets(self, drafts: &mut [Draft<'a>], pieces: &mut Pieces<'a>) -> Result<()> {
        let name = Part::ClassOffsets.name();
        let Some(first_table) = drafts.iter().find_map(|draft| draft.class_offsets) else {
            return Ok(());
        };
        let mut end = OatOffset::of_word(self.rodata.cursor(first_table, name).u32()?);
        for (index, draft) in drafts.iter_mut().enumerate().rev() {
            let Some(start) = draft.class_offsets else { continue };
            let size = end - start;
            if start > end || !size.is_multiple_of(4) || size / 4 > MAX_CLASSES_PER_DEX {
                return Err(self.rodata.error(name, start, "out of range or out of order"));
            }
            pieces.claim(Part::ClassOffsets, index, start, size)?;
            draft.record.class_offsets = start..end;
            end = start;
        }
        Ok(())
    }

    fn claim_other_tables(
        self,
        index: usize,
        draft: Draft<'a>,
        pieces: &mut Pieces<'a>,
    ) -> Result<Record<'a>> {
        let mut record = draft.record;
        if let Stored::InOat(start, dex) = record.dex {
            pieces.note(Part::Dex, index, start..start + dex.len());
        }
        record.lookup_table = match draft.lookup_table {
            0 => Stored::Nowhere,
            offset if self.layout.has(Part::LookupTable) => {
                let (start, size) =
                    (OatOffset::of_word(offset), lookup::table_size(record.class_count()));
                Stored::InOat(start, pieces.claim(Part::LookupTable, index, start, size)?)
            }
            offset => Stored::InVdex(VdexOffset::new(offset as usize)),
        };
        if let (Some(start), Some(table)) = (draft.profile_table, self.layout.profile_table()) {
            record.profile_table = Some(pieces.claim(table.part, index, start, table.size)?);
        }
        record.bss_mappings = self.claim_bss_mappings(index, &draft.bss_mappings, pieces)?;
        Ok(Record(record))
    }

    /// `owner` counts the records, and then the DEX files of the boot class path.
    fn claim_bss_mappings(
        self,
        owner: usize,
        offsets: &[Option<OatOffset>],
        pieces: &mut Pieces<'a>,
    ) -> Result<BssMappings<'a>> {
        let mut mappings = vec![None; offsets.len()];
        for (kind, &offset) in offsets.iter().enumerate() {
            let Some(start) = offset else { continue };
            // A count, and that many entries of two words.
            let count = self.rodata.cursor(start, Part::BssMapping.name()).usize()?;
            let size = count.saturating_mul(8).saturating_add(4);
            let index = owner * offsets.len() + kind;
            mappings[kind] = Some(pieces.claim(Part::BssMapping, index, start, size)?);
        }
        Ok(mappings)
    }
}

/// Samsung's table states no length. It ends at the next record's table or at the next DEX,
/// whichever comes first.
fn claim_vendor_tables<'a>(drafts: &mut [Draft<'a>], pieces: &mut Pieces<'a>) -> Result<()> {
    let mut dex_starts = Vec::new();
    for draft in drafts.iter() {
        if let Stored::InOat(start, _) = draft.record.dex {
            dex_starts.push(start);
        }
    }
    for index in 0..drafts.len() {
        let Some(start) = drafts[index].vendor_table else { continue };
        let next_dex = dex_starts.iter().copied().find(|&dex| dex >= start).unwrap_or(start);
        let end = match drafts.get(index + 1).and_then(|next| next.vendor_table) {
            Some(next_table) if next_table >= start => next_table.min(next_dex),
            _ => next_dex,
        };
        let table = pieces.claim(Part::VendorTable, index, start, end - start)?;
        drafts[index].record.vendor_table = Some(table);
    }
    Ok(())
}
