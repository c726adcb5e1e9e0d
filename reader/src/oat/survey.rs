//! What each byte of an OAT file is spent on.

use std::ops::Range;

use super::structure::Structure;
use crate::base::OatOffset;
use crate::format::layout::{Part, Table};
use crate::region::{Region, cover};

/// What [`Oat::survey`](crate::Oat::survey) found.
#[derive(Clone, Debug)]
pub struct Survey {
    pub(super) regions: Vec<Region>,
    compiled_methods: usize,
}

impl Survey {
    pub(super) fn of(parts: &Structure<'_>) -> Self {
        // A method has at most three kinds of table, so a list is faster than a map.
        let mut first_tables: Vec<(Table, OatOffset)> = Vec::new();
        let mut compiled_methods = 0;
        for code in parts.sound_codes() {
            compiled_methods += usize::from(code.size() > 0);
            for (table, offset) in code.tables.offsets() {
                match first_tables.iter_mut().find(|(known, _)| *known == table) {
                    Some((_, first)) => *first = offset.min(*first),
                    None => first_tables.push((table, offset)),
                }
            }
        }

        // Android 4.4 has its tables between the methods, where they count as code.
        let mut in_oat_data = match parts.layout().has(Part::Maps) {
            true => split_maps(parts.trimmed_maps(), first_tables),
            false => Vec::new(),
        };
        in_oat_data.push(("code", parts.space.text.clone()));
        for piece in &parts.pieces {
            in_oat_data.push((piece.part.name(), piece.range.clone()));
        }
        let mut known = wrapper_regions(parts);
        let data = parts.data();
        for (name, range) in in_oat_data {
            known.push(Region::new(
                name,
                data.file_offset(range.start)..data.file_offset(range.end),
            ));
        }
        Self { regions: cover(parts.file, known), compiled_methods }
    }

    /// The same as [`Oat::regions`](crate::Oat::regions).
    pub fn regions(&self) -> &[Region] {
        &self.regions
    }

    /// The number of methods that have native code.
    pub fn compiled_methods(&self) -> usize {
        self.compiled_methods
    }
}

/// The ELF headers, and the sections but for the two that hold the OAT data.
fn wrapper_regions(parts: &Structure<'_>) -> Vec<Region> {
    let mut regions = vec![
        Region::new("elf headers", parts.elf.headers.clone()),
        Region::new("section headers", parts.elf.section_table.clone()),
    ];
    for section in &parts.elf.sections {
        if !matches!(section.name, b".rodata" | b".text") {
            let name = String::from_utf8_lossy(section.name).into_owned();
            regions.push(Region::new(name, section.range()));
        }
    }
    regions
}

/// dex2oat writes the tables of one kind together, so each kind reaches from its first table to the
/// first of the next kind.
fn split_maps(
    maps: Range<OatOffset>,
    first_tables: Vec<(Table, OatOffset)>,
) -> Vec<(&'static str, Range<OatOffset>)> {
    if first_tables.is_empty() {
        return vec![(Part::Maps.name(), maps)];
    }
    let mut kinds = first_tables;
    kinds.sort_by_key(|&(table, first)| (first, table));
    let mut runs = Vec::new();
    let mut start = maps.start;
    for (index, (table, _)) in kinds.iter().enumerate() {
        let end = kinds.get(index + 1).map_or(maps.end, |&(_, next)| next.min(maps.end));
        runs.push((table.name(), start..end));
        start = end;
    }
    runs
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_kinds_of_table_share_out_the_maps() {
        let at = OatOffset::new;
        let first_tables = vec![(Table::Mapping, at(30)), (Table::Vmap, at(12))];
        let runs = [("vmap tables", at(10)..at(30)), ("mapping tables", at(30)..at(50))];
        assert_eq!(split_maps(at(10)..at(50), first_tables), runs);
        assert_eq!(split_maps(at(10)..at(50), Vec::new()), [("maps", at(10)..at(50))]);
    }
}
