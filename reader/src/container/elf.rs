//! The ELF wrapper: its sections, and the dynamic symbols that mark the OAT's parts.
//!
//! Follows ART's `libelffile/elf/elf_builder.h`.

#![allow(missing_docs, reason = "internal; the fields are ELF's own")]

use std::ops::Range;

use object::LittleEndian as Le;
use object::elf;
use object::read::elf::{Dyn, FileHeader, ProgramHeader, SectionHeader, Sym};

use crate::base::cursor::cursor_at;
use crate::base::limits::{MAX_NAME_LENGTH, MAX_SECTIONS};
use crate::base::{Error, ErrorKind, FileOffset, Result};

#[derive(Clone, Debug)]
pub struct Section<'a> {
    pub name: &'a [u8],
    pub kind: u32,
    pub flags: u64,
    pub address: u64,
    pub offset: FileOffset,
    pub size: u64,
    pub link: u32,
    pub info: u32,
    pub alignment: u64,
    pub entry_size: u64,
    /// Empty for a section that takes no room in the file.
    pub data: &'a [u8],
}

impl Section<'_> {
    /// Where its contents lie in the file.
    pub fn range(&self) -> Range<FileOffset> {
        self.offset..self.offset + self.data.len()
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Symbol<'a> {
    pub name: &'a [u8],
    pub address: u64,
    pub size: u64,
}

#[derive(Clone, Debug)]
pub struct Elf<'a> {
    pub is_64: bool,
    pub flags: u32,
    /// The alignment of the first loaded segment.
    pub page_size: u64,
    /// The address of the file's first byte: not 0 in boot files that are not relocatable.
    pub base_address: u64,
    /// The file header with the program headers.
    pub headers: Range<FileOffset>,
    pub section_table: Range<FileOffset>,
    /// All but the null section.
    pub sections: Vec<Section<'a>>,
    /// The dynamic symbols.
    pub symbols: Vec<Symbol<'a>>,
    pub soname: &'a [u8],
}

impl<'a> Elf<'a> {
    pub fn parse(file: &'a [u8]) -> Result<Self> {
        match file.get(4) {
            Some(2) => Self::parse_as::<elf::FileHeader64<Le>>(file),
            _ => Self::parse_as::<elf::FileHeader32<Le>>(file),
        }
    }

    pub fn section(&self, name: &str) -> Option<&Section<'a>> {
        self.sections.iter().find(|section| section.name == name.as_bytes())
    }

    /// The address of a dynamic symbol.
    pub fn symbol(&self, name: &str) -> Option<u64> {
        let symbol = self.symbols.iter().find(|symbol| symbol.name == name.as_bytes())?;
        Some(symbol.address)
    }

    fn parse_as<H: FileHeader<Endian = Le>>(file: &'a [u8]) -> Result<Self> {
        if file.len() < size_of::<H>() {
            return Err(outside("ELF header", 0, file));
        }
        let invalid = |error: object::Error| Error::at("ELF header", FileOffset::new(0), error);
        let header = H::parse(file).map_err(invalid)?;
        header.endian().map_err(invalid)?;

        let (segments_at, table_at) = (offset(header.e_phoff(Le)), offset(header.e_shoff(Le)));
        let Ok(segments) = header.program_headers(Le, file) else {
            return Err(outside("ELF program headers", segments_at, file));
        };
        let Ok(table) = header.section_headers(Le, file) else {
            return Err(outside("ELF section headers", table_at, file));
        };
        let headers_end = match segments {
            [] => size_of::<H>(),
            _ => segments_at + size_of_val(segments),
        };
        let mut parsed = Self {
            is_64: header.is_type_64(),
            flags: header.e_flags(Le).0,
            page_size: 0,
            base_address: 0,
            headers: FileOffset::new(0)..FileOffset::new(headers_end),
            section_table: FileOffset::new(table_at)
                ..FileOffset::new(table_at) + size_of_val(table),
            sections: read_sections(file, header, table)?,
            symbols: Vec::new(),
            soname: &[],
        };
        if let Some(first) = segments.iter().find(|segment| segment.p_type(Le) == elf::PT_LOAD) {
            parsed.page_size = first.p_align(Le).into();
            parsed.base_address = first.p_vaddr(Le).into().wrapping_sub(first.p_offset(Le).into());
        }
        parsed.read_dynamic::<H>();
        Ok(parsed)
    }

    fn read_dynamic<H: FileHeader<Endian = Le>>(&mut self) {
        let data = |name: &str| self.section(name).map_or(&[][..], |section| section.data);
        let (names, symbols, dynamic) = (data(".dynstr"), data(".dynsym"), data(".dynamic"));
        let symbols: &[H::Sym] = object::pod::slice_from_all_bytes(symbols).unwrap_or_default();
        let named = |symbol: &H::Sym| {
            let name = name_at(names, symbol.st_name(Le) as usize)?;
            Some(Symbol {
                name,
                address: symbol.st_value(Le).into(),
                size: symbol.st_size(Le).into(),
            })
        };
        // The OAT's symbols come first; a shared library may have very many more.
        self.symbols = symbols.iter().skip(1).take(64).filter_map(named).collect();
        let entries: &[H::Dyn] = object::pod::slice_from_all_bytes(dynamic).unwrap_or_default();
        let soname = entries.iter().find(|entry| entry.d_tag(Le) == elf::DT_SONAME);
        self.soname =
            soname.and_then(|entry| name_at(names, offset(entry.d_val(Le)))).unwrap_or_default();
    }
}

