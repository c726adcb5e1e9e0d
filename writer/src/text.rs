//! Machine code and its maps: two blocks that each move only as a whole.
//!
//! Method headers lie within the code and hold distances back into the maps, so those are the
//! only bytes that change when the blocks move against each other.

use std::collections::{HashMap, HashSet};
use std::hash::BuildHasher;
use std::ops::Range;

use oattool_reader::Frame;
use oattool_reader::format::layout::Table;
use oattool_reader::format::{HEADER_BATCH, RawHeader, isa_facts, warm_up};

use crate::code_info;
use crate::contents::{Contents, Put};
use crate::error::Result;
use crate::model::{Blob, Model, Target};

#[derive(Clone, Default)]
pub(crate) struct Text<'a> {
    /// The code that came with the model, with its headers, thunks and trampolines.
    pub(crate) stored: Blob<'a>,
    stored_maps: Blob<'a>,
    /// From the start of the maps to the start of the code, as the stored headers have it.
    stored_distance: u32,
    /// The OAT offset of the code in the file that was read.
    pub(crate) origin: u32,
    /// By rising position.
    added: Vec<Added<'a>>,
    added_maps: Vec<u8>,
    /// Indexes into `added` by hash, for identical methods to share their code.
    added_by_hash: HashMap<u64, usize>,
    added_tables: HashMap<Vec<u8>, u32>,
}

#[derive(Clone)]
struct Added<'a> {
    start: usize,
    code: Blob<'a>,
    frame: Frame,
    /// Offsets into the maps.
    code_info: Option<u32>,
    method_info: Option<u32>,
}

impl<'a> Text<'a> {
    pub(crate) fn stored(code: Blob<'a>, maps: Blob<'a>, distance: u32, origin: u32) -> Self {
        Self {
            stored: code,
            stored_maps: maps,
            stored_distance: distance,
            origin,
            ..Self::default()
        }
    }

    pub(crate) fn size(&self) -> usize {
        self.added.last().map_or(self.stored.len(), |last| last.start + last.code.len())
    }

    pub(crate) fn maps_size(&self) -> usize {
        self.stored_maps.len() + self.added_maps.len()
    }

    pub(crate) fn maps(&self) -> Contents<'_> {
        let mut maps = Contents::of(&*self.stored_maps);
        maps.push(&self.added_maps);
        maps
    }

    /// Appends `table` to the maps, once, and gives its offset in them.
    fn add_table(&mut self, table: Vec<u8>) -> Option<u32> {
        let next = self.maps_size() as u32;
        (!table.is_empty()).then(|| {
            *self.added_tables.entry(table).or_insert_with_key(|table| {
                self.added_maps.extend_from_slice(table);
                next
            })
        })
    }
}

impl<'a> Model<'a> {
    /// Where the code of `target` starts in .text.
    pub(crate) fn code_start(&self, target: Target) -> usize {
        (target.code & !isa_facts(self.isa).entry_bit) as usize
    }

    /// Whether there is room for a header before `target`, and it lies within .text.
    pub(crate) fn is_in_text(&self, target: Target) -> bool {
        (self.layout.method.header_size()..=self.text.size()).contains(&self.code_start(target))
    }

    /// False for the empty method that stands for quickened bytecode in Android 7 and 8.0.
    pub(crate) fn has_native_code(&self, target: Target) -> bool {
        self.stored_header(target).is_none_or(|header| header.size(self.layout) != Some(0))
    }

