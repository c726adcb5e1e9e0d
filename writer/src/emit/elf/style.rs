//! The habits of each of ART's ELF writers. The table of versions says which one a release has.

use oattool_reader::internal::isa_facts;
use oattool_reader::internal::layout::ElfShape;
use object::write::elf::Encoder;
use object::{LittleEndian, elf};

use crate::blueprint::Blueprint;

/// What a section is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    BuildId,
    Rodata,
    Text,
    RelRo,
    Bss,
    Dex,
    Dynstr,
    Dynsym,
    Hash,
    Dynamic,
    /// An index into the sections that travel as they are.
    Other(usize),
    Names,
}

/// How one writer arranges a file.
pub(super) struct Style {
    /// How many program headers there is room for.
    pub(super) segment_slots: u64,
    /// The dynamic sections before .rodata, and those after the rest of what is loaded.
    pub(super) before_oat: &'static [Role],
    pub(super) after_oat: &'static [Role],
    /// Whether those before .rodata get room for every symbol, and it follows on the same page.
    pub(super) reserves_room: bool,
    /// The sections that start a page in any case. Those of the OAT after .rodata always do.
    pub(super) page_starters: &'static [Role],
    /// Whether other access rights start a page too, even in a section that is not loaded.
    pub(super) access_starts_page: bool,
    /// Whether an empty .text still has its symbol and its segment.
    pub(super) keeps_empty_text: bool,
    /// Whether a section of another kind is loaded if its flags say so.
    pub(super) loads_other_sections: bool,
    /// Whether a segment such as `PT_DYNAMIC` comes after all the `PT_LOAD`s, rather than its own.
    pub(super) lists_loads_first: bool,
    pub(super) hash_buckets: usize,
    /// The entries of .dynamic.
    pub(super) dynamic_tags: &'static [elf::DynamicTag],
    /// The `sh_entsize` of a string table.
    pub(super) string_size: u64,
    /// What .dynamic links to, in a file that keeps dex2oat's mistakes.
    pub(super) quirky_dynamic_link: &'static str,
    /// Whether .dynamic has `SHF_WRITE` and the first name, and .shstrtab an address.
    pub(super) has_first_headers: bool,
}

impl Style {
    pub(super) fn of(blueprint: &Blueprint<'_>) -> &'static Self {
        match blueprint.layout.elf.shape {
            ElfShape::FirstFixed => &FIRST_FIXED,
            ElfShape::Fixed => &FIXED,
            ElfShape::SymbolsFirst => &SYMBOLS_FIRST,
            ElfShape::DynamicLast => &DYNAMIC_LAST,
            ElfShape::DynamicFirst => &DYNAMIC_FIRST,
        }
    }
}

/// Writes ELF structures of this file's class.
pub(super) fn encoder_for(blueprint: &Blueprint<'_>) -> Encoder<LittleEndian> {
    let machine = elf::Machine(isa_facts(blueprint.isa).machine);
    Encoder::new(LittleEndian, blueprint.wrapper.is_64, machine)
}

#[rustfmt::skip]
const FIRST_FIXED: Style = Style {
    segment_slots: 5,
    before_oat: &[Role::Dynsym, Role::Dynstr, Role::Hash],
    after_oat: &[Role::Dynamic],
    reserves_room: false,
    page_starters: &[Role::Rodata, Role::Dynamic],
    access_starts_page: false,
    keeps_empty_text: true,
    loads_other_sections: false,
    lists_loads_first: false,
    hash_buckets: 1,
    dynamic_tags: &[
        elf::DT_SONAME, elf::DT_HASH, elf::DT_SYMTAB, elf::DT_SYMENT, elf::DT_STRTAB,
        elf::DT_STRSZ, elf::DT_NULL,
    ],
    string_size: 0,
    quirky_dynamic_link: ".dynstr",
    has_first_headers: true,
};

#[rustfmt::skip]
const FIXED: Style = Style {
    hash_buckets: 2,
    dynamic_tags: &[
        elf::DT_HASH, elf::DT_STRTAB, elf::DT_SYMTAB, elf::DT_SYMENT, elf::DT_STRSZ,
        elf::DT_SONAME, elf::DT_NULL,
    ],
    string_size: 1,
    quirky_dynamic_link: ".dynsym",
    has_first_headers: false,
    ..FIRST_FIXED
};

const SYMBOLS_FIRST: Style = Style {
    segment_slots: 8,
    loads_other_sections: true,
    string_size: 0,
    quirky_dynamic_link: ".dynstr",
    ..FIXED
};

const DYNAMIC_LAST: Style = Style {
    segment_slots: 16,
    before_oat: &[],
    after_oat: &[Role::Dynstr, Role::Dynsym, Role::Hash, Role::Dynamic],
    page_starters: &[Role::Rodata, Role::Dynstr, Role::Dynamic],
    access_starts_page: true,
    keeps_empty_text: false,
    lists_loads_first: true,
    hash_buckets: 1,
    ..SYMBOLS_FIRST
};

const DYNAMIC_FIRST: Style = Style {
    before_oat: DYNAMIC_LAST.after_oat,
    after_oat: &[],
    reserves_room: true,
    page_starters: &[],
    ..DYNAMIC_LAST
};