fn offset(value: impl Into<u64>) -> usize {
    usize::try_from(value.into()).unwrap_or(usize::MAX)
}

fn name_at(table: &[u8], at: usize) -> Option<&[u8]> {
    let rest = table.get(at..)?;
    cursor_at(&rest[..rest.len().min(MAX_NAME_LENGTH)], 0, "name").string().ok()
}

fn read_sections<'a, H: FileHeader<Endian = Le>>(
    file: &'a [u8],
    header: &H,
    table: &[H::SectionHeader],
) -> Result<Vec<Section<'a>>> {
    let table_at = FileOffset::new(offset(header.e_shoff(Le)));
    if table.len() > MAX_SECTIONS {
        let error =
            Error::at("ELF section headers", table_at, format_args!("more than {MAX_SECTIONS}"));
        return Err(error.with_kind(ErrorKind::LimitExceeded));
    }
    let names = table.get(usize::from(header.e_shstrndx(Le).0));
    let Some(Ok(names)) = names.map(|names| names.data(Le, file)) else {
        return Err(Error::at("ELF section headers", table_at, "the section names are missing"));
    };

    let mut sections = Vec::new();
    for (index, section) in table.iter().enumerate().skip(1) {
        let at = table_at + index * size_of_val(section);
        let Some(name) = name_at(names, section.sh_name(Le) as usize) else {
            return Err(Error::at("ELF section header", at, "its name is out of range"));
        };
        let Ok(data) = section.data(Le, file) else {
            return Err(outside("the contents of the ELF section", at.get(), file));
        };
        sections.push(Section {
            name,
            kind: section.sh_type(Le).0,
            flags: section.sh_flags(Le).0,
            address: section.sh_addr(Le).into(),
            offset: FileOffset::new(offset(section.sh_offset(Le))),
            size: section.sh_size(Le).into(),
            link: section.sh_link(Le),
            info: section.sh_info(Le),
            alignment: section.sh_addralign(Le).into(),
            entry_size: section.sh_entsize(Le).into(),
            data,
        });
    }
    Ok(sections)
}

fn outside(structure: &str, at: usize, file: &[u8]) -> Error {
    let length = file.len();
    let problem = format_args!("outside the file's {length} bytes; it is cut short or damaged");
    Error::at(structure, FileOffset::new(at), problem).with_kind(ErrorKind::Truncated)
}
