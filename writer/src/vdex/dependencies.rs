//! The verifier's results in a VDEX, as far as splitting and joining them by DEX needs.
//!
//! Follows ART's `runtime/verifier/verifier_deps.cc`.

use std::ops::Range;

use oattool_dex::Dex;
use oattool_reader::VdexOffset;
use oattool_reader::internal::layout::{VdexLayout, VdexShape};
use oattool_reader::internal::{Cursor, VdexStructure, word};

use crate::contents::Put;
use crate::error::Result;

const NOT_VERIFIED: u32 = u32::MAX;

/// The results for one DEX.
pub(crate) struct Dependencies {
    bytes: Vec<u8>,
    /// The words that are offsets. Here they count from the start of `bytes`, and in the file from
    /// the start of the section.
    offset_fields: Vec<usize>,
}

impl Dependencies {
    /// Results that depend on nothing outside the DEX.
    pub(crate) fn none(layout: &VdexLayout, dex: Option<Dex<'_>>, is_verified: &[bool]) -> Self {
        match layout.shape {
            VdexShape::Sections => Self::none_by_class(is_verified),
            _ => Self::none_in_lists(layout, dex, is_verified),
        }
    }

    /// From Android 12: an offset for each class and one for the end, then no strings.
    fn none_by_class(is_verified: &[bool]) -> Self {
        let (mut bytes, mut offset_fields) = (Vec::new(), Vec::new());
        let end = 4 * (is_verified.len() as u32 + 1);
        for &is_verified in is_verified.iter().chain(&[true]) {
            if is_verified {
                offset_fields.push(bytes.len());
            }
            bytes.put_u32(if is_verified { end } else { NOT_VERIFIED });
        }
        bytes.put_u32(0);
        Self { bytes, offset_fields }
    }

    /// Before that: no strings, and lists that are empty but for the one of unverified classes.
    fn none_in_lists(layout: &VdexLayout, dex: Option<Dex<'_>>, is_verified: &[bool]) -> Self {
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
        Self { bytes, offset_fields: Vec::new() }
    }
}

/// The results for each DEX, given its number of classes. None if the VDEX has no results.
pub(crate) fn split(vdex: &VdexStructure<'_>, class_counts: &[usize]) -> Result<Vec<Dependencies>> {
    let mut all = Vec::new();
    if vdex.dependencies.is_empty() {
        return Ok(all);
    }
    let mut cursor = vdex.cursor(&vdex.dependencies, "verifier dependencies");
    if vdex.layout.shape != VdexShape::Sections {
        for _ in class_counts {
            all.push(read_lists(vdex.layout, &mut cursor)?);
        }
        return Ok(all);
    }

    // The section opens with the offset of each DEX's results.
    let mut starts = Vec::new();
    for _ in class_counts {
        starts.push(cursor.usize()?);
    }
    starts.push(vdex.dependencies.end - vdex.dependencies.start);
    for (&[start, end], &class_count) in starts.array_windows().zip(class_counts) {
        cursor.seek(start);
        cursor.bytes(end.wrapping_sub(start))?;
        let range = vdex.dependencies.start + start..vdex.dependencies.start + end;
        all.push(read_by_class(vdex, &range, start, class_count)?);
    }
    Ok(all)
}

fn read_lists(layout: &VdexLayout, cursor: &mut Cursor<'_>) -> Result<Dependencies> {
    let start = cursor.position() as u32;
    for _ in 0..cursor.uleb()? {
        cursor.string()?;
    }
    for &numbers_per_item in layout.dependency_lists {
        let items = cursor.uleb()?;
        cursor.skip_ulebs(items.saturating_mul(numbers_per_item as u32))?;
    }
    Ok(Dependencies { bytes: cursor.since(start).to_vec(), offset_fields: Vec::new() })
}

/// The results in `range`, which starts `origin` bytes into the section.
fn read_by_class(
    vdex: &VdexStructure<'_>,
    range: &Range<VdexOffset>,
    origin: usize,
    class_count: usize,
) -> Result<Dependencies> {
    let (mut bytes, mut cursor) =
        (vdex.slice(range).to_vec(), vdex.cursor(range, "verifier dependencies"));
    let mut offset_fields = Vec::new();
    // An offset for each class, and a last one for the end of what they lead to.
    let mut offset = 0;
    for _ in 0..=class_count {
        let field = cursor.position();
        offset = cursor.u32()?;
        if offset != NOT_VERIFIED {
            offset_fields.push(field);
        }
    }
    // There follow a count of strings, and an offset for each.
    cursor.seek((offset as usize).saturating_sub(origin).min(bytes.len()).next_multiple_of(4));
    for _ in 0..cursor.u32()? {
        offset_fields.push(cursor.range(4)?.start);
    }
    add_to_fields(&mut bytes, &offset_fields, (origin as u32).wrapping_neg());
    Ok(Dependencies { bytes, offset_fields })
}

/// The whole section.
pub(crate) fn join(layout: &VdexLayout, all: &[Dependencies]) -> Vec<u8> {
    let is_indexed = layout.shape == VdexShape::Sections;
    let mut section = vec![0; if is_indexed { 4 * all.len() } else { 0 }];
    for (index, dependencies) in all.iter().enumerate() {
        if is_indexed {
            let start = section.len().next_multiple_of(4);
            section.resize(start, 0);
            add_to_fields(&mut section, &[4 * index], start as u32);
        }
        let start = section.len();
        section.extend_from_slice(&dependencies.bytes);
        add_to_fields(&mut section[start..], &dependencies.offset_fields, start as u32);
    }
    section
}

fn add_to_fields(bytes: &mut [u8], fields: &[usize], delta: u32) {
    for &at in fields {
        if let Some(value) = word(bytes, at) {
            bytes[at..at + 4].copy_from_slice(&value.wrapping_add(delta).to_le_bytes());
        }
    }
}
