//! Which sections and segments a file has, in which order, and where.

use std::ops::Range;

use oattool_reader::internal::layout::ElfShape;
use oattool_reader::{Address, FileOffset};
use object::write::elf::{Encoder, ProgramHeader, SectionHeader};
use object::{LittleEndian, elf};

use super::symbols::{self, Role, Sizes, Symbol};
use crate::blueprint::Blueprint;
use crate::blueprint::wrapper::{Addresses, BUILD_ID, BuildId, MIPS_FLAGS, Section};

pub(super) const BUILD_ID_NOTE_SIZE: usize = 36;
const PT_MIPS_ABIFLAGS: elf::ProgramType = elf::ProgramType(0x7000_0003);

pub(super) struct Planned<'p> {
    pub(super) role: Role,
    pub(super) name: &'p [u8],
    /// Without name and link. The address lacks the base address.
    pub(super) header: SectionHeader,
    pub(super) link: Option<&'p [u8]>,
    access: elf::ProgramFlags,
    slack: usize,
}

pub(super) struct Plan<'p> {
    pub(super) blueprint: &'p Blueprint<'p>,
    pub(super) encoder: Encoder<LittleEndian>,
    pub(super) sizes: Sizes,
    pub(super) symbols: Vec<Symbol>,
    pub(super) sections: Vec<Planned<'p>>,
    /// The end of the room for the file header and the program headers.
    headers_end: u64,
    pub(super) section_table: u64,
}

