//! VDEX files: the DEX files, the verifier's results and the quickening tables.
//!
//! Follows ART's `runtime/vdex_file.h`.

use std::ops::Range;

use oattool_dex::Dex;
use oattool_dex::internal::Outline;

use crate::base::cursor::{Cursor, cursor_at, cursor_in, read_version, word};
use crate::base::error::bail;
use crate::base::limits::MAX_DEX_FILES;
use crate::base::{Error, FileOffset, Result, VdexOffset};
use crate::container::FileKind;
use crate::format::layout::{QuickeningForm, VdexLayout, VdexShape};
use crate::format::versions::{LAYOUTS, VDEX_LAYOUTS};
use crate::region::{Region, cover};

/// A VDEX file, borrowed.
#[derive(Clone, Debug)]
#[doc(alias = "VdexFile")]
pub struct Vdex<'a>(pub(crate) VdexStructure<'a>);

/// The parts of a VDEX file. A range is empty for what it lacks.
#[derive(Clone)]
#[allow(missing_docs, reason = "internal")]
pub struct VdexStructure<'a> {
    pub bytes: &'a [u8],
    pub layout: &'static VdexLayout,
    pub checksums: Range<VdexOffset>,
    /// Each DEX from its header to its `file_size`; none if they stay in the APK.
    pub dex_files: Vec<Range<VdexOffset>>,
    /// The data that CompactDex files share, where a header states it.
    pub shared_data: Range<VdexOffset>,
    pub dependencies: Range<VdexOffset>,
    pub quickening: Range<VdexOffset>,
    pub lookup_tables: Range<VdexOffset>,
    /// The boot class path checksums and the class loader context.
    pub strings: Vec<Range<VdexOffset>>,
}

/// The raw parts of `vdex`.
pub fn vdex_structure<'v, 'a>(vdex: &'v Vdex<'a>) -> &'v VdexStructure<'a> {
    &vdex.0
}

impl<'a> Vdex<'a> {
    /// Reads a whole file.
    pub fn parse(bytes: &'a [u8]) -> Result<Self> {
        if bytes.starts_with(b"wdex") {
            bail!(Damaged, "ART marked this VDEX as invalid");
        }
        if !bytes.starts_with(b"vdex") {
            bail!(WrongFormat, "not a VDEX file: it is {}", FileKind::of(bytes));
        }
        let version = read_version(bytes, FileOffset::new(0), "VDEX header")?;
        let Some(layout) = VDEX_LAYOUTS.iter().find(|layout| layout.version == version) else {
            bail!(UnknownVersion, "VDEX version {version:03} has an unknown layout");
        };
        let mut parts = VdexStructure {
            bytes,
            layout,
            checksums: Range::default(),
            dex_files: Vec::new(),
            shared_data: Range::default(),
            dependencies: Range::default(),
            quickening: Range::default(),
            lookup_tables: Range::default(),
            strings: Vec::new(),
        };
        let cursor = cursor_at(bytes, 8, "VDEX section");
        let dex_section = match layout.shape {
            VdexShape::Sizes => parts.read_sizes(cursor)?,
            VdexShape::TwoHeaders { strings } => parts.read_two_headers(cursor, strings)?,
            VdexShape::Sections => parts.read_sections(cursor)?,
        };
        parts.find_dex_files(dex_section)?;
        Ok(Self(parts))
    }

