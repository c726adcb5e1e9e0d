//! Listing the items that one DEX uses, and the offsets by which they refer to each other.

use foldhash::HashMap;

use super::measure;
use super::section::Section;
use crate::class::Members;
use crate::code::CodeItem;
use crate::cursor::{Cursor, u32_at};
use crate::debug::{self, LineProgram};
use crate::file::read_string;
use crate::header::{Table, class_def};
use crate::limits::Budget;
use crate::{Dex, Result};

/// Where a standard code item has the offset of its debug info.
const DEBUG_INFO_FIELD: usize = 8;
/// More than the header and padding that any item gains in the output.
const ITEM_OVERHEAD: usize = 24;

/// A data item, or a whole id table.
pub(super) struct Item<'a> {
    /// For a code item, only what follows the instructions.
    pub(super) bytes: &'a [u8],
    /// Its offset in the source.
    pub(super) source: u32,
    /// For class data, the index of the first of its code items.
    pub(super) first_code: u32,
}

#[derive(Clone, Copy)]
pub(super) struct ItemId {
    pub(super) section: Section,
    pub(super) index: u32,
}

/// The word `at` bytes into one item is the offset of another.
pub(super) struct Link {
    pub(super) from: ItemId,
    pub(super) at: u32,
    pub(super) to: ItemId,
}

pub(super) struct Plan<'a> {
    pub(super) dex: Dex<'a>,
    items: [Vec<Item<'a>>; Section::COUNT],
    /// For each item of `Section::Code`. Every method gets its own, as compilers write them.
    pub(super) code: Vec<CodeItem>,
    pub(super) links: Vec<Link>,
    /// About the size of the output.
    pub(super) size: usize,
    /// The index of each item that several others may refer to, by section and source offset.
    known: [HashMap<u32, u32>; Section::COUNT],
    /// By method id, for a CompactDex.
    debug_offsets: Vec<u32>,
    budget: Budget,
}

impl<'a> Plan<'a> {
    pub(super) fn of(dex: Dex<'a>, budget: Budget) -> Result<Self> {
        let mut plan = Self {
            dex,
            items: Default::default(),
            code: Vec::new(),
            links: Vec::with_capacity(
                dex.string_id_count() as usize + dex.method_id_count() as usize,
            ),
            size: 0,
            known: Default::default(),
            debug_offsets: match dex.is_compact() {
                true => debug::compact_offsets(&dex).first(dex.method_id_count())?,
                false => Vec::new(),
            },
            budget,
        };
        plan.add_strings()?;
        plan.add_table(Section::TypeIds, Table::TYPES)?;
        plan.add_table(Section::FieldIds, Table::FIELDS)?;
        plan.add_table(Section::MethodIds, Table::METHODS)?;
        let protos = plan.add_table(Section::ProtoIds, Table::PROTOS)?;
        plan.follow_each(protos, 8, Table::PROTOS.entry_size, Section::TypeLists)?;
        plan.add_classes()?;
        plan.add_mapped_sections()?;
        Ok(plan)
    }

    pub(super) fn items(&self, section: Section) -> &[Item<'a>] {
        &self.items[section as usize]
    }

