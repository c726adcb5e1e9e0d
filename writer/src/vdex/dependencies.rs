//! The verifier's results in a VDEX, as far as editing them by DEX and by class needs.
//!
//! Follows ART's `runtime/verifier/verifier_deps.cc`.

use oattool_dex::Dex;
use oattool_reader::Vdex;
use oattool_reader::internal::layout::{VdexLayout, VdexShape};
use oattool_reader::internal::{Cursor, vdex_structure};

use crate::blueprint::Blob;
use crate::contents::Put;
use crate::error::Result;

/// Stands in the place of the offset of a class that is not verified.
const NOT_VERIFIED: u32 = u32::MAX;

/// The results for one DEX.
pub(crate) enum Dependencies<'a> {
    /// Up to Android 11: lists for the DEX as a whole. They have no offsets, so they move as they are.
    Lists(Blob<'a>),
    /// From Android 12.
    ByClass(ByClass<'a>),
}

/// Results that ART consults for each class as it is loaded.
pub(crate) struct ByClass<'a> {
    /// For a class that is verified: the pairs of types that it needs to be assignable.
    pub(super) classes: Vec<Option<&'a [u8]>>,
    /// The descriptors in those pairs that the DEX lacks.
    pub(super) strings: Vec<&'a [u8]>,
}

impl Dependencies<'_> {
    /// Results that depend on nothing outside the DEX.
    pub(crate) fn none(layout: &VdexLayout, dex: Option<Dex<'_>>, is_verified: &[bool]) -> Self {
        if layout.shape != VdexShape::Sections {
            return Self::Lists(empty_lists(layout, dex, is_verified).into());
        }
        let classes = is_verified.iter().map(|is_verified| is_verified.then_some(&[][..]));
        Self::ByClass(ByClass { classes: classes.collect(), strings: Vec::new() })
    }

    /// Results that vouch for no class of `dex`.
    pub(crate) fn unverified(layout: &VdexLayout, dex: &Dex<'_>) -> Self {
        Self::none(layout, Some(*dex), &vec![false; dex.class_count() as usize])
    }

    /// Makes results by class say that `class` is not verified. Tells whether they said otherwise.
    pub(crate) fn forget(&mut self, class: u32) -> bool {
        match self {
            Self::ByClass(results) => {
                results.classes.get_mut(class as usize).and_then(Option::take).is_some()
            }
            Self::Lists(_) => false,
        }
    }
}

/// No strings, and lists that are empty but for the one of unverified classes.
fn empty_lists(layout: &VdexLayout, dex: Option<Dex<'_>>, is_verified: &[bool]) -> Vec<u8> {
    let mut unverified = Vec::new();
    for (class, _) in (0..).zip(is_verified).filter(|(_, is_verified)| !**is_verified) {
        if !layout.unverified_are_types {
            unverified.push(class);
        } else if let Some(Ok(definition)) = dex.map(|dex| dex.class(class)) {
            unverified.push(definition.type_id());
        }
    }
    let mut bytes = Vec::new();
    bytes.put_uleb(0);
    for list in 0..layout.dependency_lists.len() {
        let items = if list == layout.unverified_list { &unverified[..] } else { &[] };
        bytes.put_uleb(items.len() as u32);
        for &item in items {
            bytes.put_uleb(item);
        }
    }
    bytes
}

/// The results for each DEX. None if the VDEX has no results.
pub(crate) fn split<'a>(vdex: &Vdex<'a>) -> Result<Vec<Dependencies<'a>>> {
    let (stored, mut all) = (vdex_structure(vdex), Vec::new());
    if stored.dependencies.is_empty() {
        return Ok(all);
    }
    let mut cursor = stored.cursor(&stored.dependencies, "verifier dependencies");
    if stored.layout.shape != VdexShape::Sections {
        for _ in 0..vdex.dex_count() {
            all.push(Dependencies::Lists(read_lists(stored.layout, &mut cursor)?.into()));
        }
        return Ok(all);
    }

    // The section opens with the offset of each DEX's results. All offsets count from its start.
    let mut starts = Vec::new();
    for _ in 0..vdex.dex_count() {
        starts.push(cursor.usize()?);
    }
    for start in starts {
        if start < cursor.position() || start % 4 != 0 {
            return Err(cursor.error("the results of a DEX are out of place").into());
        }
        cursor.seek(start);
        all.push(Dependencies::ByClass(ByClass::read(&mut cursor)?));
    }
    Ok(all)
}

