//! Where each section lies, in the file and in memory.

use std::ops::Range;

use oattool_reader::{Address, FileOffset};
use object::write::elf::{Encoder, SectionHeader};
use object::{LittleEndian, elf};

use super::sections::{Planned, SectionInputs};
use super::style::{Role, Style, encoder_for};
use super::symbols::{self, Sizes, Symbol};
use crate::blueprint::Blueprint;
use crate::blueprint::wrapper::{Addresses, Section};

/// The sections of a file, each with its place.
pub(super) struct Plan<'p> {
    pub(super) blueprint: &'p Blueprint<'p>,
    pub(super) style: &'static Style,
    pub(super) encoder: Encoder<LittleEndian>,
    pub(super) sizes: Sizes,
    pub(super) symbols: Vec<Symbol>,
    pub(super) sections: Vec<Planned<'p>>,
    /// The end of the room for the file header and the program headers.
    pub(super) headers_end: u64,
    /// Where the section headers start.
    pub(super) section_table: u64,
}

/// Where the next section may start. The two part ways at the first that takes no room in the file.
struct Next {
    offset: u64,
    address: u64,
}

impl<'p> Plan<'p> {
    /// `others` stands for the wrapper's sections.
    pub(super) fn new(
        blueprint: &'p Blueprint<'p>,
        others: &'p [Section<'p>],
        sizes: Sizes,
    ) -> Self {
        let (style, encoder) = (Style::of(blueprint), encoder_for(blueprint));
        let symbols = symbols::present(blueprint, sizes);
        let sections = SectionInputs { blueprint, others, sizes, symbols: &symbols }.sections();
        let headers_end =
            encoder.file_header_size() + style.segment_slots * encoder.program_header_size();
        let mut plan = Self {
            blueprint,
            style,
            encoder,
            sizes,
            symbols,
            sections,
            headers_end,
            section_table: 0,
        };
        if style.access_starts_page {
            plan.align_changes_of_access();
        }
        plan.place();
        plan
    }

    fn align_changes_of_access(&mut self) {
        let mut previous = elf::PF_R;
        for section in &mut self.sections {
            if section.access != previous {
                section.header.sh_addralign = self.blueprint.wrapper.page_size as u64;
            }
            previous = section.access;
        }
    }

    fn place(&mut self) {
        let mut next = Next { offset: self.headers_end, address: self.headers_end };
        let mut reserved_end = 0;
        for section in &mut self.sections {
            match section.role {
                Role::Dynstr if self.style.reserves_room => {
                    reserved_end = symbols::end_of_reserved_room(self.blueprint, next.offset);
                }
                Role::Rodata => next.skip_to(reserved_end),
                _ => {}
            }
            let header = &mut section.header;
            if header.sh_type != elf::SHT_NOBITS {
                next.place_in_file(header, section.slack);
            }
            let may_load =
                self.style.loads_other_sections || !matches!(section.role, Role::Other(_));
            if may_load && header.sh_flags.0 & elf::SHF_ALLOC.0 != 0 {
                next.place_in_memory(header);
            }
        }
        self.section_table = next.offset.next_multiple_of(self.encoder.address_size());
    }

    /// The number of a section in the table, if the file has it. Number 0 is the null section.
    pub(super) fn index(&self, role: Role) -> Option<u32> {
        Some(1 + self.sections.iter().position(|section| section.role == role)? as u32)
    }

    fn header(&self, role: Role) -> Option<&SectionHeader> {
        Some(&self.sections.iter().find(|section| section.role == role)?.header)
    }

    /// The address that a section is loaded at.
    pub(super) fn address(&self, role: Role) -> Option<Address> {
        let base = self.blueprint.wrapper.base_address;
        Some(Address::new(self.header(role)?.sh_addr.wrapping_add(base)))
    }

    /// Where a section lies in the file.
    pub(super) fn range(&self, role: Role) -> Option<Range<FileOffset>> {
        let header = self.header(role)?;
        let start = FileOffset::new(header.sh_offset as usize);
        Some(start..start + header.sh_size as usize)
    }

    pub(super) fn addresses(&self) -> Addresses {
        Addresses {
            text: self.address(Role::Text).unwrap_or_default(),
            dex: self.address(Role::Dex),
        }
    }
}

impl Next {
    fn skip_to(&mut self, place: u64) {
        self.offset = self.offset.max(place);
        self.address = self.address.max(place);
    }

    fn place_in_file(&mut self, header: &mut SectionHeader, slack: u64) {
        header.sh_offset = self.offset.next_multiple_of(header.sh_addralign.max(1));
        self.offset = header.sh_offset + header.sh_size + slack;
    }

    fn place_in_memory(&mut self, header: &mut SectionHeader) {
        header.sh_addr = self.address.next_multiple_of(header.sh_addralign.max(1));
        self.address = header.sh_addr + header.sh_size;
    }
}

#[cfg(test)]
mod tests {
    use oattool_reader::Isa;

    use super::*;
    use crate::blueprint::known_layout;
    use crate::blueprint::wrapper::Bss;

    fn blueprint(version: u16) -> Blueprint<'static> {
        Blueprint::new(known_layout(version).unwrap(), Isa::Arm64).unwrap()
    }

    #[test]
    fn bss_takes_addresses_but_no_room_in_the_file() {
        let mut blueprint = blueprint(183);
        blueprint.wrapper.bss = Some(Bss { size: 0x1004, methods: 0, roots: 0, strings: 0x1004 });
        let plan = Plan::new(&blueprint, &[], Sizes { rodata: 0x1000, text: 4, dex: 0 });
        assert_eq!(plan.address(Role::Bss), Some(Address::new(0x3000)));
        assert_eq!(plan.range(Role::Dynstr).unwrap().start, FileOffset::new(0x3000));
        assert_eq!(plan.address(Role::Dynstr), Some(Address::new(0x5000)));
    }

    #[test]
    fn reserved_room_keeps_rodata_in_place_whatever_symbols_there_are() {
        let blueprint = blueprint(259);
        let start = |sizes| Plan::new(&blueprint, &[], sizes).range(Role::Rodata).unwrap().start;
        assert_eq!(start(Sizes::default()), start(Sizes { rodata: 8, text: 8, dex: 8 }));
        assert!(start(Sizes::default()).get() < 0x1000);
    }
}
