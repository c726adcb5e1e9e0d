//! Laying out a VDEX from its parts.

use oattool_reader::format::layout::{QuickeningForm, VdexLayout, VdexShape};

use super::VdexOffsets;
use super::dependencies::{self, Dependencies};
use crate::contents::{Contents, Put};
use crate::emit::refuse_if_too_large;
use crate::error::Result;

/// Where a DEX header has `data_off`.
pub(super) const DATA_OFFSET_AT: usize = 108;

pub(super) struct Parts<'a> {
    pub(super) layout: &'static VdexLayout,
    pub(super) checksums: Vec<u32>,
    /// None if they stay in the APK.
    pub(super) dex_files: Vec<DexFile<'a>>,
    pub(super) shared_data: &'a [u8],
    pub(super) dependencies: Vec<Dependencies>,
    pub(super) quickening: Vec<u8>,
    pub(super) lookup_tables: Vec<&'a [u8]>,
    pub(super) strings: Vec<&'a [u8]>,
}

pub(super) struct DexFile<'a> {
    pub(super) bytes: &'a [u8],
    /// The offset of its table in the quickening section, in the versions that store one.
    pub(super) quickening_table: u32,
    /// For a CompactDex: where its data starts within the shared data.
    pub(super) data_start: Option<usize>,
}

impl<'a> DexFile<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, quickening_table: 0, data_start: None }
    }
}

impl<'a> Parts<'a> {
    pub(super) fn empty(layout: &'static VdexLayout) -> Self {
        Self {
            layout,
            checksums: Vec::new(),
            dex_files: Vec::new(),
            shared_data: &[],
            dependencies: Vec::new(),
            quickening: Vec::new(),
            lookup_tables: Vec::new(),
            strings: Vec::new(),
        }
    }

    pub(super) fn emit(self) -> Result<(Contents<'a>, VdexOffsets)> {
        // No size of the header depends on the values in it.
        let header_size = self.header([0; 6]).len();
        let mut offsets = VdexOffsets::default();
        let mut contents = Contents::of(vec![0; header_size]);

        let shared_start = self.emit_dex_files(&mut contents, &mut offsets);
        contents.push(self.shared_data);
        contents.align(4);
        let dependencies_start = contents.size();
        contents.push(dependencies::join(self.layout, &self.dependencies));
        if !self.quickening.is_empty() {
            contents.align(4);
        }
        let quickening_start = contents.size();
        contents.push(self.quickening.clone());
        self.strings.iter().for_each(|&string| contents.push(string));

        let mut lookup_start = contents.size();
        if self.layout.shape == VdexShape::Sections {
            contents.align(4);
            lookup_start = contents.size();
            for &table in &self.lookup_tables {
                contents.push((table.len() as u32).to_le_bytes().to_vec());
                offsets.lookup_tables.push(if table.is_empty() { 0 } else { contents.size() });
                contents.push(table);
            }
        }
        refuse_if_too_large(contents.size())?;
        let starts = [
            header_size,
            shared_start,
            dependencies_start,
            quickening_start,
            lookup_start,
            contents.size(),
        ];
        contents.fill_in(0, &self.header(starts));
        Ok((contents, offsets))
    }

    /// Gives the offset at which the shared data starts.
    fn emit_dex_files(&self, contents: &mut Contents<'a>, offsets: &mut VdexOffsets) -> usize {
        let lead = if self.layout.quickening == QuickeningForm::ByMethodId { 4 } else { 0 };
        let sizes = self.dex_files.iter().map(|dex| lead + dex.bytes.len().next_multiple_of(4));
        let shared_start = contents.size() + sizes.sum::<usize>();
        for dex in &self.dex_files {
            contents.push(dex.quickening_table.to_le_bytes()[..lead].to_vec());
            let start = contents.size();
            offsets.dex_files.push(start);
            match dex.data_start {
                // The field counts from the DEX's own header, and its checksum leaves it out.
                Some(data_start) => {
                    contents.push(&dex.bytes[..DATA_OFFSET_AT]);
                    contents
                        .push(((shared_start + data_start - start) as u32).to_le_bytes().to_vec());
                    contents.push(&dex.bytes[DATA_OFFSET_AT + 4..]);
                }
                None => contents.push(dex.bytes),
            }
            contents.align(4);
        }
        shared_start
    }

    /// Everything before the first DEX.
    fn header(&self, [dex, shared, dependencies, quickening, lookup, end]: [usize; 6]) -> Vec<u8> {
        let (count, has_dex) = (self.checksums.len(), !self.dex_files.is_empty());
        let mut out = format!("vdex{:03}\0", self.layout.version).into_bytes();
        let dependencies_size = quickening - dependencies;
        let (before, after) = match self.layout.shape {
            VdexShape::Sizes => (
                vec![count, dependencies - dex, dependencies_size, self.quickening.len()],
                Vec::new(),
            ),
            VdexShape::TwoHeaders { strings } => {
                out.extend_from_slice(if has_dex { b"002\0" } else { b"000\0" });
                let string_sizes = (0..strings)
                    .map(|index| self.strings.get(index).map_or(0, |string| string.len()));
                let dex_sizes = vec![shared - dex, dependencies - shared, self.quickening.len()];
                (
                    [count, dependencies_size].into_iter().chain(string_sizes).collect(),
                    if has_dex { dex_sizes } else { Vec::new() },
                )
            }
            VdexShape::Sections => {
                let sections = [
                    [0, 60, 4 * count],
                    if has_dex { [1, dex, dependencies - dex] } else { [1, 0, 0] },
                    [2, dependencies, dependencies_size],
                    [3, lookup, end - lookup],
                ];
                ([&[sections.len()], sections.as_flattened()].concat(), Vec::new())
            }
        };
        let checksums = self.checksums.iter().map(|&checksum| checksum as usize);
        before.into_iter().chain(checksums).chain(after).for_each(|word| out.put_usize(word));
        out
    }
}