fn read_lists<'a>(layout: &VdexLayout, cursor: &mut Cursor<'a>) -> Result<&'a [u8]> {
    let start = cursor.position() as u32;
    for _ in 0..cursor.uleb()? {
        cursor.string()?;
    }
    for &numbers_per_item in layout.dependency_lists {
        let items = cursor.uleb()?;
        cursor.skip_ulebs(items.saturating_mul(numbers_per_item as u32))?;
    }
    Ok(cursor.since(start))
}

/// The whole section.
pub(crate) fn join(layout: &VdexLayout, all: &[Dependencies<'_>]) -> Vec<u8> {
    let mut section = Vec::new();
    if layout.shape == VdexShape::Sections {
        section.resize(4 * all.len(), 0);
    }
    for (index, dependencies) in all.iter().enumerate() {
        match dependencies {
            Dependencies::Lists(bytes) => section.extend_from_slice(bytes),
            Dependencies::ByClass(results) => {
                align(&mut section);
                point_at_end(&mut section, 4 * index);
                results.write(&mut section);
            }
        }
    }
    section
}

/// An offset for each class and one for the end, and the pairs that they lead to. Then a count of
/// strings, an offset for each, and the strings.
impl<'a> ByClass<'a> {
    fn read(cursor: &mut Cursor<'a>) -> Result<Self> {
        // No count is stored. The offsets end where the first of them leads.
        let (mut offsets, mut table_end) = (Vec::new(), None);
        while table_end != Some(cursor.position()) {
            let offset = Some(cursor.u32()?).filter(|&offset| offset != NOT_VERIFIED);
            table_end = table_end.or(offset.map(|offset| offset as usize));
            offsets.push(offset);
        }
        if offsets.last() == Some(&None) {
            return Err(cursor.error("the pairs have no end").into());
        }

        // The pairs of a class end where those of the next verified one start.
        let mut ends = offsets.iter().flatten().skip(1);
        let mut classes = Vec::new();
        for offset in &offsets[..offsets.len() - 1] {
            classes.push(match offset.and_then(|start| Some((start, *ends.next()?))) {
                Some((start, end)) => Some(cursor.bytes(end.wrapping_sub(start) as usize)?),
                None => None,
            });
        }

        cursor.seek(cursor.position().next_multiple_of(4));
        let count = cursor.usize()?;
        cursor.bytes(count.saturating_mul(4))?;
        let mut strings = Vec::new();
        for _ in 0..count {
            strings.push(cursor.string()?);
        }
        Ok(Self { classes, strings })
    }

    fn write(&self, section: &mut Vec<u8>) {
        let table = section.len();
        for _ in 0..=self.classes.len() {
            section.put_u32(NOT_VERIFIED);
        }
        for (class, pairs) in self.classes.iter().enumerate() {
            if let Some(pairs) = pairs {
                point_at_end(section, table + 4 * class);
                section.extend_from_slice(pairs);
            }
        }
        point_at_end(section, table + 4 * self.classes.len());

        align(section);
        section.put_usize(self.strings.len());
        let table = section.len();
        section.resize(table + 4 * self.strings.len(), 0);
        for (index, string) in self.strings.iter().enumerate() {
            point_at_end(section, table + 4 * index);
            section.extend_from_slice(string);
            section.push(0);
        }
    }
}

fn align(section: &mut Vec<u8>) {
    section.resize(section.len().next_multiple_of(4), 0);
}

/// Makes the word at `field` lead to what is appended next.
fn point_at_end(section: &mut [u8], field: usize) {
    let end = section.len() as u32;
    section[field..field + 4].copy_from_slice(&end.to_le_bytes());
}

#[cfg(test)]
mod tests {
    use oattool_reader::FileOffset;
    use oattool_reader::internal::cursor_in;

    use super::*;

    fn section(offsets: [u32; 4], pairs: &[u8], string_offset: u32) -> Vec<u8> {
        let (count, string) = (1u32.to_le_bytes(), string_offset.to_le_bytes());
        [offsets.map(u32::to_le_bytes).as_flattened(), pairs, &count, &string, b"LA;\0"].concat()
    }

    #[test]
    fn a_forgotten_class_takes_its_pairs_along() {
        let before = section([16, NOT_VERIFIED, 18, 22], &[1, 2, 3, 4, 5, 6, 0, 0], 32);
        let mut cursor = cursor_in(&before, FileOffset::new(0), "test");
        let mut results = ByClass::read(&mut cursor).unwrap();
        assert_eq!(results.classes, [Some(&[1, 2][..]), None, Some(&[3, 4, 5, 6][..])]);

        results.classes[0] = None;
        let mut after = Vec::new();
        results.write(&mut after);
        assert_eq!(after, section([NOT_VERIFIED, NOT_VERIFIED, 16, 20], &[3, 4, 5, 6], 28));
    }
}
