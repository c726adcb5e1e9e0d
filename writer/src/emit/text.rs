//! .text: the stored code with its headers adjusted, then the methods that were added.
//!
//! Follows `WriteCodeMethodVisitor` in ART's `dex2oat/linker/oat_writer.cc`.

use std::collections::HashSet;
use std::ops::Range;

use oattool_reader::internal::layout::{MethodLayout, Table};

use super::headers::{Shift, StoredHeaders};
use crate::blueprint::{Added, Blueprint};
use crate::contents::{Contents, Put};

/// .text, ready to be written.
pub(crate) struct EmittedText<'b> {
    pub(crate) contents: Contents<'b>,
    pub(super) methods: Option<Methods>,
}

/// The methods of .text, for a checksum that takes them one by one.
pub(super) struct Methods {
    stored: StoredHeaders,
    added: Vec<Range<usize>>,
    text_size: usize,
}

impl Methods {
    /// Each distinct header with its code, from the start of .text, and sorted. `stored` is the code
    /// that came with the file.
    pub(super) fn ranges(&self, stored: &[u8]) -> Vec<Range<usize>> {
        let mut ranges = self.stored.methods(stored, self.text_size);
        ranges.extend_from_slice(&self.added);
        ranges
    }
}

/// .text, for maps that start `distance` bytes before it. It has its methods only if it
/// `lists_methods`.
pub(crate) fn emit<'b>(
    blueprint: &'b Blueprint<'_>,
    distance: usize,
    lists_methods: bool,
) -> EmittedText<'b> {
    let (text, distance) = (&blueprint.text, distance as u32);
    let delta = distance.wrapping_sub(text.stored_distance);
    let headers = (delta != 0 || lists_methods).then(|| StoredHeaders::of(blueprint));
    let mut contents = Contents::default();
    match &headers {
        Some(headers) if delta != 0 => {
            contents.push_adjusted(&text.stored, Shift::new(blueprint, headers, delta));
        }
        _ => contents.push(&*text.stored),
    }
    let mut tail = Vec::with_capacity(text.size() - text.stored.len());
    for added in &text.added {
        let method = &blueprint.layout.method;
        tail.resize(added.start - method.header_size() - text.stored.len(), 0);
        put_header(method, added, distance, &mut tail);
        tail.extend_from_slice(&added.code);
    }
    contents.push(tail);
    let methods = headers.filter(|_| lists_methods).map(|stored| Methods {
        stored,
        added: added_ranges(blueprint),
        text_size: text.size(),
    });
    EmittedText { contents, methods }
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
