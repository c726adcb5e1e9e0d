//! Listing the items that one DEX uses, and the offsets by which they refer to each other.

use std::ops::Range;

use foldhash::HashMap;

use crate::base::cursor::{Cursor, u32_at};
use crate::base::error::Result;
use crate::base::header::{Table, class_def};
use crate::base::limits::Budget;
use crate::classes::class::{Member, Members};
use crate::classes::code::CodeItem;
use crate::items::annotations::{Annotated, Directory};
use crate::items::debug::{self, LineProgram};
use crate::items::file::{Dex, read_string};
use crate::items::ids::ProtoId;
use crate::items::section::Section;
use crate::items::value;

/// More than the header and padding that any item gains in the output.
const ITEM_OVERHEAD: usize = 24;

/// A data item, a class definition, or a whole table of other ids.
pub(crate) struct Item<'a> {
    pub(crate) bytes: &'a [u8],
    /// Its offset in the source.
    pub(crate) source: u32,
}

/// A class definition.
pub(crate) struct Class {
    pub(crate) type_id: u32,
    /// The index of its class data, if it has members.
    pub(super) data: Option<u32>,
    /// Its part of [`Plan::methods`].
    pub(crate) methods: Range<u32>,
}

/// A method that has code. Each gets a code item of its own, as compilers write them.
pub(crate) struct Method<'a> {
    pub(crate) id: u32,
    pub(crate) access_flags: u32,
    pub(crate) is_direct: bool,
    /// The index of its class.
    pub(crate) class: u32,
    /// The offset of its code item in the source.
    pub(crate) source: u32,
    pub(crate) code: CodeItem,
    /// The index of its item of debug info, if it has one.
    pub(crate) debug_info: Option<u32>,
    /// The try blocks and handlers.
    pub(super) tries: &'a [u8],
    /// Where the source's class data has the offset of its code.
    pub(super) offset_field: Range<u32>,
}

/// An item, by its section and its index among the plan's items of that section.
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

/// Everything that goes into the output. It can be written any number of times, in any layout.
pub(crate) struct Plan<'a> {
    pub(crate) dex: Dex<'a>,
    items: [Vec<Item<'a>>; Section::COUNT],
    /// As they are stored.
    pub(crate) classes: Vec<Class>,
    /// In the order of the class data.
    pub(crate) methods: Vec<Method<'a>>,
    pub(super) links: Vec<Link>,
    /// About the size of the output.
    pub(super) size: usize,
    /// What is left for other passes over the file.
    pub(crate) budget: Budget,
    /// The index of each item that several others may refer to, by section and source offset.
    known: [HashMap<u32, u32>; Section::COUNT],
    /// By method id, for a CompactDex.
    debug_offsets: Vec<u32>,
}

impl<'a> Plan<'a> {
    pub(crate) fn of(dex: Dex<'a>, budget: Budget) -> Result<Self> {
        let mut plan = Self {
            dex,
            items: Default::default(),
            classes: Vec::with_capacity(dex.class_count() as usize),
            methods: Vec::with_capacity(dex.method_id_count() as usize),
            links: Vec::new(),
            size: 0,
            budget,
            known: Default::default(),
            debug_offsets: match dex.is_compact() {
                true => debug::compact_offsets(&dex).first(dex.method_id_count())?,
                false => Vec::new(),
            },
        };
        plan.known[Section::DebugInfo as usize].reserve(dex.method_id_count() as usize / 2);
        plan.add_strings()?;
        plan.add_table(Section::TypeIds, Table::TYPES)?;
        plan.add_table(Section::FieldIds, Table::FIELDS)?;
        plan.add_table(Section::MethodIds, Table::METHODS)?;
        let protos = plan.add_table(Section::ProtoIds, Table::PROTOS)?;
        plan.follow_each(
            protos,
            ProtoId::PARAMETERS,
            Table::PROTOS.entry_size,
            Section::TypeLists,
        )?;
        for index in 0..dex.class_count() {
            plan.add_class(index)?;
        }
        plan.add_mapped_sections()?;
        Ok(plan)
    }

    pub(crate) fn items(&self, section: Section) -> &[Item<'a>] {
        &self.items[section as usize]
    }

    pub(crate) fn debug_info_size(&self, method: &Method<'_>) -> usize {
        method
            .debug_info
            .map_or(0, |item| self.items(Section::DebugInfo)[item as usize].bytes.len())
    }

    /// Whether the output stays within the budget if each method gets a copy of its debug info.
    pub(crate) fn can_unshare_debug_info(&self) -> bool {
        let mut budget = self.budget;
        self.methods.iter().all(|method| budget.spend(self.debug_info_size(method), "", 0).is_ok())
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
        items.push(Item { bytes, source });
        Ok(ItemId { section, index: items.len() as u32 - 1 })
    }

    #[inline]
    fn link(&mut self, from: ItemId, at: usize, to: ItemId) {
        self.links.push(Link { from, at: at as u32, to });
    }

    fn add_table(&mut self, section: Section, table: Table) -> Result<ItemId> {
        self.add(section, 0, self.dex.table(table)?)
    }

    /// String number N is the one that id N leads to, so these need no links.
    fn add_strings(&mut self) -> Result<()> {
        let ids = self.add_table(Section::StringIds, Table::STRINGS)?;
        self.items[Section::Strings as usize].reserve(self.dex.string_id_count() as usize);
        for id in self.bytes(ids).chunks_exact(4) {
            let offset = u32_at(id, 0);
            let mut item = self.dex.item(offset, Section::Strings.name());
            read_string(&mut item)?;
            self.add(Section::Strings, offset, item.since(offset))?;
        }
        Ok(())
    }

