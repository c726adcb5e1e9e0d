//! A VDEX as its parts: splitting a file into them, and laying them out again.

use oattool_dex::internal::{Outline, split_at_data_offset};
use oattool_reader::internal::layout::{QuickeningForm, VdexLayout, VdexShape};
use oattool_reader::internal::vdex_structure;
use oattool_reader::{Vdex, VdexOffset};

use super::dependencies::{self, Dependencies};
use crate::blueprint::Blob;
use crate::contents::{Contents, Put, refuse_if_too_large};
use crate::error::{Result, bail};

/// The header of VDEX 027 with its table of four sections. The checksums follow it.
const SECTION_TABLE_END: usize = 60;

/// Where a VDEX that was laid out has what the records point to.
#[derive(Default)]
pub(crate) struct Places {
    pub(crate) dex_files: Vec<VdexOffset>,
    pub(crate) lookup_tables: Vec<Option<VdexOffset>>,
}

/// Where each section starts.
#[derive(Default)]
struct Starts {
    dex_files: usize,
    shared_data: usize,
    dependencies: usize,
    quickening: usize,
    lookup_tables: usize,
    end: usize,
}

/// Everything in a VDEX, without the sizes and offsets that follow from it.
pub(crate) struct Parts<'a> {
    pub(crate) layout: &'static VdexLayout,
    pub(crate) checksums: Vec<u32>,
    /// None if they stay in the APK.
    pub(crate) dex_files: Vec<DexFile<'a>>,
    pub(crate) shared_data: &'a [u8],
    pub(crate) dependencies: Vec<Dependencies<'a>>,
    pub(crate) quickening: Blob<'a>,
    pub(crate) lookup_tables: Vec<&'a [u8]>,
    pub(crate) strings: Vec<&'a [u8]>,
}

pub(crate) struct DexFile<'a> {
    pub(crate) bytes: &'a [u8],
    /// The offset of its table in the quickening section, in the versions that store one.
    pub(crate) quickening_table: u32,
    /// For a CompactDex: where its data starts within the shared data.
    pub(crate) data_start: Option<usize>,
}

impl<'a> DexFile<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, quickening_table: 0, data_start: None }
    }

    fn split(vdex: &Vdex<'a>, index: usize) -> Result<Self> {
        let stored = vdex_structure(vdex);
        let range = &stored.dex_files[index];
        let mut file = Self::new(stored.slice(range));
        file.quickening_table = stored.quickening_word(range);
        if vdex.dex(index)?.is_some_and(|dex| dex.is_compact()) {
            let data =
                range.start + Outline::read(stored.cursor(range, "DEX header"))?.data_offset();
            if data < stored.shared_data.start {
                bail!(Damaged, "the data of DEX {index} is not in the VDEX's shared section");
            }
            file.data_start = Some(data - stored.shared_data.start);
        }
        Ok(file)
    }
}

impl<'a> Parts<'a> {
    pub(crate) fn empty(layout: &'static VdexLayout) -> Self {
        Self {
            layout,
            checksums: Vec::new(),
            dex_files: Vec::new(),
            shared_data: &[],
            dependencies: Vec::new(),
            quickening: Blob::default(),
            lookup_tables: Vec::new(),
            strings: Vec::new(),
        }
    }

    /// Takes `vdex` apart.
    pub(crate) fn of(vdex: &Vdex<'a>) -> Result<Self> {
        let stored = vdex_structure(vdex);
        let mut parts = Self::empty(stored.layout);
        parts.checksums = vdex.checksums().collect();
        for index in 0..stored.dex_files.len() {
            parts.dex_files.push(DexFile::split(vdex, index)?);
        }
        parts.shared_data = stored.slice(&stored.shared_data);
        parts.dependencies = dependencies::split(vdex)?;
        parts.quickening = stored.slice(&stored.quickening).into();
        parts.strings = stored.strings.iter().map(|range| stored.slice(range)).collect();
        for range in stored.lookup_table_ranges()? {
            parts.lookup_tables.push(stored.slice(&range));
        }
        Ok(parts)
    }

