//! VDEX files: the DEX files, the verifier's results and the quickening tables.

use std::ops::Range;

use oattool_dex::Dex;

use crate::cursor::{Cursor, word};
use crate::error::{Error, Result};
use crate::format::layout::{QuickeningForm, VdexLayout, VdexShape};
use crate::format::versions::{LAYOUTS, VDEX_LAYOUTS};
use crate::header::version_at;
use crate::kind::FileKind;
use crate::limits::MAX_DEX_FILES;
use crate::regions::{Region, cover};

/// A VDEX file, borrowed.
#[derive(Clone)]
pub struct Vdex<'a>(pub(crate) VdexStructure<'a>);

/// The parts of a VDEX file. Ranges are file offsets, and empty for what it lacks.
#[derive(Clone)]
#[allow(missing_docs, reason = "internal")]
pub struct VdexStructure<'a> {
    pub bytes: &'a [u8],
    pub layout: &'static VdexLayout,
    pub checksums: Range<usize>,
    /// Each DEX from its header to its `file_size`; none if they stay in the APK.
    pub dex_files: Vec<Range<usize>>,
    /// The data that CompactDex files share, where a header states it.
    pub shared_data: Range<usize>,
    pub dependencies: Range<usize>,
    pub quickening: Range<usize>,
    pub lookup_tables: Range<usize>,
    /// The boot class path checksums and the class loader context.
    pub strings: Vec<Range<usize>>,
}

/// The raw parts of `vdex`.
pub fn vdex_structure<'v, 'a>(vdex: &'v Vdex<'a>) -> &'v VdexStructure<'a> {
    &vdex.0
}

impl<'a> Vdex<'a> {
    /// Reads a whole file.
    pub fn parse(bytes: &'a [u8]) -> Result<Self> {
        if bytes.starts_with(b"wdex") {
            return Err(Error::new("ART marked this VDEX as invalid"));
        }
        if !bytes.starts_with(b"vdex") {
            return Err(Error::new(format_args!("not a VDEX file: it is {}", FileKind::of(bytes))));
        }
        let version = version_at(bytes, 4)
            .ok_or_else(|| Error::at("VDEX header", 4, "the version is not three digits"))?;
        let layout = VDEX_LAYOUTS.iter().find(|layout| layout.version == version);
        let layout = layout.ok_or_else(|| {
            Error::new(format_args!("VDEX version {version:03} has an unknown layout"))
        })?;
        let mut parts = VdexStructure {
            bytes,
            layout,
            checksums: 0..0,
            dex_files: Vec::new(),
            shared_data: 0..0,
            dependencies: 0..0,
            quickening: 0..0,
            lookup_tables: 0..0,
            strings: Vec::new(),
        };
        let cursor = Cursor::new(bytes, 0, 8, "VDEX section");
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
        self.0.checksums.len() / 4
    }

    /// The location checksum of each DEX.
    pub fn checksums(&self) -> impl Iterator<Item = u32> + use<'a> {
        self.0.bytes[self.0.checksums.clone()].as_chunks().0.iter().copied().map(u32::from_le_bytes)
    }

    /// The file offset of DEX `index`. `None` if the DEX files stay in their APK.
    pub fn dex_offset(&self, index: usize) -> Option<usize> {
        self.0.dex_files.get(index).map(|range| range.start)
    }

    /// DEX `index` as stored. `None` if the DEX files stay in their APK.
    pub fn dex(&self, index: usize) -> Result<Option<Dex<'a>>> {
        Ok(self.dex_offset(index).map(|offset| Dex::parse_at(self.0.bytes, offset)).transpose()?)
    }

    /// Every byte of the file, in order, by what it belongs to.
    pub fn regions(&self) -> Vec<Region> {
        let parts = &self.0;
        let lead = parts.dex_lead();
        let mut known = vec![
            Region::new("header", 0..parts.checksums.start),
            Region::new("checksums", parts.checksums.clone()),
            Region::new("shared dex data", parts.shared_data.clone()),
            Region::new("verifier dependencies", parts.dependencies.clone()),
            Region::new("quickening tables", parts.quickening.clone()),
            Region::new("lookup tables", parts.lookup_tables.clone()),
        ];
        if let Some(first) = parts.dex_files.first().filter(|_| lead > 0) {
            known.push(Region::new("dex section header", parts.checksums.end..first.start - lead));
        }
        known.extend(
            parts.dex_files.iter().map(|dex| Region::new("dex", dex.start - lead..dex.end)),
        );
        known.extend(parts.strings.iter().map(|range| Region::new("class paths", range.clone())));
        cover(parts.bytes, known)
    }
}