    fn stored_header(&self, target: Target) -> Option<RawHeader<'_>> {
        RawHeader::read(self.layout, &self.text.stored, self.code_start(target))
    }

    /// Where the code of the next appended method would start.
    pub(crate) fn next_code_start(&self) -> usize {
        let (alignment, header) =
            (isa_facts(self.isa).code_alignment, self.layout.method.header_size());
        match self.layout.method.aligns_header {
            true => self.text.size().next_multiple_of(alignment) + header,
            false => (self.text.size() + header).next_multiple_of(alignment),
        }
    }

    /// An identical method that was appended before.
    pub(crate) fn find_added(&self, code: &[u8], frame: Frame) -> Option<Target> {
        let hash = self.text.added_by_hash.hasher().hash_one((code, frame));
        let added = &self.text.added[*self.text.added_by_hash.get(&hash)?];
        (added.code == code && added.frame == frame).then(|| self.target_at(added.start))
    }

    /// Appends a method with a header and minimal tables.
    pub(crate) fn append_code(&mut self, code: Blob<'a>, frame: Frame) -> Result<Target> {
        let (method, start) = (&self.layout.method, self.next_code_start());
        let text = &mut self.text;
        let code_info =
            text.add_table(code_info::minimal(method.code_info, frame, code.len() as u32)?);
        let has_method_info = method.tables.contains(&Table::MethodInfo);
        let method_info = has_method_info
            .then(|| text.add_table(code_info::EMPTY_METHOD_INFO.to_vec()))
            .flatten();
        text.added_by_hash
            .insert(text.added_by_hash.hasher().hash_one((&*code, frame)), text.added.len());
        text.added.push(Added { start, code, frame, code_info, method_info });
        Ok(self.target_at(start))
    }

    fn target_at(&self, start: usize) -> Target {
        Target { code: start as u32 | isa_facts(self.isa).entry_bit, gc_map: None }
    }

    /// .text, for maps that start `distance` bytes before it. If it `lists_methods`, also where
    /// each distinct header with its code lies in there.
    pub(crate) fn emit_text(
        &self,
        distance: u32,
        lists_methods: bool,
    ) -> (Contents<'_>, Vec<Range<usize>>) {
        let (text, method) = (&self.text, &self.layout.method);
        let mut contents = Contents::default();
        let delta = distance.wrapping_sub(text.stored_distance);
        let headers = self.survey_headers(delta != 0, lists_methods);
        match delta {
            0 => contents.push(&*text.stored),
            delta => contents.push_shifted(&text.stored, headers.table_fields, delta),
        }
        let mut tail = Vec::with_capacity(text.size() - text.stored.len());
        for added in &text.added {
            tail.resize(added.start - method.header_size() - text.stored.len(), 0);
            for table in method.tables {
                let offset =
                    if *table == Table::MethodInfo { added.method_info } else { added.code_info };
                let back = |offset: u32| {
                    (added.start as u32).wrapping_add(distance).wrapping_sub(offset)
                        | method.table_flag
                };
                tail.put_u32(offset.map_or(0, back));
            }
            if method.has_frame {
                let frame = added.frame;
                [frame.size(), frame.core_spill_mask(), frame.fp_spill_mask()]
                    .into_iter()
                    .for_each(|word| tail.put_u32(word));
            }
            if method.has_size {
                tail.put_usize(added.code.len());
            }
            tail.extend_from_slice(&added.code);
        }
        contents.push(tail);
        (contents, headers.methods)
    }

    /// Visits each distinct method with a stored header, in the order of their code.
    fn for_each_stored_header(&self, mut visit: impl FnMut(usize, RawHeader<'_>)) {
        let mut starts: Vec<u32> =
            self.targets().map(|target| self.code_start(target) as u32).collect();
        starts.sort_unstable();
        starts.dedup();
        for batch in starts.chunks(HEADER_BATCH) {
            let batch = batch.iter().map(|&start| start as usize);
            warm_up(self.layout, &self.text.stored, batch.clone());
            for start in batch {
                RawHeader::read(self.layout, &self.text.stored, start)
                    .into_iter()
                    .for_each(|header| visit(start, header));
            }
        }
    }

    /// What takes a look at every method header. Each part is left empty unless it is wanted.
    fn survey_headers(&self, wants_fields: bool, wants_methods: bool) -> Headers {
        let (text, header_size) = (&self.text, self.layout.method.header_size());
        let mut found = Headers::default();
        if !wants_fields && !wants_methods {
            return found;
        }
        self.for_each_stored_header(|start, header| {
            let maps_distance = (start as u32).wrapping_add(text.stored_distance);
            let in_maps = |distance: u32| {
                (maps_distance.wrapping_sub(distance) as usize) < text.stored_maps.len()
            };
            let first = (start - header_size) as u32;
            // An offset that was forced has machine code, or part of another header, before it.
            let is_apart = found.table_fields.last().is_none_or(|&last| last + 4 <= first);
            if wants_fields
                && is_apart
                && header.distances(self.layout).all(|(_, distance)| in_maps(distance))
            {
                header
                    .distances(self.layout)
                    .for_each(|(index, _)| found.table_fields.push(first + 4 * index as u32));
            }
            let size = header
                .size(self.layout)
                .filter(|&size| wants_methods && size as usize <= text.size() - start);
            found.methods.extend(size.map(|size| start - header_size..start + size as usize));
        });
        if wants_methods && !text.added.is_empty() {
            let starts = self.targets().map(|target| self.code_start(target));
            let used: HashSet<usize> = starts.filter(|&start| start > text.stored.len()).collect();
            let added = text.added.iter().filter(|added| used.contains(&added.start));
            found.methods.extend(
                added.map(|added| added.start - header_size..added.start + added.code.len()),
            );
        }
        found
    }
}

/// Positions in .text, sorted.
#[derive(Default)]
struct Headers {
    /// Every word in a stored header that leads into the maps.
    table_fields: Vec<u32>,
    /// Each distinct header with its code.
    methods: Vec<Range<usize>>,
}
