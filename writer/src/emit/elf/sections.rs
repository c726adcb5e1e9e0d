//! Which sections a file has, in which order, and all about each but its place.

use object::elf;
use object::write::elf::SectionHeader;

use super::style::{Role, Style, encoder_for};
use super::symbols::{self, Extent, Sizes, Symbol};
use crate::blueprint::Blueprint;
use crate::blueprint::wrapper::{BUILD_ID, BUILD_ID_NOTE_SIZE, BuildId, MIPS_FLAGS, Section};

/// A section of the file that is being written.
pub(super) struct Planned<'p> {
    pub(super) role: Role,
    pub(super) name: &'p [u8],
    /// Without name and link. The address lacks the base address.
    pub(super) header: SectionHeader,
    /// The name of the section that it links to.
    pub(super) link: Option<&'p [u8]>,
    /// The rights of the segment that it is loaded in.
    pub(super) access: elf::ProgramFlags,
    /// How many bytes after it belong to no section.
    pub(super) slack: u64,
}

/// What the sections of a file follow from.
pub(super) struct SectionInputs<'s, 'p> {
    pub(super) blueprint: &'p Blueprint<'p>,
    /// The sections that travel as they are.
    pub(super) others: &'p [Section<'p>],
    pub(super) sizes: Sizes,
    pub(super) symbols: &'s [Symbol],
}