impl<'a> VdexStructure<'a> {
    /// The size of the word before each DEX, in the versions that have one.
    pub fn dex_lead(&self) -> usize {
        if self.layout.quickening == QuickeningForm::ByMethodId { 4 } else { 0 }
    }

    fn read_sizes(&mut self, mut cursor: Cursor<'a>) -> Result<Range<usize>> {
        let count = cursor.count(MAX_DEX_FILES, "DEX files")?;
        let (dex, dependencies, quickening) = (cursor.usize()?, cursor.usize()?, cursor.usize()?);
        self.checksums = cursor.range(4 * count)?;
        let dex_section = cursor.range(dex)?;
        self.dependencies = cursor.range(dependencies)?;
        self.quickening = cursor.range(quickening)?;
        Ok(dex_section)
    }

    fn read_two_headers(&mut self, mut cursor: Cursor<'a>, strings: usize) -> Result<Range<usize>> {
        let has_dex = match cursor.take(4)? {
            b"002\0" => true,
            b"000\0" => false,
            _ => {
                return Err(Error::at("VDEX header", 8, "the DEX section has an unknown version"));
            }
        };
        let (count, dependencies) = (cursor.count(MAX_DEX_FILES, "DEX files")?, cursor.usize()?);
        let string_sizes: Vec<usize> =
            (0..strings).map(|_| cursor.usize()).collect::<Result<_>>()?;
        self.checksums = cursor.range(4 * count)?;
        let (dex, shared, quickening) =
            if has_dex { (cursor.usize()?, cursor.usize()?, cursor.usize()?) } else { (0, 0, 0) };
        let dex_section = cursor.range(dex)?;
        self.shared_data = cursor.range(shared)?;
        self.dependencies = cursor.range(dependencies)?;
        self.quickening = cursor.range(quickening)?;
        self.strings =
            string_sizes.into_iter().map(|size| cursor.range(size)).collect::<Result<_>>()?;
        Ok(dex_section)
    }

    fn read_sections(&mut self, mut cursor: Cursor<'a>) -> Result<Range<usize>> {
        let mut dex_section = 0..0;
        for _ in 0..cursor.count(16, "sections")? {
            let (kind, offset, size) = (cursor.u32()?, cursor.usize()?, cursor.usize()?);
            let range = if size == 0 {
                0..0
            } else {
                Cursor::new(self.bytes, 0, offset, "VDEX section").range(size)?
            };
            match kind {
                0 if size / 4 > MAX_DEX_FILES => return Err(cursor.error("too many DEX files")),
                0 => self.checksums = range,
                1 => dex_section = range,
                2 => self.dependencies = range,
                3 => self.lookup_tables = range,
                _ => {}
            }
        }
        Ok(dex_section)
    }

    fn find_dex_files(&mut self, section: Range<usize>) -> Result<()> {
        if section.is_empty() {
            return Ok(());
        }
        let mut cursor =
            Cursor::new(&self.bytes[..section.end], 0, section.start, "DEX in the VDEX");
        for _ in 0..self.checksums.len() / 4 {
            cursor.at = cursor.at.next_multiple_of(4) + self.dex_lead();
            let size = word(cursor.clone().take(0x70)?, 32).unwrap_or_default() as usize;
            self.dex_files.push(cursor.range(size.max(0x70))?);
        }
        if self.layout.shape == VdexShape::Sections {
            self.shared_data = cursor.at.next_multiple_of(4).min(section.end)..section.end;
        }
        Ok(())
    }
}

impl std::fmt::Debug for Vdex<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Vdex({:03})", self.version())
    }
}
