//! Writing the items of a plan in a layout.

use byteorder::{ByteOrder, LittleEndian};

use super::placement::Placement;
use super::plan::{ItemId, Method, Plan};
use crate::base::cursor::{put_uleb, u32_at};
use crate::base::header;
use crate::classes::code::CodeItem;
use crate::items::section::{MapEntry, Section};

/// A standard DEX that still has the checksum and the signature of its source.
pub(crate) struct Written {
    pub(crate) file: Vec<u8>,
    /// The offset of each method's code item.
    pub(crate) code: Vec<u32>,
    /// The offset of each item of debug info, if the layout shares them.
    pub(crate) debug_info: Vec<u32>,
}

struct Output<'p, 'a> {
    plan: &'p Plan<'a>,
    layout: &'p Placement,
    file: Vec<u8>,
    /// The new offset of each item, by section and index. Code goes by method.
    offsets: [Vec<u32>; Section::COUNT],
    /// The offset of each method's debug info, if the layout does not share them.
    own_debug_info: Vec<u32>,
    map: Vec<MapEntry>,
}

pub(crate) fn emit(plan: &Plan<'_>, layout: &Placement, version: u8) -> Written {
    let mut output = Output {
        plan,
        layout,
        file: Vec::with_capacity(plan.size + 512),
        offsets: Default::default(),
        own_debug_info: Vec::new(),
        map: Vec::new(),
    };
    output.begin(Section::Header, 1);
    output.file.extend(header::magic(version));
    output.file.extend(&plan.dex.bytes()[header::CHECKSUM..header::FILE_SIZE]);
    output.file.resize(header::STANDARD_SIZE, 0);
    for section in Section::IDS {
        output.write_section(section);
    }
    let data_start = output.file.len();
    for section in layout.style.sections {
        if layout.style.padded.contains(&section) {
            output.align(4);
        }
        output.write_section(section);
    }
    if layout.style.pads_end {
        output.align(4);
    }
    output.fill_offsets();
    output.fill_header_and_map(data_start);
    let mut take = |section| std::mem::take(&mut output.offsets[section as usize]);
    let (code, debug_info) = (take(Section::Code), take(Section::DebugInfo));
    Written { file: output.file, code, debug_info }
}

impl Output<'_, '_> {
    /// The plan's budget keeps every offset and count within 32 bits.
    fn position(&self) -> u32 {
        self.file.len() as u32
    }

    #[inline]
    fn set(&mut self, at: usize, value: u32) {
        self.file[at..at + 4].copy_from_slice(&value.to_le_bytes());
    }

    #[inline]
    fn align(&mut self, alignment: usize) {
        // Writing a fixed length and taking some back is faster than a loop.
        let end = (self.file.len() + alignment - 1) & !(alignment - 1);
        self.file.extend_from_slice(&[0; 3]);
        self.file.truncate(end);
    }

    /// Starts a section of `count` items. An empty one is left out of the map.
    fn begin(&mut self, section: Section, count: usize) {
        if count != 0 {
            self.align(section.alignment());
            let (map_type, offset) = (section.map_type(), self.position());
            self.map.push(MapEntry { map_type, count: count as u32, offset });
        }
    }

    /// The number that the map list gives for a section.
    fn count(&self, section: Section) -> usize {
        let items = self.plan.items(section);
        match (section, section.entry_size()) {
            (Section::MapList, _) => 1,
            (Section::Code, _) => self.layout.code.len(),
            (Section::DebugInfo, _) => self.layout.debug_info.len(),
            (Section::AnnotationSets, _) => items.len() + usize::from(self.layout.adds_empty_set),
            (Section::ClassDefs, _) | (_, None) => items.len(),
            // The other id tables are one item each.
            (_, Some(size)) => items.first().map_or(0, |table| table.bytes.len() / size),
        }
    }

