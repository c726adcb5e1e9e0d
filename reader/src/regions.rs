//! Names for all the bytes of a file.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Range;

use crate::format::layout::{Part, Table};
use crate::oat::Oat;

/// A named run of bytes in a file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Region {
    name: Cow<'static, str>,
    range: Range<usize>,
}

impl Region {
    pub(crate) fn new(name: impl Into<Cow<'static, str>>, range: Range<usize>) -> Self {
        Self { name: name.into(), range }
    }

    /// What it holds, such as `classes`, `code`, `padding`, or the name of an ELF section.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its file offset.
    pub fn offset(&self) -> usize {
        self.range.start
    }

    /// Its size in bytes.
    pub fn size(&self) -> usize {
        self.range.len()
    }
}

/// What [`Oat::survey`] found.
#[derive(Clone, Debug)]
pub struct Survey {
    regions: Vec<Region>,
    compiled_methods: usize,
}

impl Survey {
    /// The same as [`Oat::regions`].
    pub fn regions(&self) -> &[Region] {
        &self.regions
    }

    /// The number of methods that have native code.
    pub fn compiled_methods(&self) -> usize {
        self.compiled_methods
    }
}

/// Makes `known` cover `file` exactly once: sorts it, names the gaps, and joins neighbours of one
/// name that only alignment separates.
pub(crate) fn cover(file: &[u8], mut known: Vec<Region>) -> Vec<Region> {
    known.retain(|region| !region.range.is_empty() && region.range.end <= file.len());
    known.sort_by_key(Region::offset);
    known.push(Region::new("", file.len()..file.len()));
    let mut regions: Vec<Region> = Vec::new();
    let mut done = 0;
    for mut region in known {
        region.range = region.range.start.max(done)..region.range.end.max(done);
        let gap = done..region.range.start;
        done = region.range.end;
        if let Some(last) =
            regions.last_mut().filter(|last| last.name == region.name && gap.len() < 8)
        {
            last.range.end = done;
            continue;
        }
        let name =
            if file[gap.clone()].iter().all(|&byte| byte == 0) { "padding" } else { "unknown" };
        regions.extend(
            [Region::new(name, gap), region].into_iter().filter(|region| region.size() > 0),
        );
    }
    regions
}

impl Oat<'_> {
    /// Every byte of the file, in order, by what it belongs to. Zeros that end the last table of
    /// Android 5 to 8.0 count as padding.
    pub fn regions(&self) -> Vec<Region> {
        self.survey().regions
    }

    /// What takes one pass over every method header to learn.
    pub fn survey(&self) -> Survey {
        let parts = &self.0;
        let in_file = |range: &Range<usize>| parts.base + range.start..parts.base + range.end;
        let mut known = vec![
            Region::new("elf headers", parts.elf.headers.clone()),
            Region::new("section headers", parts.elf.section_table.clone()),
            Region::new("code", in_file(&parts.text)),
        ];
        for section in parts
            .elf
            .sections
            .iter()
            .filter(|section| !matches!(section.name, b".rodata" | b".text"))
        {
            let name = String::from_utf8_lossy(section.name).into_owned();
            known.push(Region::new(
                name,
                section.offset..section.offset.saturating_add(section.data.len()),
            ));
        }
        known.extend(
            parts.pieces.iter().map(|piece| Region::new(piece.part.name(), in_file(&piece.range))),
        );

        let mut first_tables: BTreeMap<Table, usize> = BTreeMap::new();
        let mut compiled = 0;
        for code in self.codes().filter_map(|(_, code)| code.ok()) {
            compiled += usize::from(code.size() > 0);
            for (table, offset) in code.table_offsets() {
                let first = first_tables.entry(table).or_insert(usize::MAX);
                *first = (*first).min(offset as usize);
            }
        }
        let mut rest = parts.trimmed_maps();
        let mut starts: Vec<(usize, Table)> =
            first_tables.into_iter().map(|(table, start)| (start, table)).collect();
        starts.sort();
        while let Some((start, table)) = starts.pop() {
            let start = if starts.is_empty() { rest.start } else { start.min(rest.end) };
            known.push(Region::new(table.name(), in_file(&(start..rest.end))));
            rest.end = start;
        }
        known.push(Region::new(Part::Maps.name(), in_file(&rest)));
        Survey { regions: cover(parts.file, known), compiled_methods: compiled }
    }
}