    pub(crate) fn emit(self) -> Result<(Contents<'a>, Places)> {
        // No size of the header depends on the values in it.
        let (mut starts, mut places) = (Starts::default(), Places::default());
        let mut contents = Contents::of(self.header(&starts));

        starts.dex_files = contents.size();
        self.emit_dex_files(&mut contents, &mut places);
        starts.shared_data = contents.size();
        contents.push(self.shared_data);
        contents.align(4);
        starts.dependencies = contents.size();
        contents.push(dependencies::join(self.layout, &self.dependencies));
        if !self.quickening.is_empty() {
            contents.align(4);
        }
        starts.quickening = contents.size();
        contents.push(self.quickening.clone());
        for &string in &self.strings {
            contents.push(string);
        }
        if self.layout.shape == VdexShape::Sections {
            contents.align(4);
            starts.lookup_tables = contents.size();
            self.emit_lookup_tables(&mut contents, &mut places);
        }
        starts.end = contents.size();

        refuse_if_too_large(contents.size())?;
        contents.fill_in(0, &self.header(&starts));
        Ok((contents, places))
    }

    fn emit_dex_files(&self, contents: &mut Contents<'a>, places: &mut Places) {
        let lead = if self.layout.quickening == QuickeningForm::ByMethodId { 4 } else { 0 };
        let sizes = self.dex_files.iter().map(|dex| lead + dex.bytes.len().next_multiple_of(4));
        let shared_start = contents.size() + sizes.sum::<usize>();
        for dex in &self.dex_files {
            contents.push(dex.quickening_table.to_le_bytes()[..lead].to_vec());
            let start = contents.size();
            places.dex_files.push(VdexOffset::new(start));
            match dex.data_start.zip(split_at_data_offset(dex.bytes)) {
                // The field counts from the DEX's own header, and its checksum leaves it out.
                Some((data_start, (before, after))) => {
                    let distance = (shared_start + data_start - start) as u32;
                    contents.push(before);
                    contents.push(distance.to_le_bytes().to_vec());
                    contents.push(after);
                }
                None => contents.push(dex.bytes),
            }
            contents.align(4);
        }
    }

    fn emit_lookup_tables(&self, contents: &mut Contents<'a>, places: &mut Places) {
        for &table in &self.lookup_tables {
            contents.push((table.len() as u32).to_le_bytes().to_vec());
            let start = VdexOffset::new(contents.size());
            places.lookup_tables.push((!table.is_empty()).then_some(start));
            contents.push(table);
        }
    }

    /// Everything before the first DEX.
    fn header(&self, starts: &Starts) -> Vec<u8> {
        let (count, has_dex) = (self.checksums.len(), !self.dex_files.is_empty());
        let dex_size = starts.shared_data - starts.dex_files;
        let shared_size = starts.dependencies - starts.shared_data;
        let dependencies_size = starts.quickening - starts.dependencies;
        let checksums = self.checksums.iter().map(|&checksum| checksum as usize);

        let mut out = format!("vdex{:03}\0", self.layout.version).into_bytes();
        let mut words = Vec::new();
        match self.layout.shape {
            VdexShape::Sizes => {
                words.extend([
                    count,
                    dex_size + shared_size,
                    dependencies_size,
                    self.quickening.len(),
                ]);
                words.extend(checksums);
            }
            VdexShape::TwoHeaders { strings } => {
                out.extend_from_slice(if has_dex { b"002\0" } else { b"000\0" });
                words.extend([count, dependencies_size]);
                for index in 0..strings {
                    words.push(self.strings.get(index).map_or(0, |string| string.len()));
                }
                words.extend(checksums);
                if has_dex {
                    words.extend([dex_size, shared_size, self.quickening.len()]);
                }
            }
            VdexShape::Sections => {
                // Each section's kind, offset and size.
                let sections = [
                    [0, SECTION_TABLE_END, 4 * count],
                    if has_dex { [1, starts.dex_files, dex_size + shared_size] } else { [1, 0, 0] },
                    [2, starts.dependencies, dependencies_size],
                    [3, starts.lookup_tables, starts.end - starts.lookup_tables],
                ];
                words.push(sections.len());
                words.extend(sections.as_flattened());
                words.extend(checksums);
            }
        }
        for word in words {
            out.put_usize(word);
        }
        out
    }
}