    fn write_section(&mut self, section: Section) {
        self.begin(section, self.count(section));
        let items = self.plan.items(section);
        self.offsets[section as usize] = vec![0; items.len()];
        match section {
            Section::MapList => {
                // Sections may still follow, so its entries are filled in at the end.
                let all = Section::IDS.iter().chain(&Section::DATA);
                let entries = 1 + all.filter(|&&section| self.count(section) != 0).count();
                self.set(header::MAP_OFFSET, self.position());
                self.file.resize(self.file.len() + 4 + entries * MapEntry::SIZE, 0);
            }
            Section::Code => self.write_code(),
            Section::DebugInfo => self.write_debug_info(),
            Section::ClassData => self.write_class_data(),
            Section::ClassDefs => self.copy(section, self.layout.classes.iter().copied()),
            Section::Strings => self.copy_packed(section, 0..items.len() as u32),
            _ => {
                if section == Section::AnnotationSets && self.layout.adds_empty_set {
                    self.file.extend([0; 4]);
                }
                // This also keeps the call sites sorted by offset, as the format asks.
                let mut order: Vec<u32> = (0..items.len() as u32).collect();
                order.sort_by_key(|&index| items[index as usize].source);
                self.copy(section, order);
            }
        }
    }

    /// Copies items as they are.
    fn copy(&mut self, section: Section, order: impl IntoIterator<Item = u32>) {
        let (items, alignment) = (self.plan.items(section), section.alignment());
        for index in order {
            self.align(alignment);
            self.offsets[section as usize][index as usize] = self.position();
            self.file.extend_from_slice(items[index as usize].bytes);
        }
    }

    /// The same for the many small items that need no alignment. Those that follow each other in
    /// the source too are copied in one go.
    fn copy_packed(&mut self, section: Section, order: impl IntoIterator<Item = u32>) {
        let (items, data) = (self.plan.items(section), self.plan.dex.data);
        let mut pending = 0..0;
        for index in order {
            let item = &items[index as usize];
            if item.source as usize != pending.end {
                self.file.extend_from_slice(&data[pending]);
                pending = item.source as usize..item.source as usize;
            }
            self.offsets[section as usize][index as usize] = self.position() + pending.len() as u32;
            pending.end += item.bytes.len();
        }
        self.file.extend_from_slice(&data[pending]);
    }

    fn write_code(&mut self) {
        let mut offsets = vec![0; self.plan.methods.len()];
        for &index in &self.layout.code {
            let Method { code, tries, .. } = &self.plan.methods[index as usize];
            let instructions = &self.plan.dex.data[code.instructions()];
            self.align(4);
            offsets[index as usize] = self.position();
            // The offset of the debug info stays 0 until the end.
            let mut fixed = [0; CodeItem::HEADER_SIZE];
            LittleEndian::write_u16_into(
                &[code.registers, code.ins, code.outs, code.tries],
                &mut fixed[..8],
            );
            LittleEndian::write_u32(&mut fixed[12..], instructions.len() as u32 / 2);
            self.file.extend_from_slice(&fixed);
            self.file.extend_from_slice(instructions);
            if !tries.is_empty() {
                self.align(4);
                self.file.extend_from_slice(tries);
            }
        }
        self.offsets[Section::Code as usize] = offsets;
    }

    fn write_debug_info(&mut self) {
        let (plan, layout) = (self.plan, self.layout);
        let method = |index: u32| &plan.methods[index as usize];
        if !layout.style.shares_debug_info {
            self.own_debug_info = vec![0; plan.methods.len()];
            let mut offset = self.position();
            for &index in &layout.debug_info {
                self.own_debug_info[index as usize] = offset;
                offset += plan.debug_info_size(method(index)) as u32;
            }
        }
        let items = layout.debug_info.iter().filter_map(|&index| method(index).debug_info);
        self.copy_packed(Section::DebugInfo, items);
    }