    /// The whole file.
    pub fn bytes(&self) -> &'a [u8] {
        self.0.bytes
    }

    /// The version number in the header.
    pub fn version(&self) -> u16 {
        self.0.layout.version
    }

    /// The first Android release that has this version.
    pub fn first_release(&self) -> &'static str {
        let row =
            LAYOUTS.iter().find(|row| row.vdex.is_some_and(|vdex| vdex.version == self.version()));
        row.map_or("", |row| row.release)
    }

    /// The number of DEX files that it describes, whether or not it holds them.
    pub fn dex_count(&self) -> usize {
        self.0.dex_count()
    }

    /// The location checksum of each DEX.
    pub fn checksums(&self) -> impl Iterator<Item = u32> + use<'a> {
        self.0.slice(&self.0.checksums).as_chunks().0.iter().copied().map(u32::from_le_bytes)
    }

    /// The file offset of DEX `index`. `None` if the DEX files stay in their APK.
    pub fn dex_offset(&self, index: usize) -> Option<usize> {
        self.0.dex_files.get(index).map(|range| range.start.get())
    }

    /// DEX `index` as stored. `None` if the DEX files stay in their APK.
    pub fn dex(&self, index: usize) -> Result<Option<Dex<'a>>> {
        Ok(self.dex_offset(index).map(|offset| Dex::parse_at(self.0.bytes, offset)).transpose()?)
    }

    /// Every byte of the file, in order, by what it belongs to.
    pub fn regions(&self) -> Vec<Region> {
        let parts = &self.0;
        let region = |name: &'static str, range: Range<VdexOffset>| {
            Region::new(name, FileOffset::new(range.start.get())..FileOffset::new(range.end.get()))
        };
        let mut known = vec![
            region("header", VdexOffset::new(0)..parts.checksums.start),
            region("checksums", parts.checksums.clone()),
            region("shared dex data", parts.shared_data.clone()),
            region("verifier dependencies", parts.dependencies.clone()),
            region("quickening tables", parts.quickening.clone()),
            region("lookup tables", parts.lookup_tables.clone()),
        ];
        if let Some(first) = parts.dex_files.first().filter(|_| parts.dex_lead() > 0) {
            known.push(region("dex section header", parts.checksums.end..parts.lead_start(first)));
        }
        for dex in &parts.dex_files {
            known.push(region("dex", parts.lead_start(dex)..dex.end));
        }
        for string in &parts.strings {
            known.push(region("class paths", string.clone()));
        }
        cover(parts.bytes, known)
    }
}

/// Skips `size` bytes, and tells where they lie.
fn take(cursor: &mut Cursor<'_>, size: usize) -> Result<Range<VdexOffset>> {
    let range = cursor.range(size)?;
    Ok(VdexOffset::new(range.start)..VdexOffset::new(range.end))
}