impl<'p> Plan<'p> {
    pub(super) fn new(
        blueprint: &'p Blueprint<'p>,
        others: &'p [Section<'p>],
        sizes: Sizes,
    ) -> Self {
        let encoder = symbols::encoder_for(blueprint);
        let slots = match blueprint.layout.elf.shape {
            ElfShape::FirstFixed | ElfShape::Fixed => 5,
            ElfShape::SymbolsFirst => 8,
            ElfShape::DynamicLast | ElfShape::DynamicFirst => 16,
        };
        let headers_end = encoder.file_header_size() + slots * encoder.program_header_size();
        let mut plan = Self {
            blueprint,
            encoder,
            sizes,
            symbols: symbols::present(blueprint, sizes),
            sections: Vec::new(),
            headers_end,
            section_table: 0,
        };
        plan.sections =
            plan.roles(others).into_iter().map(|role| plan.describe(role, others)).collect();
        plan.place();
        plan
    }

    pub(super) fn shape(&self) -> ElfShape {
        self.blueprint.layout.elf.shape
    }

    pub(super) fn is_old(&self) -> bool {
        symbols::is_old(self.blueprint)
    }

    /// The index and header of a section, if the file has it.
    pub(super) fn find(&self, role: Role) -> Option<(u32, &SectionHeader)> {
        self.sections
            .iter()
            .zip(1..)
            .find(|(section, _)| section.role == role)
            .map(|(section, index)| (index, &section.header))
    }

    /// The address that a section is loaded at.
    pub(super) fn address(&self, role: Role) -> Option<Address> {
        let (_, header) = self.find(role)?;
        Some(Address::new(header.sh_addr.wrapping_add(self.blueprint.wrapper.base_address)))
    }

    /// Where a section lies in the file.
    pub(super) fn range(&self, role: Role) -> Option<Range<FileOffset>> {
        let (_, header) = self.find(role)?;
        let start = FileOffset::new(header.sh_offset as usize);
        Some(start..start + header.sh_size as usize)
    }

    pub(super) fn addresses(&self) -> Addresses {
        Addresses {
            text: self.address(Role::Text).unwrap_or_default(),
            dex: self.address(Role::Dex),
        }
    }

    fn roles(&self, others: &[Section<'_>]) -> Vec<Role> {
        let wrapper = &self.blueprint.wrapper;
        let present = |roles: &[(Role, bool)]| {
            roles.iter().filter(|role| role.1).map(|role| role.0).collect::<Vec<Role>>()
        };
        let note = present(&[(Role::BuildId, wrapper.build_id != BuildId::None)]);
        let oat = present(&[
            (Role::Rodata, true),
            (Role::Text, true),
            (Role::RelRo, wrapper.rel_ro.is_some()),
            (Role::Bss, wrapper.bss.is_some()),
            (Role::Dex, self.sizes.dex > 0),
        ]);
        let is_mips_flags = |role: &Role| match role {
            Role::Other(index) => others[*index].name == MIPS_FLAGS.as_bytes(),
            _ => false,
        };
        let (mips, rest): (Vec<Role>, Vec<Role>) =
            (0..others.len()).map(Role::Other).partition(is_mips_flags);
        let dynamic = [Role::Dynstr, Role::Dynsym, Role::Hash, Role::Dynamic];
        let loaded = match self.shape() {
            ElfShape::FirstFixed | ElfShape::Fixed | ElfShape::SymbolsFirst => [
                &note[..],
                &[Role::Dynsym, Role::Dynstr, Role::Hash],
                &oat,
                &mips,
                &[Role::Dynamic],
            ]
            .concat(),
            ElfShape::DynamicLast => [&note[..], &oat, &mips, &dynamic].concat(),
            ElfShape::DynamicFirst => [&note[..], &dynamic, &oat, &mips].concat(),
        };
        [&loaded[..], &rest, &[Role::Names]].concat()
    }

    fn describe(&self, role: Role, others: &'p [Section<'p>]) -> Planned<'p> {
        let (wrapper, encoder, shape) = (&self.blueprint.wrapper, self.encoder, self.shape());
        let (page, word) = (wrapper.page_size as u64, encoder.address_size());
        let unless_first = |alignment: u64| {
            if shape == ElfShape::DynamicFirst { alignment } else { page }
        };
        let (read_only, writable) = (elf::PF_R, elf::PF_R | elf::PF_W);
        let dynamic_size = |role: Role| symbols::section_size(self.blueprint, role, &self.symbols);
        let rel_ro_name = self.blueprint.layout.elf.rel_ro.map_or("", |names| names.0);

        let (name, kind, alignment, access, size) = match role {
            Role::BuildId => (BUILD_ID, elf::SHT_NOTE, 4, read_only, BUILD_ID_NOTE_SIZE),
            Role::Rodata => {
                (".rodata", elf::SHT_PROGBITS, unless_first(4), read_only, self.sizes.rodata)
            }
            Role::Text => {
                (".text", elf::SHT_PROGBITS, page, elf::PF_R | elf::PF_X, self.sizes.text)
            }
            Role::RelRo => (
                rel_ro_name,
                elf::SHT_PROGBITS,
                page,
                writable,
                wrapper.rel_ro.as_ref().map_or(0, |data| data.len()),
            ),
            Role::Bss => (
                ".bss",
                elf::SHT_NOBITS,
                page,
                writable,
                wrapper.bss.map_or(0, |bss| bss.size as usize),
            ),
            Role::Dex => (".dex", elf::SHT_NOBITS, page, read_only, self.sizes.dex),
            Role::Dynstr => {
                let alignment = if shape == ElfShape::DynamicLast { page } else { 1 };
                (".dynstr", elf::SHT_STRTAB, alignment, read_only, dynamic_size(role))
            }
            Role::Dynsym => (".dynsym", elf::SHT_DYNSYM, word, read_only, dynamic_size(role)),
            Role::Hash => (".hash", elf::SHT_HASH, 4, read_only, dynamic_size(role)),
            Role::Dynamic => {
                let access = if shape == ElfShape::DynamicFirst { read_only } else { writable };
                (".dynamic", elf::SHT_DYNAMIC, unless_first(word), access, dynamic_size(role))
            }
            Role::Names => (".shstrtab", elf::SHT_STRTAB, 1, read_only, 0),
            Role::Other(index) => return describe_other(role, &others[index]),
        };
        let link: Option<&[u8]> = match role {
            Role::Dynamic if shape == ElfShape::Fixed && wrapper.has_quirks => Some(b".dynsym"),
            Role::Dynsym | Role::Dynamic => Some(b".dynstr"),
            Role::Hash => Some(b".dynsym"),
            _ => None,
        };
        let header = SectionHeader {
            sh_type: kind,
            sh_flags: match role {
                Role::Names => elf::SectionFlags(0),
                Role::Text => elf::SHF_ALLOC | elf::SHF_EXECINSTR,
                Role::Dynamic if shape == ElfShape::FirstFixed => elf::SHF_ALLOC | elf::SHF_WRITE,
                _ => elf::SHF_ALLOC,
            },
            sh_size: size as u64,
            sh_info: (role == Role::Dynsym && !wrapper.has_quirks).into(),
            sh_addralign: alignment,
            sh_entsize: match role {
                Role::Dynsym => encoder.sym_size(),
                Role::Hash => 4,
                Role::Dynamic => encoder.dyn_size(),
                Role::Dynstr | Role::Names => (shape == ElfShape::Fixed).into(),
                _ => 0,
            },
            ..SectionHeader::default()
        };
        let slack = if role == Role::Names { wrapper.names_slack.len() } else { 0 };
        Planned { role, name: name.as_bytes(), header, link, access, slack }
    }

    fn place(&mut self) {
        let names_size =
            1 + self.sections.iter().map(|section| section.name.len() as u64 + 1).sum::<u64>();
        let (shape, is_old, page) =
            (self.shape(), self.is_old(), self.blueprint.wrapper.page_size as u64);
        let (mut offset, mut address) = (self.headers_end, self.headers_end);
        let (mut previous_access, mut reserved_end) = (elf::PF_R, 0);
        for index in 0..self.sections.len() {
            if shape == ElfShape::DynamicFirst && self.sections[index].role == Role::Dynstr {
                reserved_end = symbols::end_of_reserved_room(self.blueprint, offset);
            }
            let Planned { role, header, access, slack, .. } = &mut self.sections[index];
            match role {
                Role::Names => header.sh_size = names_size,
                Role::Rodata => {
                    (offset, address) = (offset.max(reserved_end), address.max(reserved_end))
                }
                _ => {}
            }
            // From Android 7, other access rights start a new page, whether loaded or not.
            if std::mem::replace(&mut previous_access, *access) != *access && !is_old {
                header.sh_addralign = page;
            }
            let alignment = header.sh_addralign.max(1);
            if header.sh_type != elf::SHT_NOBITS {
                header.sh_offset = offset.next_multiple_of(alignment);
                offset = header.sh_offset + header.sh_size + *slack as u64;
            }
            let is_never_loaded = shape.is_fixed() && matches!(role, Role::Other(_));
            if header.sh_flags.0 & elf::SHF_ALLOC.0 != 0 && !is_never_loaded {
                header.sh_addr = address.next_multiple_of(alignment);
                address = header.sh_addr + header.sh_size;
            }
        }
        self.section_table = offset.next_multiple_of(self.encoder.address_size());
    }

    /// The program headers, or `None` if there is no room for so many.
    pub(super) fn segments(&self) -> Option<Vec<ProgramHeader>> {
        let encoder = self.encoder;
        let segment = |p_type: elf::ProgramType,
                       p_flags: elf::ProgramFlags,
                       p_offset: u64,
                       size: u64,
                       p_align: u64| {
            ProgramHeader {
                p_type,
                p_flags,
                p_offset,
                p_vaddr: p_offset,
                p_paddr: 0,
                p_filesz: size,
                p_memsz: size,
                p_align,
            }
        };
        let mut segments = vec![
            segment(elf::PT_PHDR, elf::PF_R, encoder.file_header_size(), 0, encoder.address_size()),
            segment(
                elf::PT_LOAD,
                elf::PF_R,
                0,
                self.headers_end,
                self.blueprint.wrapper.page_size as u64,
            ),
        ];
        let mut special = Vec::new();
        for Planned { role, name, header, access, .. } in &self.sections {
            if header.sh_addr == 0 || header.sh_size == 0 && !(self.is_old() && *role == Role::Text)
            {
                continue;
            }
            let mut load = segment(
                elf::PT_LOAD,
                *access,
                header.sh_offset,
                header.sh_size,
                header.sh_addralign,
            );
            load.p_vaddr = header.sh_addr;
            if header.sh_type == elf::SHT_NOBITS {
                load.p_filesz = 0;
            }
            let is_whole = |segment: &ProgramHeader| {
                segment.p_type == elf::PT_LOAD && segment.p_filesz == segment.p_memsz
            };
            match segments.last_mut() {
                Some(last)
                    if last.p_flags == *access
                        && is_whole(last)
                        && is_whole(&load)
                        && last.p_offset <= load.p_offset =>
                {
                    last.p_filesz = load.p_offset + load.p_filesz - last.p_offset;
                    last.p_memsz = last.p_filesz;
                }
                _ => segments.push(load.clone()),
            }
            load.p_type = match (role, *name) {
                (Role::BuildId, _) => elf::PT_NOTE,
                (Role::Dynamic, _) => elf::PT_DYNAMIC,
                (_, b".eh_frame_hdr") => elf::PT_GNU_EH_FRAME,
                _ if *name == MIPS_FLAGS.as_bytes() => PT_MIPS_ABIFLAGS,
                _ => continue,
            };
            if self.is_old() { &mut segments } else { &mut special }.push(load);
        }
        segments.append(&mut special);

        let size = segments.len() as u64 * encoder.program_header_size();
        (segments[0].p_filesz, segments[0].p_memsz) = (size, size);
        for segment in &mut segments {
            segment.p_vaddr = segment.p_vaddr.wrapping_add(self.blueprint.wrapper.base_address);
            segment.p_paddr = segment.p_vaddr;
        }
        (encoder.file_header_size() + size <= self.headers_end).then_some(segments)
    }
}

fn describe_other<'p>(role: Role, section: &'p Section<'p>) -> Planned<'p> {
    let header = SectionHeader {
        sh_type: elf::SectionType(section.kind),
        sh_flags: elf::SectionFlags(section.flags),
        sh_size: section.data.len() as u64,
        sh_info: section.info,
        sh_addralign: section.alignment,
        sh_entsize: section.entry_size,
        ..SectionHeader::default()
    };
    Planned {
        role,
        name: &section.name,
        header,
        link: section.link.as_deref(),
        access: elf::PF_R,
        slack: section.slack.len(),
    }
}