impl<'p> SectionInputs<'_, 'p> {
    /// Every section but the null one, in order.
    pub(super) fn sections(&self) -> Vec<Planned<'p>> {
        let mut sections = Vec::new();
        for role in self.roles() {
            sections.push(match role {
                Role::Other(index) => describe_other(role, &self.others[index]),
                _ => self.describe(role),
            });
        }
        // .shstrtab comes last, and holds an empty name and then every section's.
        let names_size: usize = sections.iter().map(|section| section.name.len() + 1).sum();
        if let Some(names) = sections.last_mut() {
            names.header.sh_size = 1 + names_size as u64;
            names.slack = self.blueprint.wrapper.names_slack.len() as u64;
        }
        sections
    }

    fn roles(&self) -> Vec<Role> {
        let (wrapper, style) = (&self.blueprint.wrapper, Style::of(self.blueprint));
        // Of the other sections, only the MIPS flags lie among those that are loaded.
        let (mips_flags, rest): (Vec<usize>, Vec<usize>) = (0..self.others.len())
            .partition(|&index| self.others[index].name == MIPS_FLAGS.as_bytes());

        let mut roles = Vec::new();
        roles.extend((wrapper.build_id != BuildId::None).then_some(Role::BuildId));
        roles.extend(style.before_oat);
        roles.extend([Role::Rodata, Role::Text]);
        roles.extend(wrapper.rel_ro.is_some().then_some(Role::RelRo));
        roles.extend(wrapper.bss.is_some().then_some(Role::Bss));
        roles.extend((self.sizes.dex > 0).then_some(Role::Dex));
        roles.extend(mips_flags.into_iter().map(Role::Other));
        roles.extend(style.after_oat);
        roles.extend(rest.into_iter().map(Role::Other));
        roles.push(Role::Names);
        roles
    }

    /// A section that the writer makes itself.
    fn describe(&self, role: Role) -> Planned<'p> {
        let (name, sh_type) = self.name_and_type(role);
        let Extent { size, alignment } = self.extent(role);
        // The number of local symbols, which dex2oat long forgot the null symbol in.
        let counts_null_symbol = role == Role::Dynsym && !self.blueprint.wrapper.has_quirks;
        let header = SectionHeader {
            sh_type,
            sh_flags: self.flags(role),
            sh_size: size,
            sh_info: counts_null_symbol.into(),
            sh_addralign: alignment,
            sh_entsize: self.entry_size(role),
            ..SectionHeader::default()
        };
        let link = self.link(role).map(str::as_bytes);
        Planned { role, name: name.as_bytes(), header, link, access: self.access(role), slack: 0 }
    }

    fn name_and_type(&self, role: Role) -> (&'static str, elf::SectionType) {
        let (rel_ro_name, _) = self.blueprint.layout.elf.rel_ro.unwrap_or_default();
        match role {
            Role::BuildId => (BUILD_ID, elf::SHT_NOTE),
            Role::Rodata => (".rodata", elf::SHT_PROGBITS),
            Role::Text => (".text", elf::SHT_PROGBITS),
            Role::RelRo => (rel_ro_name, elf::SHT_PROGBITS),
            Role::Bss => (".bss", elf::SHT_NOBITS),
            Role::Dex => (".dex", elf::SHT_NOBITS),
            Role::Dynstr => (".dynstr", elf::SHT_STRTAB),
            Role::Dynsym => (".dynsym", elf::SHT_DYNSYM),
            Role::Hash => (".hash", elf::SHT_HASH),
            Role::Dynamic => (".dynamic", elf::SHT_DYNAMIC),
            Role::Names | Role::Other(_) => (".shstrtab", elf::SHT_STRTAB),
        }
    }

    fn extent(&self, role: Role) -> Extent {
        let wrapper = &self.blueprint.wrapper;
        let page = wrapper.page_size as u64;
        let of = |size: usize, alignment: u64| Extent { size: size as u64, alignment };
        let mut extent = match role {
            Role::BuildId => of(BUILD_ID_NOTE_SIZE, 4),
            Role::Rodata => of(self.sizes.rodata, 4),
            Role::Text => of(self.sizes.text, page),
            Role::RelRo => of(wrapper.rel_ro.as_ref().map_or(0, |data| data.len()), page),
            Role::Bss => of(wrapper.bss.unwrap_or_default().size as usize, page),
            Role::Dex => of(self.sizes.dex, page),
            Role::Dynstr | Role::Dynsym | Role::Hash | Role::Dynamic => {
                symbols::extent(self.blueprint, role, self.symbols)
            }
            Role::Names | Role::Other(_) => of(0, 1),
        };
        if Style::of(self.blueprint).page_starters.contains(&role) {
            extent.alignment = page;
        }
        extent
    }

    /// dex2oat leaves out `SHF_WRITE` where the segment is writable.
    fn flags(&self, role: Role) -> elf::SectionFlags {
        match role {
            Role::Names => elf::SectionFlags(0),
            Role::Text => elf::SHF_ALLOC | elf::SHF_EXECINSTR,
            Role::Dynamic if Style::of(self.blueprint).has_first_headers => {
                elf::SHF_ALLOC | elf::SHF_WRITE
            }
            _ => elf::SHF_ALLOC,
        }
    }

    fn access(&self, role: Role) -> elf::ProgramFlags {
        match role {
            Role::Text => elf::PF_R | elf::PF_X,
            Role::RelRo | Role::Bss => elf::PF_R | elf::PF_W,
            // In the reserved room it shares a page with .rodata.
            Role::Dynamic if !Style::of(self.blueprint).reserves_room => elf::PF_R | elf::PF_W,
            _ => elf::PF_R,
        }
    }

    fn entry_size(&self, role: Role) -> u64 {
        let encoder = encoder_for(self.blueprint);
        match role {
            Role::Dynsym => encoder.sym_size(),
            Role::Hash => 4,
            Role::Dynamic => encoder.dyn_size(),
            Role::Dynstr | Role::Names => Style::of(self.blueprint).string_size,
            _ => 0,
        }
    }

    fn link(&self, role: Role) -> Option<&'static str> {
        match role {
            Role::Dynamic if self.blueprint.wrapper.has_quirks => {
                Some(Style::of(self.blueprint).quirky_dynamic_link)
            }
            Role::Dynsym | Role::Dynamic => Some(".dynstr"),
            Role::Hash => Some(".dynsym"),
            _ => None,
        }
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
        slack: section.slack.len() as u64,
    }
}