    fn add_class(&mut self, index: u32) -> Result<()> {
        let definition = self.dex.entry(Table::CLASSES, index)?;
        let id = self.add(Section::ClassDefs, 0, definition)?;
        for (field, section) in [
            (class_def::INTERFACES, Section::TypeLists),
            (class_def::ANNOTATIONS, Section::AnnotationDirectories),
            (class_def::STATIC_VALUES, Section::EncodedArrays),
        ] {
            self.follow(id, field, u32_at(definition, field), section)?;
        }
        let (first_method, mut data) = (self.methods.len() as u32, None);
        if let offset @ 1.. = u32_at(definition, class_def::DATA) {
            let mut members = Members::read(&self.dex, offset)?;
            while let Some(method) = members.next_method()? {
                if method.code_offset != 0 {
                    self.add_method(index, method, members.cursor.position())?;
                }
            }
            let item = self.add(Section::ClassData, offset, members.cursor.since(offset))?;
            self.link(id, class_def::DATA, item);
            data = Some(item.index);
        }
        let methods = first_method..self.methods.len() as u32;
        self.classes.push(Class { type_id: u32_at(definition, class_def::TYPE), data, methods });
        Ok(())
    }

    /// `end` is where the member's entry in the class data ends.
    fn add_method(&mut self, class: u32, member: Member, end: usize) -> Result<()> {
        self.dex.entry(Table::METHODS, member.id)?;
        let source = member.code_offset;
        let code = CodeItem::read(self.dex.data, source, self.dex.is_compact())?;
        let tries = match code.read_tries(self.dex.data)? {
            Some(tries) => tries.end()?.since(code.tries_offset() as u32),
            None => &[],
        };
        self.spend(code.instructions().len() + tries.len() + ITEM_OVERHEAD, Section::Code, source)?;
        let debug_offset =
            code.debug_info.unwrap_or_else(|| self.debug_offsets[member.id as usize]);
        let debug_info = match debug_offset {
            0 => None,
            offset => Some(self.index_of(Section::DebugInfo, offset)?),
        };
        self.methods.push(Method {
            id: member.id,
            access_flags: member.access_flags,
            is_direct: member.is_direct,
            class,
            source,
            code,
            debug_info,
            tries,
            offset_field: member.flags_end as u32..end as u32,
        });
        Ok(())
    }

    /// Adds the sections that only the map list leads to.
    fn add_mapped_sections(&mut self) -> Result<()> {
        if let table @ [_, ..] = Section::MethodHandles.mapped_table(&self.dex)? {
            self.add(Section::MethodHandles, 0, table)?;
        }
        if let table @ [_, ..] = Section::CallSiteIds.mapped_table(&self.dex)? {
            let table = self.add(Section::CallSiteIds, 0, table)?;
            self.follow_each(table, 0, 4, Section::EncodedArrays)?;
        }
        let lists = Section::HiddenApi.find_in(&self.dex)?;
        if lists.count != 0 {
            // Its size counts itself, and its offsets count from its start.
            let mut item = self.dex.item(lists.offset, Section::HiddenApi.name());
            let size = { item }.u32()?;
            if size / 4 <= self.dex.class_count() {
                return Err(item.error("too small to have an offset for each class"));
            }
            self.add(Section::HiddenApi, lists.offset, item.array(size, 1)?)?;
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
        range: Range<usize>,
        stride: usize,
        to: Section,
    ) -> Result<()> {
        let bytes = self.bytes(from);
        for at in range.step_by(stride) {
            self.follow(from, at, u32_at(bytes, at), to)?;
        }
        Ok(())
    }

    /// Links to the item at `offset`. Offset 0 means none.
    #[inline]
    fn follow(&mut self, from: ItemId, at: usize, offset: u32, section: Section) -> Result<()> {
        if offset != 0 {
            let index = self.index_of(section, offset)?;
            self.link(from, at, ItemId { section, index });
        }
        Ok(())
    }

    /// The index of the item at `offset`, which is added if it is new.
    #[inline]
    fn index_of(&mut self, section: Section, offset: u32) -> Result<u32> {
        // No item leads to another of its own section, so a new one gets the next index.
        let next = self.items(section).len() as u32;
        let index = *self.known[section as usize].entry(offset).or_insert(next);
        if index == next {
            self.add_shared(section, offset)?;
        }
        Ok(index)
    }

    fn add_shared(&mut self, section: Section, offset: u32) -> Result<()> {
        let mut item = self.dex.item(offset, section.name());
        match section {
            Section::DebugInfo => item = LineProgram::read(&self.dex, offset)?.run_to_end()?,
            Section::EncodedArrays => value::skip_array(&mut item, 0)?,
            Section::Annotations => {
                let _visibility = item.u8()?;
                value::skip_annotation(&mut item, 0)?;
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
        let directory = Directory::read(&mut item)?;
        let id = self.add(Section::AnnotationDirectories, offset, item.since(offset))?;
        self.follow(id, 0, directory.class_set, Section::AnnotationSets)?;
        // Each entry is an id and an offset. Those of the parameters come last.
        let (first, stride) = (Directory::HEADER_SIZE + 4, Annotated::ENTRY_SIZE);
        let members = directory.fields.entries().len() + directory.methods.entries().len();
        let parameters = first + members * stride;
        self.follow_within(id, first..parameters, stride, Section::AnnotationSets)?;
        self.follow_each(id, parameters, stride, Section::AnnotationSetLists)
    }
}
