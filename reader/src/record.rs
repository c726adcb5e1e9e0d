//! The record that the file keeps for each DEX, and the tables that it leads to.

use std::ops::Range;

use crate::cursor::{Cursor, word};
use crate::error::Result;
use crate::format::layout::{HeaderField, Part, RecordField};
use crate::format::lookup;
use crate::limits::{MAX_CLASSES_PER_DEX, MAX_DEX_FILES};
use crate::oat::Structure;
use crate::pieces::Piece;

/// The size of the table of hot and cold ranges that each DEX has from Android 8.1 on.
pub const LAYOUT_SECTIONS_SIZE: usize = 80;
const DEX_HEADER_SIZE: usize = 0x70;

/// What an OAT file says about one of its DEX files.
#[derive(Clone, Debug)]
pub struct Record<'a>(pub(crate) RawRecord<'a>);

/// For each of the version's kinds of .bss slot: the mapping with its count, if there is one.
pub type BssMappings<'a> = Vec<Option<&'a [u8]>>;

/// A record with the blobs that it leads to.
#[derive(Clone, Debug, Default)]
#[allow(missing_docs, reason = "internal; `Record` documents the fields")]
pub struct RawRecord<'a> {
    pub location: &'a [u8],
    pub checksum: u32,
    pub magic: Option<[u8; 8]>,
    pub signature: Option<[u8; 20]>,
    pub dex_offset: Option<u32>,
    pub embedded_dex: Option<&'a [u8]>,
    /// Where Samsung's extra word lies, and its value.
    pub vendor_word: Option<(usize, usize)>,
    pub vendor_table: Option<&'a [u8]>,
    /// The OAT offsets of the table of class offsets.
    pub class_offsets: Range<usize>,
    /// Counts from the VDEX in versions that keep the table there; 0 if there is no table.
    pub lookup_offset: u32,
    pub lookup_table: Option<&'a [u8]>,
    pub layout_offset: usize,
    pub layout_sections: Option<&'a [u8]>,
    pub bss_offsets: Vec<usize>,
    pub bss_mappings: BssMappings<'a>,
    pub bss_kinds: &'static [&'static str],
}

/// The path of the APK or JAR in a DEX location, and the name of the DEX within it.
pub fn split_location(location: &[u8]) -> (&[u8], &[u8]) {
    match location.iter().rposition(|byte| b":!/".contains(byte)) {
        Some(at) if location[at] != b'/' => (&location[..at], &location[at + 1..]),
        _ => (location, b"classes.dex"),
    }
}

impl<'a> Record<'a> {
    /// The path of the DEX on the device, with its multidex suffix.
    pub fn location(&self) -> &'a [u8] {
        self.0.location
    }

    /// The path of the APK or JAR, and the name of the DEX within it.
    pub fn archive_and_entry(&self) -> (&'a [u8], &'a [u8]) {
        split_location(self.0.location)
    }

    /// The location checksum: the CRC-32 of the ZIP entry, or the Adler-32 of a bare DEX.
    pub fn checksum(&self) -> u32 {
        self.0.checksum
    }

    /// The copy of the DEX header's SHA-1, from OAT 239 on.
    pub fn signature(&self) -> Option<[u8; 20]> {
        self.0.signature
    }

    /// Where the DEX lies: an OAT offset up to Android 7, later an offset into the VDEX. `None` if
    /// it stays in its APK or JAR.
    pub fn dex_offset(&self) -> Option<u32> {
        self.0.dex_offset
    }

    /// The number of classes that the DEX defines.
    pub fn class_count(&self) -> u32 {
        (self.0.class_offsets.len() / 4) as u32
    }

    /// Whether it has a type lookup table, in this file or in the VDEX.
    pub fn has_lookup_table(&self) -> bool {
        self.0.lookup_offset != 0
    }

    /// For each kind of .bss slot that has a mapping, such as `method`: its number of entries.
    pub fn bss_mappings(&self) -> impl Iterator<Item = (&'static str, usize)> {
        let kinds = self.0.bss_kinds.iter().zip(&self.0.bss_mappings);
        kinds.filter_map(|(&kind, mapping)| Some((kind, mapping.as_ref()?.len() / 8)))
    }
}