    fn bytes(&self, id: ItemId) -> &'a [u8] {
        self.items(id.section)[id.index as usize].bytes
    }

    #[inline]
    fn spend(&mut self, bytes: usize, section: Section, source: u32) -> Result<()> {
        self.size += bytes;
        self.budget.spend(bytes, section.name(), source)
    }

    #[inline]
    fn add(&mut self, section: Section, source: u32, bytes: &'a [u8]) -> Result<ItemId> {
        self.spend(bytes.len() + ITEM_OVERHEAD, section, source)?;
        let items = &mut self.items[section as usize];
        items.push(Item { bytes, source, first_code: 0 });
        Ok(ItemId { section, index: items.len() as u32 - 1 })
    }

    #[inline]
    fn link(&mut self, from: ItemId, at: usize, to: ItemId) {
        self.links.push(Link { from, at: at as u32, to });
    }

    fn add_table(&mut self, section: Section, table: Table) -> Result<ItemId> {
        self.add(section, 0, self.dex.table(table)?)
    }

    fn add_strings(&mut self) -> Result<()> {
        let ids = self.add_table(Section::StringIds, Table::STRINGS)?;
        self.items[Section::Strings as usize].reserve(self.dex.string_id_count() as usize);
        for (index, id) in self.bytes(ids).chunks_exact(4).enumerate() {
            let offset = u32_at(id, 0);
            let mut item = self.dex.item(offset, Section::Strings.name());
            read_string(&mut item)?;
            let string = self.add(Section::Strings, offset, item.since(offset))?;
            self.link(ids, 4 * index, string);
        }
        Ok(())
    }

    fn add_classes(&mut self) -> Result<()> {
        let classes = self.add_table(Section::ClassDefs, Table::CLASSES)?;
        let size = Table::CLASSES.entry_size;
        self.follow_each(classes, class_def::INTERFACES, size, Section::TypeLists)?;
        self.follow_each(classes, class_def::ANNOTATIONS, size, Section::AnnotationDirectories)?;
        self.follow_each(classes, class_def::STATIC_VALUES, size, Section::EncodedArrays)?;
        for (index, class) in self.bytes(classes).chunks_exact(size).enumerate() {
            if let offset @ 1.. = u32_at(class, class_def::DATA) {
                let data = self.add_class_data(offset)?;
                self.link(classes, index * size + class_def::DATA, data);
            }
        }
        Ok(())
    }

    fn add_class_data(&mut self, offset: u32) -> Result<ItemId> {
        let first_code = self.code.len() as u32;
        let mut members = Members::read(&self.dex, offset)?;
        while let Some(method) = members.next_method()? {
            if method.code_offset != 0 {
                self.add_code(method.id, method.code_offset)?;
            }
        }
        let id = self.add(Section::ClassData, offset, members.cursor.since(offset))?;
        self.items[Section::ClassData as usize][id.index as usize].first_code = first_code;
        Ok(id)
    }

    fn add_code(&mut self, method_id: u32, offset: u32) -> Result<()> {
        self.dex.entry(Table::METHODS, method_id)?;
        let code = CodeItem::read(self.dex.data, offset, self.dex.is_compact())?;
        let mut tries = &[][..];
        if code.tries != 0 {
            let start = code.instructions().end.next_multiple_of(4) as u32;
            let mut item = self.dex.item(start, "try items");
            measure::skip_tries(&mut item, code.tries)?;
            tries = item.since(start);
        }
        self.spend(code.instructions().len(), Section::Code, offset)?;
        let id = self.add(Section::Code, offset, tries)?;
        self.code.push(code);
        let debug_info = code.debug_info.unwrap_or_else(|| self.debug_offsets[method_id as usize]);
        self.follow(id, DEBUG_INFO_FIELD, debug_info, Section::DebugInfo)
    }

    /// Adds the sections that only the map list leads to.
    fn add_mapped_sections(&mut self) -> Result<()> {
        for (section, entry_size) in [(Section::CallSiteIds, 4), (Section::MethodHandles, 8)] {
            if let (count @ 1.., offset) = section.find_in(&self.dex)? {
                let mut table = Cursor::new(self.dex.ids, offset as usize, section.name());
                let table = self.add(section, offset, table.array(count, entry_size)?)?;
                if section == Section::CallSiteIds {
                    self.follow_each(table, 0, entry_size, Section::EncodedArrays)?;
                }
            }
        }
        if let (1.., offset) = Section::HiddenApi.find_in(&self.dex)? {
            // Its size counts itself, and its offsets count from its start.
            let mut item = self.dex.item(offset, Section::HiddenApi.name());
            let size = { item }.u32()?;
            if size / 4 <= self.dex.class_count() {
                return Err(item.error("too small to have an offset for each class"));
            }
            self.add(Section::HiddenApi, offset, item.array(size, 1)?)?;
        }
        Ok(())
    }

    /// Follows the offset at `first` within `from`, and those every `stride` bytes from there on.
    fn follow_each(
        &mut self,
        from: ItemId,
        first: usize,
        stride: usize,
        to: Section,
    ) -> Result<()> {
        self.follow_within(from, first..self.bytes(from).len(), stride, to)
    }

    fn follow_within(
        &mut self,
        from: ItemId,
        range: std::ops::Range<usize>,
        stride: usize,
        to: Section,
    ) -> Result<()> {
        let bytes = self.bytes(from);
        range.step_by(stride).try_for_each(|at| self.follow(from, at, u32_at(bytes, at), to))
    }

    /// Links to the item at `offset`, which is added if it is new. Offset 0 means none.
    #[inline]
    fn follow(&mut self, from: ItemId, at: usize, offset: u32, section: Section) -> Result<()> {
        if offset != 0 {
            // No item leads to another of its own section, so a new one gets the next index.
            let next = self.items(section).len() as u32;
            let index = *self.known[section as usize].entry(offset).or_insert(next);
            if index == next {
                self.add_shared(section, offset)?;
            }
            self.link(from, at, ItemId { section, index });
        }
        Ok(())
    }

    fn add_shared(&mut self, section: Section, offset: u32) -> Result<()> {
        let mut item = self.dex.item(offset, section.name());
        match section {
            Section::DebugInfo => item = LineProgram::read(&self.dex, offset)?.run_to_end()?,
            Section::EncodedArrays => measure::skip_array(&mut item, 0)?,
            Section::Annotations => {
                let _visibility = item.u8()?;
                measure::skip_annotation(&mut item, 0)?;
            }
            Section::AnnotationDirectories => return self.add_directory(item, offset),
            _ => {
                let count = item.u32()?;
                item.array(count, if section == Section::TypeLists { 2 } else { 4 })?;
            }
        }
        let id = self.add(section, offset, item.since(offset))?;
        match section {
            Section::AnnotationSetLists => self.follow_each(id, 4, 4, Section::AnnotationSets),
            Section::AnnotationSets => self.follow_each(id, 4, 4, Section::Annotations),
            _ => Ok(()),
        }
    }

    fn add_directory(&mut self, mut item: Cursor<'a>, offset: u32) -> Result<()> {
        let class_set = item.u32()?;
        let (fields, methods, parameters) = (item.u32()?, item.u32()?, item.u32()?);
        // Each entry is an id and an offset.
        let members_end = 16 + item.array(fields, 8)?.len() + item.array(methods, 8)?.len();
        item.array(parameters, 8)?;
        let id = self.add(Section::AnnotationDirectories, offset, item.since(offset))?;
        self.follow(id, 0, class_set, Section::AnnotationSets)?;
        self.follow_within(id, 20..members_end, 8, Section::AnnotationSets)?;
        self.follow_each(id, members_end + 4, 8, Section::AnnotationSetLists)
    }
}
