//! Opening an OAT file: finding its data, choosing its layout, and reaching its DEX files.

use std::ops::Range;

use oattool_dex::Dex;

use crate::check::ChecksumCheck;
use crate::cursor::{Cursor, word};
use crate::elf::Elf;
use crate::error::{Error, Result};
use crate::format::layout::{HeaderField, Layout, Part};
use crate::format::store::{self, Pair};
use crate::format::versions::{LAYOUTS, candidates};
use crate::header::version_at;
use crate::isa::Isa;
use crate::kind::FileKind;
use crate::limits::MAX_FILE_SIZE;
use crate::pieces::Piece;
use crate::record::{BssMappings, Record};
use crate::vdex::Vdex;

/// An OAT file, borrowed.
///
/// Parsing checks the header and every table that gives the file its shape. Method headers are
/// checked when they are read, or all at once by [`Oat::check_methods`].
pub struct Oat<'a>(pub(crate) Structure<'a>);

/// The parts of an OAT file. Ranges are OAT offsets.
pub struct Structure<'a> {
    /// The whole file.
    pub file: &'a [u8],
    /// Its wrapper.
    pub elf: Elf<'a>,
    /// The file offset of `oatdata`.
    pub base: usize,
    /// The file from there on.
    pub data: &'a [u8],
    /// The row of the table that it follows.
    pub layout: &'static Layout,
    pub(crate) version: u16,
    pub(crate) isa: Isa,
    pub(crate) pairs: Vec<Pair<'a>>,
    pub(crate) records: Vec<Record<'a>>,
    /// The mappings for each DEX of the boot class path, if there is a list.
    pub bcp_mappings: Option<Vec<BssMappings<'a>>>,
    /// All the classes.
    pub(crate) classes: Range<usize>,
    /// The room for the maps. Where they end .rodata, it includes the padding.
    pub(crate) maps: Range<usize>,
    /// .text.
    pub text: Range<usize>,
    /// The contents of .rodata in order, but for the maps.
    pub(crate) pieces: Vec<Piece>,
}

/// The raw parts of `oat`.
pub fn structure<'o, 'a>(oat: &'o Oat<'a>) -> &'o Structure<'a> {
    &oat.0
}

impl<'a> Oat<'a> {
    /// Reads a whole file. For one inside gzip or xz, see [`Compression`](crate::Compression).
    ///
    /// A version that is not known is read with a neighbour's layout if every check, the checksum
    /// included, then holds; see [`Oat::layout_version`].
    pub fn parse(file: &'a [u8]) -> Result<Self> {
        if !file.starts_with(b"\x7fELF") {
            return Err(Error::new(format_args!("not an OAT file: it is {}", FileKind::of(file))));
        }
        if file.len() > MAX_FILE_SIZE {
            return Err(Error::new(format_args!("larger than the limit of {MAX_FILE_SIZE} bytes")));
        }
        let elf = Elf::parse(file)?;
        let base = match (FileKind::of_elf(&elf), elf.section(".rodata")) {
            (FileKind::Oat, Some(rodata)) => rodata.offset,
            (kind, _) => return Err(Error::new(format_args!("not an OAT file: it is {kind}"))),
        };
        let version = version_at(file, base + 4)
            .ok_or_else(|| Error::at("OAT header", base + 4, "the version is not three digits"))?;
        if version < LAYOUTS[0].version {
            return Err(Error::new(format_args!(
                "OAT version {version:03} is older than Android 5, and not supported"
            )));
        }

        let mut first_error = None;
        for layout in candidates(version) {
            let read = Structure::read(file, elf.clone(), base, version, layout).map(Self);
            match read.and_then(
                |oat| {
                    if layout.version == version { Ok(oat) } else { oat.proven() }
                },
            ) {
                Ok(oat) => return Ok(oat),
                Err(error) if layout.version == version => first_error = Some(error),
                Err(error) => {
                    first_error.get_or_insert_with(|| {
                        Error::new(format_args!(
                            "OAT version {version:03} has an unknown layout; read as {:03}: {error}",
                            layout.version
                        ))
                    });
                }
            }
        }
        Err(first_error.unwrap_or_else(|| Error::new("no layout is known")))
    }

    /// Accepts a borrowed layout only if nothing speaks against it.
    fn proven(self) -> Result<Self> {
        self.check_methods()?;
        match self.check_checksum() {
            ChecksumCheck::Differs { .. } => Err(Error::new("the checksum does not match")),
            _ => Ok(self),
        }
    }