impl<'a> VdexStructure<'a> {
    /// The bytes of one of its ranges.
    pub fn slice(&self, range: &Range<VdexOffset>) -> &'a [u8] {
        &self.bytes[range.start.get()..range.end.get()]
    }

    /// A cursor on one of its ranges. Positions count from the start of that.
    pub fn cursor(&self, range: &Range<VdexOffset>, structure: &'static str) -> Cursor<'a> {
        cursor_in(self.slice(range), FileOffset::new(range.start.get()), structure)
    }

    /// The word before `dex`, which leads to its quickening table; 0 in the versions without one.
    pub fn quickening_word(&self, dex: &Range<VdexOffset>) -> u32 {
        word(self.slice(&(self.lead_start(dex)..dex.start)), 0).unwrap_or_default()
    }

    /// Where the lookup table of each DEX lies. None if the file keeps no such tables.
    pub fn lookup_table_ranges(&self) -> Result<Vec<Range<VdexOffset>>> {
        let mut tables = Vec::new();
        if !self.lookup_tables.is_empty() {
            let Range { start, end } = self.lookup_tables;
            let mut cursor = cursor_at(&self.bytes[..end.get()], start.get(), "lookup tables");
            for _ in 0..self.dex_count() {
                let size = cursor.usize()?;
                tables.push(take(&mut cursor, size)?);
            }
        }
        Ok(tables)
    }

    fn dex_count(&self) -> usize {
        self.slice(&self.checksums).len() / 4
    }

    /// The size of the word before each DEX, in the versions that have one.
    fn dex_lead(&self) -> usize {
        if self.layout.quickening == QuickeningForm::ByMethodId { 4 } else { 0 }
    }

    fn lead_start(&self, dex: &Range<VdexOffset>) -> VdexOffset {
        VdexOffset::new(dex.start.get() - self.dex_lead())
    }

    fn read_sizes(&mut self, mut cursor: Cursor<'a>) -> Result<Range<VdexOffset>> {
        let count = cursor.count(MAX_DEX_FILES, "DEX files")?;
        let (dex, dependencies, quickening) = (cursor.usize()?, cursor.usize()?, cursor.usize()?);
        self.checksums = take(&mut cursor, 4 * count)?;
        let dex_section = take(&mut cursor, dex)?;
        self.dependencies = take(&mut cursor, dependencies)?;
        self.quickening = take(&mut cursor, quickening)?;
        Ok(dex_section)
    }

    fn read_two_headers(
        &mut self,
        mut cursor: Cursor<'a>,
        strings: usize,
    ) -> Result<Range<VdexOffset>> {
        let has_dex = match cursor.bytes(4)? {
            b"002\0" => true,
            b"000\0" => false,
            _ => {
                return Err(Error::at(
                    "VDEX header",
                    FileOffset::new(8),
                    "the DEX section has an unknown version",
                ));
            }
        };
        let (count, dependencies) = (cursor.count(MAX_DEX_FILES, "DEX files")?, cursor.usize()?);
        let string_sizes: Vec<usize> =
            (0..strings).map(|_| cursor.usize()).collect::<Result<_>>()?;
        self.checksums = take(&mut cursor, 4 * count)?;
        let (dex, shared, quickening) =
            if has_dex { (cursor.usize()?, cursor.usize()?, cursor.usize()?) } else { (0, 0, 0) };
        let dex_section = take(&mut cursor, dex)?;
        self.shared_data = take(&mut cursor, shared)?;
        self.dependencies = take(&mut cursor, dependencies)?;
        self.quickening = take(&mut cursor, quickening)?;
        self.strings =
            string_sizes.into_iter().map(|size| take(&mut cursor, size)).collect::<Result<_>>()?;
        Ok(dex_section)
    }

    fn read_sections(&mut self, mut cursor: Cursor<'a>) -> Result<Range<VdexOffset>> {
        let mut dex_section = Range::default();
        for _ in 0..cursor.count(16, "sections")? {
            let (kind, offset, size) = (cursor.u32()?, cursor.usize()?, cursor.usize()?);
            let range = match size {
                0 => Range::default(),
                _ => take(&mut cursor_at(self.bytes, offset, "VDEX section"), size)?,
            };
            match kind {
                0 if size / 4 > MAX_DEX_FILES => {
                    return Err(cursor.past_limit("too many DEX files"));
                }
                0 => self.checksums = range,
                1 => dex_section = range,
                2 => self.dependencies = range,
                3 => self.lookup_tables = range,
                _ => {}
            }
        }
        Ok(dex_section)
    }

    /// No table lists the DEX files: each follows the one before, at the next multiple of four.
    fn find_dex_files(&mut self, section: Range<VdexOffset>) -> Result<()> {
        if section.is_empty() {
            return Ok(());
        }
        let bytes = &self.bytes[..section.end.get()];
        let mut cursor = cursor_at(bytes, section.start.get(), "DEX in the VDEX");
        for _ in 0..self.dex_count() {
            cursor.seek(cursor.position().next_multiple_of(4) + self.dex_lead());
            let size = Outline::read(cursor)?.file_size().max(Outline::SIZE);
            self.dex_files.push(take(&mut cursor, size)?);
        }
        // Here no header states the shared data: it is the rest of the section.
        if self.layout.shape == VdexShape::Sections {
            let start = VdexOffset::new(cursor.position().next_multiple_of(4));
            self.shared_data = start.min(section.end)..section.end;
        }
        Ok(())
    }
}

impl std::fmt::Debug for VdexStructure<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:03}", self.layout.version)
    }
}
