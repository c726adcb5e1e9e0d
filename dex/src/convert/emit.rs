//! Writing out a plan.

use super::plan::{Item, ItemId, Plan};
use super::section::Section;
use super::{order, version};
use crate::class::Members;
use crate::code::CodeItem;
use crate::cursor::put_uleb;
use crate::{Result, header};

struct Output {
    file: Vec<u8>,
    /// The new offset of each item, by section and index.
    offsets: [Vec<u32>; Section::COUNT],
    /// Section, count and offset, in file order.
    map: Vec<(Section, usize, usize)>,
}

pub(super) fn emit(plan: &Plan<'_>) -> Result<Vec<u8>> {
    let mut output = Output {
        file: Vec::with_capacity(plan.size + 512),
        offsets: Default::default(),
        map: vec![(Section::Header, 1, 0)],
    };
    output.file.extend(version::magic(plan));
    output.file.extend(&plan.dex.bytes()[header::CHECKSUM..header::FILE_SIZE]);
    output.file.resize(header::STANDARD_SIZE, 0);
    for section in order::ID_SECTIONS {
        output.write_section(plan, section)?;
    }
    let data_start = output.file.len();
    for section in order::DATA_SECTIONS {
        output.write_section(plan, section)?;
    }
    output.write_map();
    for link in &plan.links {
        let at = output.offset(link.from) + link.at as usize;
        output.set(at, output.offset(link.to));
    }
    output.fill_header(data_start);
    Ok(output.file)
}

impl Output {
    fn offset(&self, id: ItemId) -> usize {
        self.offsets[id.section as usize][id.index as usize] as usize
    }

    /// The plan's budget keeps every offset and count within 32 bits.
    fn set(&mut self, at: usize, value: usize) {
        self.file[at..at + 4].copy_from_slice(&(value as u32).to_le_bytes());
    }

    #[inline]
    fn align(&mut self, alignment: usize) {
        let end = (self.file.len() + alignment - 1) & !(alignment - 1);
        self.file.extend_from_slice(&[0; 3]);
        self.file.truncate(end);
    }

    fn write_section(&mut self, plan: &Plan<'_>, section: Section) -> Result<()> {
        let items = plan.items(section);
        let table_size = items.first().map_or(0, |table| table.bytes.len());
        let count = match (section, section.table()) {
            (_, Some(table)) => table_size / table.entry_size,
            (Section::CallSiteIds, _) => table_size / 4,
            (Section::MethodHandles, _) => table_size / 8,
            _ => items.len(),
        };
        if count == 0 {
            return Ok(());
        }
        let alignment = section.alignment();
        self.align(alignment);
        self.map.push((section, count, self.file.len()));
        let mut offsets = vec![0; items.len()];
        for index in order::of_items(section, items) {
            self.align(alignment);
            offsets[index] = self.file.len() as u32;
            match section {
                Section::Code => self.write_code(plan, &plan.code[index], items[index].bytes),
                Section::ClassData => self.write_class_data(plan, &items[index])?,
                _ => self.file.extend_from_slice(items[index].bytes),
            }
        }
        self.offsets[section as usize] = offsets;
        Ok(())
    }

    fn write_code(&mut self, plan: &Plan<'_>, code: &CodeItem, tries: &[u8]) {
        let instructions = &plan.dex.data[code.instructions()];
        let sizes = [code.registers, code.ins, code.outs, code.tries];
        self.file.extend_from_slice(sizes.map(u16::to_le_bytes).as_flattened());
        // The offset of the debug info is one of the plan's links.
        let words = [0, instructions.len() as u32 / 2];
        self.file.extend_from_slice(words.map(u32::to_le_bytes).as_flattened());
        self.file.extend_from_slice(instructions);
        if !tries.is_empty() {
            self.align(4);
            self.file.extend_from_slice(tries);
        }
    }

    /// Copies class data, with the new offsets of its code.
    fn write_class_data(&mut self, plan: &Plan<'_>, item: &Item<'_>) -> Result<()> {
        let mut members = Members::read(&plan.dex, item.source)?;
        let mut copied = item.source as usize;
        let mut code = item.first_code as usize;
        while let Some(method) = members.next_method()? {
            if method.code_offset != 0 {
                self.file.extend_from_slice(&plan.dex.data[copied..method.flags_end]);
                put_uleb(&mut self.file, self.offsets[Section::Code as usize][code]);
                (copied, code) = (members.cursor.position(), code + 1);
            }
        }
        self.file.extend_from_slice(&plan.dex.data[copied..members.cursor.position()]);
        Ok(())
    }

    fn write_map(&mut self) {
        self.align(Section::MapList.alignment());
        self.set(header::MAP_OFFSET, self.file.len());
        self.map.push((Section::MapList, 1, self.file.len()));
        self.file.extend((self.map.len() as u32).to_le_bytes());
        for &(section, count, offset) in &self.map {
            let entry = [section.map_type().into(), count as u32, offset as u32];
            self.file.extend(entry.map(u32::to_le_bytes).as_flattened());
        }
    }

    fn fill_header(&mut self, data_start: usize) {
        self.set(header::FILE_SIZE, self.file.len());
        self.set(header::HEADER_SIZE, header::STANDARD_SIZE);
        self.set(header::ENDIAN_TAG, header::LITTLE_ENDIAN as usize);
        self.set(header::DATA_SIZE, self.file.len() - data_start);
        self.set(header::DATA_OFFSET, data_start);
        for (section, count, offset) in std::mem::take(&mut self.map) {
            if let Some(table) = section.table() {
                self.set(table.field, count);
                self.set(table.field + 4, offset);
            }
        }
    }
}