impl<'a> Structure<'a> {
    /// The records with the blobs that they lead to.
    pub fn raw_records(&self) -> impl Iterator<Item = &RawRecord<'a>> {
        self.records.iter().map(|record| &record.0)
    }

    pub(crate) fn read_records(&mut self) -> Result<()> {
        let count_at = self.layout.field_offset(HeaderField::DexCount).unwrap_or_default();
        let count = self.cursor(count_at, "OAT header").count(MAX_DEX_FILES, "DEX files")?;
        let after_store = self.pieces.last().map_or(0, |store| store.range.end);
        let start =
            self.field(HeaderField::RecordsOffset).map_or(after_store, |offset| offset as usize);

        let read_all = |has_vendor_word: bool| -> Result<(Vec<RawRecord<'a>>, usize)> {
            let mut cursor = self.cursor(start, "DEX record");
            let records = (0..count)
                .map(|_| self.read_record(&mut cursor, has_vendor_word))
                .collect::<Result<_>>()?;
            cursor.take(0)?;
            Ok((records, cursor.at))
        };
        let (mut records, end) =
            read_all(false).or_else(|error| read_all(true).map_err(|_| error))?;
        self.pieces.push(Piece::new(Part::Records, 0, start..end));

        if self.layout.has(Part::ClassOffsets) {
            self.measure_class_tables(&mut records)?;
        }
        for index in 0..count {
            let vendor_table_end =
                records.get(index + 1).and_then(|next| next.vendor_word).map(|word| word.1);
            let later_dex = |start: usize| {
                records.iter().filter_map(|r| r.dex_offset).find(|&at| at as usize >= start)
            };
            let vendor_table =
                records[index].vendor_word.filter(|word| word.1 != 0).map(|(_, start)| {
                    let dex = later_dex(start).map_or(start, |at| at as usize);
                    start
                        ..vendor_table_end
                            .filter(|&end| end >= start)
                            .map_or(dex, |end| end.min(dex))
                });
            self.read_tables(index, &mut records[index], vendor_table)?;
        }
        self.records = records.into_iter().map(Record).collect();
        Ok(())
    }

    fn read_record(&self, cursor: &mut Cursor<'a>, has_vendor_word: bool) -> Result<RawRecord<'a>> {
        let length = cursor.usize()?;
        if length == 0 {
            return Err(cursor.error("the location is empty"));
        }
        let mut record = RawRecord { location: cursor.take(length)?, ..RawRecord::default() };
        for field in self.layout.record {
            match *field {
                RecordField::Magic => record.magic = cursor.take(8)?.try_into().ok(),
                RecordField::Checksum => record.checksum = cursor.u32()?,
                RecordField::Signature => record.signature = cursor.take(20)?.try_into().ok(),
                RecordField::DexOffset => {
                    record.dex_offset =
                        Some(cursor.u32()?).filter(|&at| at != 0 || !self.layout.has_external_dex);
                    if self.layout.has(Part::Dex) {
                        record.embedded_dex =
                            Some(self.embedded_dex(record.dex_offset.unwrap_or_default())?);
                    }
                }
                RecordField::InlineClassOffsets => {
                    self.read_inline_offsets(cursor, &mut record, has_vendor_word)?
                }
                RecordField::ClassOffsets => record.class_offsets.start = cursor.usize()?,
                RecordField::LookupTable => record.lookup_offset = cursor.u32()?,
                RecordField::LayoutSections => record.layout_offset = cursor.usize()?,
                RecordField::BssMappings(kinds) => {
                    record.bss_kinds = kinds;
                    record.bss_offsets =
                        kinds.iter().map(|_| cursor.usize()).collect::<Result<_>>()?;
                }
            }
        }
        Ok(record)
    }

    fn read_inline_offsets(
        &self,
        cursor: &mut Cursor<'a>,
        record: &mut RawRecord<'a>,
        has_vendor_word: bool,
    ) -> Result<()> {
        if has_vendor_word {
            record.vendor_word = Some((cursor.at, cursor.usize()?));
        }
        let dex = record.dex_offset.unwrap_or_default();
        let count =
            self.cursor(dex as usize + 96, "DEX header").count(MAX_CLASSES_PER_DEX, "classes")?;
        // Classes follow the DEX files, so a smaller word is the vendor's.
        if count > 0 && cursor.clone().u32()? < dex
            || record.vendor_word.is_some_and(|word| word.1 > dex as usize)
        {
            return Err(cursor.error("a class offset is out of range"));
        }
        record.class_offsets = cursor.range(4 * count)?;
        Ok(())
    }

    fn embedded_dex(&self, offset: u32) -> Result<&'a [u8]> {
        let mut cursor = self.cursor(offset as usize, "embedded DEX");
        let size = word(cursor.clone().take(DEX_HEADER_SIZE)?, 32).unwrap_or_default() as usize;
        if size < DEX_HEADER_SIZE {
            return Err(cursor.error("its size is smaller than its header"));
        }
        cursor.take(size)
    }

    /// No record states its class count: each table of offsets ends where the next thing begins.
    fn measure_class_tables(&self, records: &mut [RawRecord<'a>]) -> Result<()> {
        let Some(first) =
            records.iter().map(|record| record.class_offsets.start).find(|&start| start != 0)
        else {
            return Ok(());
        };
        let mut end = self.cursor(first, "class offsets").usize()?;
        for record in records.iter_mut().rev().filter(|record| record.class_offsets.start != 0) {
            let start = record.class_offsets.start;
            let mut cursor = self.cursor(start, "class offsets");
            let size = end
                .checked_sub(start)
                .filter(|size| size % 4 == 0 && size / 4 <= MAX_CLASSES_PER_DEX);
            record.class_offsets =
                cursor.range(size.ok_or_else(|| cursor.error("out of range or out of order"))?)?;
            end = start;
        }
        Ok(())
    }

    fn read_tables(
        &mut self,
        index: usize,
        record: &mut RawRecord<'a>,
        vendor_table: Option<Range<usize>>,
    ) -> Result<()> {
        if let Some(range) = vendor_table {
            record.vendor_table = self.claim(Part::VendorTable, index, range.start, range.len())?;
        }
        if let (Some(dex), Some(offset)) = (record.embedded_dex, record.dex_offset) {
            self.claim(Part::Dex, index, offset as usize, dex.len())?;
        }
        if self.layout.has(Part::ClassOffsets) {
            self.claim(
                Part::ClassOffsets,
                index,
                record.class_offsets.start,
                record.class_offsets.len(),
            )?;
        }
        if self.layout.has(Part::LookupTable) {
            let size = lookup::table_size(record.class_offsets.len() / 4);
            record.lookup_table =
                self.claim(Part::LookupTable, index, record.lookup_offset as usize, size)?;
        }
        record.layout_sections =
            self.claim(Part::LayoutSections, index, record.layout_offset, LAYOUT_SECTIONS_SIZE)?;
        record.bss_mappings = self.read_bss_mappings(index, &record.bss_offsets)?;
        Ok(())
    }

    /// `owner` counts the records, and then the DEX files of the boot class path.
    fn read_bss_mappings(&mut self, owner: usize, offsets: &[usize]) -> Result<BssMappings<'a>> {
        let read = |(kind, &offset): (usize, &usize)| {
            let count = if offset == 0 {
                0
            } else {
                self.cursor(offset, Part::BssMapping.name()).usize()?
            };
            let size = count.saturating_mul(8).saturating_add(4);
            self.claim(Part::BssMapping, owner * offsets.len() + kind, offset, size)
        };
        offsets.iter().enumerate().map(read).collect()
    }

    pub(crate) fn read_bcp_mappings(&mut self) -> Result<()> {
        let Some(start) = self.field(HeaderField::BcpInfoOffset).filter(|&offset| offset != 0)
        else {
            return Ok(());
        };
        let mut cursor = self.cursor(start as usize, Part::BcpInfo.name());
        let mut all = Vec::new();
        for index in 0..cursor.count(MAX_DEX_FILES, "DEX files")? {
            let offsets: Vec<usize> =
                self.layout.bss_kinds().iter().map(|_| cursor.usize()).collect::<Result<_>>()?;
            all.push(self.read_bss_mappings(self.records.len() + index, &offsets)?);
        }
        self.pieces.push(Piece::new(Part::BcpInfo, 0, start as usize..cursor.at));
        self.bcp_mappings = Some(all);
        Ok(())
    }

    /// Notes the piece at `offset` and gives its bytes. An offset of 0 means that there is none.
    fn claim(
        &mut self,
        part: Part,
        index: usize,
        offset: usize,
        size: usize,
    ) -> Result<Option<&'a [u8]>> {
        if offset == 0 {
            return Ok(None);
        }
        let bytes = self.cursor(offset, part.name()).take(size)?;
        self.pieces.push(Piece::new(part, index, offset..offset + size));
        Ok(Some(bytes))
    }
}
