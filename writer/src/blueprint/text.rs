//! Machine code and its maps: two blocks that each move only as a whole.
//!
//! Method headers lie within the code and hold distances back into the maps, so those are the
//! only bytes that change when the blocks move against each other.

use std::collections::HashMap;
use std::hash::BuildHasher;

use oattool_reader::internal::layout::{EntryForm, Layout, Table, WHOLE_ENTRY_TABLES};
use oattool_reader::internal::{RawHeader, isa_facts};
use oattool_reader::{Frame, Isa, OatOffset};

use super::record::{Rest, Target};
use super::{Blob, code_info};
use crate::contents::Contents;
use crate::error::Result;

/// The frame size of a method without code in Android 4.4: the alignment of the stack.
const BLANK_FRAME_SIZE: u32 = 16;

/// The code that came with a file and the code that was added, each with its maps.
#[derive(Clone)]
pub(crate) struct Text<'a> {
    layout: &'static Layout,
    isa: Isa,
    /// The code that came with the file, with its headers, thunks and trampolines.
    pub(crate) stored: Blob<'a>,
    pub(crate) stored_maps: Blob<'a>,
    /// From the start of the maps to the start of the code, as the stored headers have it.
    pub(crate) stored_distance: u32,
    /// Where the code was in the file that was read.
    pub(crate) origin: OatOffset,
    /// By rising position.
    pub(crate) added: Vec<Added<'a>>,
    added_maps: Vec<u8>,
    /// Indexes into `added` by hash, for identical methods to share their code.
    added_by_hash: HashMap<u64, usize>,
    added_tables: HashMap<Vec<u8>, u32>,
    /// What [`Rest::Details`] counts in.
    details: Vec<Details>,
}

/// What Android 4.4 keeps in a method's entry, and later versions in the header of its code.
/// Methods that share their code may still differ in this.
#[derive(Clone, Copy)]
pub(crate) struct Details {
    pub(crate) frame: Frame,
    /// Each of the [`WHOLE_ENTRY_TABLES`], from the start of .text.
    pub(crate) tables: [Option<u32>; WHOLE_ENTRY_TABLES.len()],
}

/// A method that was appended.
#[derive(Clone)]
pub(crate) struct Added<'a> {
    /// From the start of .text.
    pub(crate) start: usize,
    pub(crate) code: Blob<'a>,
    pub(crate) frame: Frame,
    /// Offsets into the maps.
    pub(crate) code_info: Option<u32>,
    pub(crate) method_info: Option<u32>,
    /// What its entries hold.
    target: Target,
}

impl<'a> Text<'a> {
    pub(crate) fn empty(layout: &'static Layout, isa: Isa) -> Self {
        Self {
            layout,
            isa,
            stored: Blob::default(),
            stored_maps: Blob::default(),
            stored_distance: 0,
            origin: OatOffset::default(),
            added: Vec::new(),
            added_maps: Vec::new(),
            added_by_hash: HashMap::new(),
            added_tables: HashMap::new(),
            details: Vec::new(),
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
        if table.is_empty() {
            return None;
        }
        if let Some(&known) = self.added_tables.get(&table) {
            return Some(known);
        }
        let offset = self.maps_size() as u32;
        self.added_maps.extend_from_slice(&table);
        self.added_tables.insert(table, offset);
        Some(offset)
    }

    /// Keeps `details` for an entry to hold.
    pub(crate) fn add_details(&mut self, details: Details) -> Rest {
        self.details.push(details);
        Rest::Details(self.details.len() as u32 - 1)
    }

    /// What the entry that leads to `target` holds in Android 4.4.
    pub(crate) fn details(&self, target: Option<Target>) -> Details {
        match target {
            Some(Target { rest: Rest::Details(index), .. }) => self.details[index as usize],
            _ => Details { frame: Frame::new(BLANK_FRAME_SIZE, 0, 0), tables: Default::default() },
        }
    }

    /// Where the code of `target` starts in .text.
    pub(crate) fn code_start(&self, target: Target) -> usize {
        (target.code & !isa_facts(self.isa).entry_bit) as usize
    }

    /// Whether there is room for a header before `target`, and it lies within .text.
    pub(crate) fn is_in_text(&self, target: Target) -> bool {
        (self.layout.method.header_size()..=self.size()).contains(&self.code_start(target))
    }

    /// False for the empty method that stands for quickened bytecode in Android 7 and 8.0.
    pub(crate) fn has_native_code(&self, target: Target) -> bool {
        self.stored_header(target).is_none_or(|header| header.size(self.layout) != Some(0))
    }

    fn stored_header(&self, target: Target) -> Option<RawHeader<'_>> {
        RawHeader::read(self.layout, &self.stored, self.code_start(target))
    }

    /// Puts `code` over the start of the stored code of `target`. False if that is too short.
    pub(crate) fn overwrite_start(&mut self, target: Target, code: &[u8]) -> bool {
        let (start, size) = (
            self.code_start(target),
            self.stored_header(target).and_then(|it| it.size(self.layout)),
        );
        let fits = size.is_some_and(|size| code.len() <= size as usize)
            && start + code.len() <= self.stored.len();
        if fits {
            self.stored.to_mut()[start..start + code.len()].copy_from_slice(code);
        }
        fits
    }

    /// Where the code of the next appended method would start.
    pub(crate) fn next_code_start(&self) -> usize {
        let (alignment, header) =
            (isa_facts(self.isa).code_alignment, self.layout.method.header_size());
        match self.layout.method.aligns_header {
            true => self.size().next_multiple_of(alignment) + header,
            false => (self.size() + header).next_multiple_of(alignment),
        }
    }

    /// An identical method that was appended before.
    pub(crate) fn find_added(&self, code: &[u8], frame: Frame) -> Option<Target> {
        let hash = self.added_by_hash.hasher().hash_one((code, frame));
        let added = &self.added[*self.added_by_hash.get(&hash)?];
        (added.code == code && added.frame == frame).then_some(added.target)
    }

    /// The smallest CodeInfo for `code`. Fails for a frame that it cannot describe.
    pub(crate) fn code_info_for(&self, code: &[u8], frame: Frame) -> Result<Vec<u8>> {
        code_info::minimal(self.layout.method.code_info, frame, code.len() as u32)
    }

    /// Appends a method with a header and minimal tables.
    pub(crate) fn append_code(
        &mut self,
        code: Blob<'a>,
        frame: Frame,
        code_info: Vec<u8>,
    ) -> Target {
        let (method, start) = (&self.layout.method, self.next_code_start());
        let code_info = self.add_table(code_info);
        let has_method_info = method.tables.contains(&Table::MethodInfo);
        let method_info = has_method_info
            .then(|| self.add_table(code_info::EMPTY_METHOD_INFO.to_vec()))
            .flatten();
        self.added_by_hash
            .insert(self.added_by_hash.hasher().hash_one((&*code, frame)), self.added.len());
        let mut target = Target::bare(start as u32 | isa_facts(self.isa).entry_bit);
        if self.layout.entry == EntryForm::Whole {
            target.rest = self.add_details(Details { frame, tables: Default::default() });
        }
        self.added.push(Added { start, code, frame, code_info, method_info, target });
        target
    }
}
