//! What can still be read of an OAT file without sound section headers.
//!
//! The section headers end the file, and are not loaded. So a file that is cut short or dumped from
//! memory lacks them, though ART's own data, which starts with `oat\n`, may be whole.

use oattool_dex::Dex;
use oattool_dex::internal::Outline;

use super::producer::Producer;
use crate::base::cursor::{Cursor, OatData, read_version};
use crate::base::error::bail;
use crate::base::limits::MAX_DEX_FILES;
use crate::base::{Error, ErrorKind, FileOffset, OatOffset, Result};
use crate::container::FileKind;
use crate::container::elf::{Elf, Section};
use crate::format::layout::{HeaderField, Layout, RecordField};
use crate::format::versions::candidates;
use crate::oat::Oat;
use crate::vdex::Vdex;

/// Only the ELF headers and a few symbols come before the OAT data, within one page of any size.
const MOST_BEFORE_OAT_DATA: usize = 64 << 10;
/// The smallest page, at whose multiples a VDEX is mapped.
const PAGE_SIZE: usize = 4 << 10;

/// An OAT file of which only the start is known to be there.
pub(super) struct Remains<'a> {
    file: &'a [u8],
    base: FileOffset,
    data: OatData<'a>,
    pub(super) layout: &'static Layout,
    /// What is wrong with the ELF wrapper.
    pub(super) fault: Error,
}

/// The little of a DEX record that extraction needs.
pub(super) struct BareRecord<'a> {
    pub(super) location: &'a [u8],
    pub(super) checksum: u32,
    pub(super) dex: Result<Dex<'a>>,
}

impl<'a> Remains<'a> {
    pub(super) fn find(file: &'a [u8]) -> Result<Self> {
        let fault = match FileKind::of(file) {
            FileKind::OatData => Error::new(ErrorKind::Truncated, "its ELF wrapper is missing"),
            FileKind::Elf => wrapper_fault(file)?,
            kind => bail!(WrongFormat, "not a damaged OAT file: it is {kind}"),
        };
        for base in (0..file.len().min(MOST_BEFORE_OAT_DATA + 1)).step_by(4).map(FileOffset::new) {
            if file[base.get()..].starts_with(b"oat\n")
                && let Ok(version) = read_version(file, base, "OAT header")
                && let Some(layout) = candidates(version).into_iter().next()
            {
                return Ok(Self { file, base, data: OatData::new(file, base), layout, fault });
            }
        }
        Err(fault.with_kind(ErrorKind::WrongFormat))
    }

    /// Reads it like a sound file whose code runs to its end. Fails if any of ART's data is missing.
    pub(super) fn parse(&self) -> Result<Oat<'a>> {
        let offset = self.base + self.field(HeaderField::ExecutableOffset)? as usize;
        let Some(data) = self.file.get(offset.get()..) else {
            bail!(Truncated, "it ends before its code");
        };
        let text = Section {
            name: b".text",
            kind: 0,
            flags: 0,
            address: 0,
            offset,
            size: data.len() as u64,
            link: 0,
            info: 0,
            alignment: 0,
            entry_size: 0,
            data,
        };
        let wrapper = Elf {
            is_64: false,
            flags: 0,
            page_size: 0,
            base_address: 0,
            headers: Default::default(),
            section_table: Default::default(),
            sections: vec![text],
            symbols: Vec::new(),
            soname: &[],
        };
        Oat::parse_at(self.file, &wrapper, self.base)
    }

    /// From Android 9 on, ART maps the VDEX right after the OAT file, so a dump may hold it too.
    pub(super) fn mapped_vdex(&self) -> Option<Vdex<'a>> {
        let pages = (PAGE_SIZE..self.file.len()).step_by(PAGE_SIZE).map(|at| &self.file[at..]);
        Vdex::parse(pages.into_iter().find(|page| page.starts_with(b"vdex0"))?).ok()
    }

    pub(super) fn producer(&self) -> Option<Producer<'a>> {
        let isa = self.field(HeaderField::Isa).ok()?;
        Some(Producer::Art {
            version: self.layout.version,
            isa: self.layout.isas.iter().find(|&&(known, _)| known == isa)?.1,
            boot_checksum: self.field(HeaderField::BootChecksum).ok(),
            is_boot: self.field(HeaderField::BootAddress).ok()? == 0,
        })
    }

    pub(super) fn dex_count(&self) -> Result<usize> {
        self.at_field(HeaderField::DexCount).count(MAX_DEX_FILES, "DEX files")
    }

    /// The records of a version that holds its DEX files, as far as they can be followed.
    pub(super) fn records(&self) -> Result<Vec<BareRecord<'a>>> {
        let start = OatOffset::new(self.layout.header_size());
        let start = start + self.field(HeaderField::StoreSize)? as usize;
        let mut cursor = self.data.cursor(start, "DEX record");
        let mut records = Vec::new();
        for _ in 0..self.dex_count()? {
            let (location, checksum) = (cursor.sized_bytes()?, cursor.u32()?);
            let dex_offset = OatOffset::of_word(cursor.u32()?);
            records.push(BareRecord { location, checksum, dex: self.dex_at(dex_offset) });
            if self.skip_tables(&mut cursor, dex_offset).is_err() {
                break;
            }
        }
        Ok(records)
    }

    /// Skips the rest of a record. Up to Android 6, only the DEX's header tells how long that is.
    fn skip_tables(&self, cursor: &mut Cursor<'a>, dex_offset: OatOffset) -> Result<()> {
        for field in self.layout.record {
            match field {
                RecordField::InlineClassOffsets => {
                    let classes = self.dex_outline(dex_offset)?.class_count();
                    // Samsung adds a word. Its table lies before the DEX, and the classes after.
                    let mut next = *cursor;
                    let has_vendor_word =
                        classes > 0 && OatOffset::of_word(next.u32()?) < dex_offset;
                    cursor
                        .bytes(classes.saturating_add(has_vendor_word.into()).saturating_mul(4))?;
                }
                RecordField::ClassOffsets | RecordField::LookupTable => _ = cursor.u32()?,
                _ => {}
            }
        }
        Ok(())
    }

    fn dex_at(&self, offset: OatOffset) -> Result<Dex<'a>> {
        let size = self.dex_outline(offset)?.file_size();
        let Some(bytes) = self.data.get(offset..offset + size) else {
            let there = self.data.end() - offset;
            bail!(Truncated, "the file is cut short after {there} of this DEX's {size} bytes");
        };
        Ok(Dex::parse(bytes)?)
    }

    fn dex_outline(&self, offset: OatOffset) -> Result<Outline<'a>> {
        Outline::read(self.data.cursor(offset, "embedded DEX"))
    }

    fn field(&self, field: HeaderField) -> Result<u32> {
        self.at_field(field).u32()
    }

    /// A field that this version lacks is out of range.
    fn at_field(&self, field: HeaderField) -> Cursor<'a> {
        self.data.cursor(self.layout.field_offset(field).unwrap_or(self.data.end()), "OAT header")
    }
}

/// Why the sections of an ELF file cannot be found. Fails if they can: then it is some library.
fn wrapper_fault(file: &[u8]) -> Result<Error> {
    match Elf::parse(file) {
        Err(fault) => Ok(fault.within("its section headers are missing or damaged")),
        Ok(elf) if elf.section(".rodata").is_none() => {
            Ok(Error::new(ErrorKind::Damaged, "its ELF section headers list no .rodata"))
        }
        Ok(_) => bail!(WrongFormat, "not an OAT file: it is {}", FileKind::Elf),
    }
}
