//! The verifier's results in a VDEX, as far as splitting and joining them by DEX needs.

use oattool_dex::Dex;
use oattool_reader::format::layout::{VdexLayout, VdexShape};
use oattool_reader::format::{Cursor, VdexStructure, word};

use crate::contents::Put;
use crate::error::Result;

const NOT_VERIFIED: u32 = u32::MAX;

/// The results for one DEX.
pub(super) struct Dependencies {
    bytes: Vec<u8>,
    /// The words that are offsets. Here they count from the start of `bytes`, and in the file from
    /// the start of the section.
    offset_fields: Vec<usize>,
}

impl Dependencies {
    /// Results that depend on nothing outside the DEX.
    pub(super) fn none(layout: &VdexLayout, dex: Option<Dex<'_>>, is_verified: &[bool]) -> Self {
        let mut bytes = Vec::new();
        let mut offset_fields = Vec::new();
        if layout.shape == VdexShape::Sections {
            let end = 4 * (is_verified.len() as u32 + 1);
            for &is_verified in is_verified.iter().chain(&[true]) {
                offset_fields.extend(is_verified.then_some(bytes.len()));
                bytes.put_u32(if is_verified { end } else { NOT_VERIFIED });
            }
            bytes.put_u32(0);
        } else {
            let number = |class: u32| match layout.unverified_are_types {
                true => Some(dex?.class(class).ok()?.type_id()),
                false => Some(class),
            };
            let unverified = (0..).zip(is_verified).filter(|(_, is_verified)| !**is_verified);
            let unverified: Vec<u32> = unverified.filter_map(|(class, _)| number(class)).collect();
            bytes.put_uleb(0);
            for list in 0..layout.dependency_lists.len() {
                let items = if list == layout.unverified_list { &unverified[..] } else { &[] };
                bytes.put_uleb(items.len() as u32);
                items.iter().for_each(|&item| bytes.put_uleb(item));
            }
        }
        Self { bytes, offset_fields }
    }
}

/// The results for each DEX, given its number of classes. None if the VDEX has no results.
pub(super) fn split(vdex: &VdexStructure<'_>, class_counts: &[usize]) -> Result<Vec<Dependencies>> {
    let section = &vdex.bytes[vdex.dependencies.clone()];
    if section.is_empty() {
        return Ok(Vec::new());
    }
    let mut cursor = Cursor::new(section, vdex.dependencies.start, 0, "verifier dependencies");
    if vdex.layout.shape != VdexShape::Sections {
        return class_counts.iter().map(|_| read_lists(vdex.layout, &mut cursor)).collect();
    }
    let mut starts: Vec<usize> =
        class_counts.iter().map(|_| cursor.usize()).collect::<oattool_reader::Result<_>>()?;
    starts.push(section.len());
    let read = |(&[start, end], &class_count): (&[usize; 2], &usize)| {
        cursor.at = start;
        let bytes = cursor.take(end.wrapping_sub(start))?;
        read_offsets(
            Cursor::new(bytes, vdex.dependencies.start + start, 0, "verifier dependencies"),
            bytes,
            start,
            class_count,
        )
    };
    starts.array_windows().zip(class_counts).map(read).collect()
}

fn read_lists(layout: &VdexLayout, cursor: &mut Cursor<'_>) -> Result<Dependencies> {
    let mut start = cursor.clone();
    for _ in 0..cursor.uleb()? {
        cursor.string()?;
    }
    for &numbers in layout.dependency_lists {
        for _ in 0..numbers as u64 * u64::from(cursor.uleb()?) {
            cursor.uleb()?;
        }
    }
    Ok(Dependencies {
        bytes: start.take(cursor.at - start.at)?.to_vec(),
        offset_fields: Vec::new(),
    })
}

fn read_offsets(
    mut cursor: Cursor<'_>,
    bytes: &[u8],
    origin: usize,
    class_count: usize,
) -> Result<Dependencies> {
    let mut offset_fields = Vec::new();
    let mut end = 0;
    for _ in 0..=class_count {
        end = cursor.u32()?;
        offset_fields.extend((end != NOT_VERIFIED).then_some(cursor.at - 4));
    }
    cursor.at = (end as usize).saturating_sub(origin).min(bytes.len()).next_multiple_of(4);
    for _ in 0..cursor.u32()? {
        offset_fields.push(cursor.range(4)?.start);
    }
    let mut bytes = bytes.to_vec();
    add_to_fields(&mut bytes, &offset_fields, (origin as u32).wrapping_neg());
    Ok(Dependencies { bytes, offset_fields })
}

pub(super) fn join(layout: &VdexLayout, all: &[Dependencies]) -> Vec<u8> {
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