    /// The whole file.
    pub fn bytes(&self) -> &'a [u8] {
        self.0.file
    }

    /// One record for each DEX.
    pub fn records(&self) -> &[Record<'a>] {
        &self.0.records
    }

    /// The DEX of record `index` as stored, in this file or in its `vdex`. `None` if it stays in
    /// the APK, or is in a VDEX that was not given.
    pub fn dex(&self, index: usize, vdex: Option<&Vdex<'a>>) -> Result<Option<Dex<'a>>> {
        let record = self
            .records()
            .get(index)
            .ok_or_else(|| Error::new(format_args!("there is no DEX {index}")))?;
        let parsed = match (record.0.embedded_dex, record.dex_offset(), vdex) {
            (Some(bytes), ..) => Dex::parse(bytes),
            (None, Some(offset), Some(vdex)) => Dex::parse_at(vdex.bytes(), offset as usize),
            _ => return Ok(None),
        };
        Ok(Some(parsed?))
    }
}

impl<'a> Structure<'a> {
    fn read(
        file: &'a [u8],
        elf: Elf<'a>,
        base: usize,
        version: u16,
        layout: &'static Layout,
    ) -> Result<Self> {
        let mut parts = Self {
            file,
            elf,
            base,
            data: &file[base..],
            layout,
            version,
            isa: Isa::Arm,
            pairs: Vec::new(),
            records: Vec::new(),
            bcp_mappings: None,
            classes: 0..0,
            maps: 0..0,
            text: 0..0,
            pieces: Vec::new(),
        };
        parts.read_text()?;
        parts.read_header()?;
        parts.read_records()?;
        parts.read_bcp_mappings()?;
        parts.read_classes()?;
        parts.place_maps()?;
        Ok(parts)
    }

    fn read_text(&mut self) -> Result<()> {
        let field = self.layout.field_offset(HeaderField::ExecutableOffset).unwrap_or_default();
        let start = Cursor::new(self.data, self.base, field, "OAT header").usize()?;
        let text = self
            .elf
            .section(".text")
            .ok_or_else(|| Error::new("the ELF wrapper has no .text section"))?;
        let end = start.checked_add(text.data.len()).filter(|&end| end <= self.data.len());
        let Some(end) = end.filter(|_| text.offset.checked_sub(self.base) == Some(start)) else {
            let problem = format!("the executable offset {start:#x} does not lead to .text");
            return Err(self.error("OAT header", field, problem));
        };
        self.text = start..end;
        let known_rel_ro = self.layout.elf.rel_ro.map(|(name, _)| name.as_bytes());
        let foreign = |name: &[u8]| name.ends_with(b"img.rel.ro") && Some(name) != known_rel_ro;
        if self.elf.sections.iter().any(|section| foreign(section.name)) {
            return Err(Error::new("the ELF wrapper has another version's rel.ro section"));
        }
        Ok(())
    }

    fn read_header(&mut self) -> Result<()> {
        let mut cursor = self.cursor(0, "OAT header");
        let header = cursor.range(self.layout.header_size())?;
        let value = self.field(HeaderField::Isa).unwrap_or_default();
        // ART's value 1 is plain ARM, which the runtime takes for Thumb-2.
        let row =
            self.layout.isas.iter().find(|row| row.0 == value || value == 1 && row.1 == Isa::Arm);
        self.isa = row
            .ok_or_else(|| {
                self.error("OAT header", 12, format_args!("unknown instruction set {value}"))
            })?
            .1;

        let size = self.field(HeaderField::StoreSize).unwrap_or_default() as usize;
        let store = self.cursor(header.end, "key-value store").range(size)?;
        self.pairs = store::pairs(self.layout, &self.data[store.clone()], self.base + store.start)?;
        self.pieces = vec![Piece::new(Part::Header, 0, header), Piece::new(Part::Store, 0, store)];
        Ok(())
    }

    /// A word of the header, if this version has it.
    pub(crate) fn field(&self, field: HeaderField) -> Option<u32> {
        word(self.data, self.layout.field_offset(field)?)
    }

    /// Reads .rodata from the OAT offset `at`.
    pub(crate) fn cursor(&self, at: usize, structure: &'static str) -> Cursor<'a> {
        Cursor::new(&self.data[..self.text.start], self.base, at, structure)
    }

    pub(crate) fn error(
        &self,
        structure: impl std::fmt::Display,
        at: usize,
        problem: impl std::fmt::Display,
    ) -> Error {
        Error::at(structure, self.base.saturating_add(at), problem)
    }

    /// The OAT offsets of the section of boot image offsets; empty if there is none.
    pub(crate) fn rel_ro(&self) -> Range<usize> {
        let section = self.layout.elf.rel_ro.and_then(|(name, _)| self.elf.section(name));
        let start = section.and_then(|section| section.offset.checked_sub(self.base));
        start
            .zip(section)
            .map_or(0..0, |(start, section)| start..start.saturating_add(section.data.len()))
    }
}

impl std::fmt::Debug for Oat<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Oat({:03}, {})", self.version(), self.isa())
    }
}