    fn write_class_data(&mut self) {
        let code = &self.offsets[Section::Code as usize];
        if code.len() == self.plan.methods.len() {
            return self.write_class_data_with(&code.clone());
        }
        // The code follows. Its offsets decide the size of the class data, which decides its
        // offsets. Each round can only move it further, so the first that leaves it is the answer.
        let (start, mut code_start) = (self.file.len(), self.file.len());
        loop {
            self.write_class_data_with(&self.code_offsets_from(code_start));
            let end = self.file.len().next_multiple_of(4);
            if end == code_start {
                return;
            }
            code_start = end;
            self.file.truncate(start);
        }
    }

    /// The offset of each method's code item, if the first is at `start`.
    fn code_offsets_from(&self, start: usize) -> Vec<u32> {
        let (mut offsets, mut next) = (vec![0; self.plan.methods.len()], start);
        for &index in &self.layout.code {
            let Method { code, tries, .. } = &self.plan.methods[index as usize];
            offsets[index as usize] = next as u32;
            next += CodeItem::HEADER_SIZE + code.instructions().len().next_multiple_of(4);
            next += tries.len().next_multiple_of(4);
        }
        offsets
    }

    /// Copies each class's data, with the new offsets of its code.
    fn write_class_data_with(&mut self, code: &[u32]) {
        let data = self.plan.dex.data;
        for &class in &self.layout.classes {
            let class = &self.plan.classes[class as usize];
            let Some(index) = class.data else { continue };
            let item = &self.plan.items(Section::ClassData)[index as usize];
            self.offsets[Section::ClassData as usize][index as usize] = self.position();
            let mut copied = item.source as usize;
            for method in class.methods.clone() {
                let field = &self.plan.methods[method as usize].offset_field;
                self.file.extend_from_slice(&data[copied..field.start as usize]);
                put_uleb(&mut self.file, code[method as usize]);
                copied = field.end as usize;
            }
            self.file.extend_from_slice(&data[copied..item.source as usize + item.bytes.len()]);
        }
    }

    fn offset(&self, id: ItemId) -> u32 {
        self.offsets[id.section as usize][id.index as usize]
    }

    /// Makes each item point at the new places of the others.
    fn fill_offsets(&mut self) {
        let strings = std::mem::take(&mut self.offsets[Section::Strings as usize]);
        let ids = &mut self.file[header::STANDARD_SIZE..][..4 * strings.len()];
        LittleEndian::write_u32_into(&strings, ids);
        for link in &self.plan.links {
            self.set((self.offset(link.from) + link.at) as usize, self.offset(link.to));
        }
        for (index, method) in self.plan.methods.iter().enumerate() {
            let Some(item) = method.debug_info else { continue };
            let shared = self.offsets[Section::DebugInfo as usize][item as usize];
            let code = self.offsets[Section::Code as usize][index] as usize;
            let offset = self.own_debug_info.get(index).copied().unwrap_or(shared);
            self.set(code + CodeItem::DEBUG_INFO, offset);
        }
    }

    fn fill_header_and_map(&mut self, data_start: usize) {
        self.set(header::FILE_SIZE, self.position());
        self.set(header::HEADER_SIZE, header::STANDARD_SIZE as u32);
        self.set(header::ENDIAN_TAG, header::LITTLE_ENDIAN);
        self.set(header::DATA_SIZE, self.position() - data_start as u32);
        self.set(header::DATA_OFFSET, data_start as u32);
        let mut words = vec![self.map.len() as u32];
        for entry in std::mem::take(&mut self.map) {
            words.extend([entry.map_type.into(), entry.count, entry.offset]);
            if let Some(table) = entry.section().and_then(Section::table) {
                self.set(table.field, entry.count);
                self.set(table.field + 4, entry.offset);
            }
        }
        let map = u32_at(&self.file, header::MAP_OFFSET) as usize;
        for (index, word) in words.into_iter().enumerate() {
            self.set(map + 4 * index, word);
        }
    }
}
