//! .text: the stored code with its headers adjusted, then the methods that were added.
//!
//! Follows `WriteCodeMethodVisitor` in ART's `dex2oat/linker/oat_writer.cc`.

use std::collections::HashSet;
use std::ops::Range;

use oattool_reader::internal::layout::{MethodLayout, Table};
use oattool_reader::internal::{HEADER_BATCH, RawHeader, warm_up};

use crate::blueprint::{Added, Blueprint};
use crate::contents::{Contents, Put};

/// .text, ready to be written.
pub(crate) struct EmittedText<'b> {
    pub(crate) contents: Contents<'b>,
    /// Each distinct header with its code, from the start of .text. Sorted.
    pub(super) methods: Vec<Range<usize>>,
}

/// .text, for maps that start `distance` bytes before it. Its methods are listed only if it
/// `lists_methods`, as that takes a look at every header.
pub(crate) fn emit<'b>(
    blueprint: &'b Blueprint<'_>,
    distance: usize,
    lists_methods: bool,
) -> EmittedText<'b> {
    let (text, distance) = (&blueprint.text, distance as u32);
    let delta = distance.wrapping_sub(text.stored_distance);
    let (mut table_fields, mut methods) = (Vec::new(), Vec::new());
    if delta != 0 || lists_methods {
        for_each_stored_header(blueprint, |start, header| {
            if delta != 0 {
                note_table_fields(blueprint, start, header, &mut table_fields);
            }
            if lists_methods {
                methods.extend(method_range(blueprint, start, header));
            }
        });
    }
    if lists_methods {
        methods.extend(added_ranges(blueprint));
    }

    let mut contents = Contents::default();
    match delta {
        0 => contents.push(&*text.stored),
        delta => contents.push_shifted(&text.stored, table_fields, delta),
    }
    let mut tail = Vec::with_capacity(text.size() - text.stored.len());
    for added in &text.added {
        let method = &blueprint.layout.method;
        tail.resize(added.start - method.header_size() - text.stored.len(), 0);
        put_header(method, added, distance, &mut tail);
        tail.extend_from_slice(&added.code);
    }
    contents.push(tail);
    EmittedText { contents, methods }
}

/// Visits each distinct method with a stored header, in the order of their code.
fn for_each_stored_header(blueprint: &Blueprint<'_>, mut visit: impl FnMut(usize, RawHeader<'_>)) {
    let (layout, text) = (blueprint.layout, &blueprint.text);
    let mut starts: Vec<u32> =
        blueprint.targets().map(|target| text.code_start(target) as u32).collect();
    starts.sort_unstable();
    starts.dedup();
    for batch in starts.chunks(HEADER_BATCH) {
        let batch = batch.iter().map(|&start| start as usize);
        warm_up(layout, &text.stored, batch.clone());
        for start in batch {
            if let Some(header) = RawHeader::read(layout, &text.stored, start) {
                visit(start, header);
            }
        }
    }
}

/// Notes where the header before `start` has its distances into the maps.
fn note_table_fields(
    blueprint: &Blueprint<'_>,
    start: usize,
    header: RawHeader<'_>,
    fields: &mut Vec<u32>,
) {
    let (layout, text) = (blueprint.layout, &blueprint.text);
    let header_start = (start - layout.method.header_size()) as u32;
    let back_to_maps = (start as u32).wrapping_add(text.stored_distance);
    let is_in_maps =
        |distance: u32| (back_to_maps.wrapping_sub(distance) as usize) < text.stored_maps.len();

    // An offset that was forced has machine code, or part of another header, before it. Such bytes
    // must stay as they are.
    let overlaps_previous = fields.last().is_some_and(|&last| last + 4 > header_start);
    if !overlaps_previous && header.distances(layout).all(|(_, distance)| is_in_maps(distance)) {
        for (index, _) in header.distances(layout) {
            fields.push(header_start + 4 * index as u32);
        }
    }
}

fn method_range(
    blueprint: &Blueprint<'_>,
    start: usize,
    header: RawHeader<'_>,
) -> Option<Range<usize>> {
    let end = start + header.size(blueprint.layout)? as usize;
    (end <= blueprint.text.size()).then(|| start - blueprint.layout.method.header_size()..end)
}

/// The added methods that an entry still leads to.
fn added_ranges(blueprint: &Blueprint<'_>) -> Vec<Range<usize>> {
    let (text, mut ranges) = (&blueprint.text, Vec::new());
    if text.added.is_empty() {
        return ranges;
    }
    let starts = blueprint.targets().map(|target| text.code_start(target));
    let used: HashSet<usize> = starts.filter(|&start| start > text.stored.len()).collect();
    for added in text.added.iter().filter(|added| used.contains(&added.start)) {
        ranges.push(
            added.start - blueprint.layout.method.header_size()..added.start + added.code.len(),
        );
    }
    ranges
}

/// Writes the header of an added method, for maps that start `distance` bytes before .text.
fn put_header(method: &MethodLayout, added: &Added<'_>, distance: u32, out: &mut Vec<u8>) {
    let back_to_maps = (added.start as u32).wrapping_add(distance);
    for table in method.tables {
        let offset = if *table == Table::MethodInfo { added.method_info } else { added.code_info };
        out.put_u32(
            offset.map_or(0, |offset| back_to_maps.wrapping_sub(offset) | method.table_flag),
        );
    }
    if method.has_frame {
        out.put_u32(added.frame.size());
        out.put_u32(added.frame.core_spill_mask());
        out.put_u32(added.frame.fp_spill_mask());
    }
    if method.has_size {
        out.put_usize(added.code.len());
    }
}
