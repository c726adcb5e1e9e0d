//! The dynamic symbols of a file, and the room that the dynamic sections need for them. All of
//! this is known before anything is placed.

use oattool_reader::internal::isa_facts;
use oattool_reader::internal::layout::ElfShape;
use object::write::elf::Encoder;
use object::{LittleEndian, elf};

use crate::blueprint::Blueprint;

/// The entries of .dynamic.
pub(super) const DYNAMIC_ENTRIES: usize = 7;

/// What a section is for.
#[derive(Clone, Copy, PartialEq, Eq)]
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

/// The sizes that the wrapper does not know by itself.
#[derive(Clone, Copy, Default)]
pub(super) struct Sizes {
    pub(super) rodata: usize,
    pub(super) text: usize,
    pub(super) dex: usize,
}

pub(super) struct Symbol {
    pub(super) name: String,
    pub(super) section: Role,
    /// From the start of the section; -4 for the last word of an empty one.
    pub(super) offset: i64,
    pub(super) size: u64,
    /// Whether this file has it, and not only its version.
    pub(super) is_present: bool,
}

/// Writes ELF structures of this file's class.
pub(super) fn encoder_for(blueprint: &Blueprint<'_>) -> Encoder<LittleEndian> {
    let machine = elf::Machine(isa_facts(blueprint.isa).machine);
    Encoder::new(LittleEndian, blueprint.wrapper.is_64, machine)
}

/// Whether the file has the two oldest shapes' symbols, hash table and segments.
pub(super) fn is_old(blueprint: &Blueprint<'_>) -> bool {
    matches!(
        blueprint.layout.elf.shape,
        ElfShape::FirstFixed | ElfShape::Fixed | ElfShape::SymbolsFirst
    )
}

pub(super) fn bucket_count(blueprint: &Blueprint<'_>) -> usize {
    match blueprint.layout.elf.shape {
        ElfShape::Fixed | ElfShape::SymbolsFirst => 2,
        _ => 1,
    }
}

/// The symbols of this file.
pub(super) fn present(blueprint: &Blueprint<'_>, sizes: Sizes) -> Vec<Symbol> {
    let mut symbols = possible(blueprint, sizes);
    symbols.retain(|symbol| symbol.is_present);
    symbols
}

/// All the symbols that a file of this version can have, in their order.
fn possible(blueprint: &Blueprint<'_>, sizes: Sizes) -> Vec<Symbol> {
    let (wrapper, layout) = (&blueprint.wrapper, &blueprint.layout.elf);
    let mut symbols = Vec::new();
    let mut add = |is_present: bool, name: &str, section: Role, offset: i64, size: i64| {
        symbols.push(Symbol {
            name: name.to_owned(),
            section,
            offset,
            size: size as u64,
            is_present,
        });
    };
    let (rodata, text, dex) = (sizes.rodata as i64, sizes.text as i64, sizes.dex as i64);
    let has_text = text > 0 || is_old(blueprint);
    add(true, "oatdata", Role::Rodata, 0, rodata);
    add(has_text, "oatexec", Role::Text, 0, if layout.sizes_oatexec { text } else { 0 });
    let (last_section, end) = if has_text { (Role::Text, text) } else { (Role::Rodata, rodata) };
    // dex2oat subtracts in 32 bits, which in ELF64 puts the last word of nothing 4 GiB away.
    let last_word = if wrapper.has_quirks { (end as u32).wrapping_sub(4).into() } else { end - 4 };
    add(true, "oatlastword", last_section, last_word, 4);

    if let Some((_, name)) = layout.rel_ro {
        let has_rel_ro = wrapper.rel_ro.is_some();
        let size = wrapper.rel_ro.as_ref().map_or(0, |data| data.len() as i64);
        add(has_rel_ro, name, Role::RelRo, 0, size);
        add(has_rel_ro, &format!("{name}lastword"), Role::RelRo, size - 4, 4);
        let has_app_image = has_rel_ro && wrapper.app_image_offset.is_some();
        let app_image = wrapper.app_image_offset.unwrap_or_default().into();
        add(has_app_image, &format!("{name}appimage"), Role::RelRo, app_image, app_image);
    }

    let (methods, roots, size) = match wrapper.bss {
        Some(bss) => (bss.methods.into(), bss.roots.into(), bss.size.into()),
        None => (0, 0, 0),
    };
    add(wrapper.bss.is_some(), "oatbss", Role::Bss, 0, roots);
    add(methods != roots, "oatbssmethods", Role::Bss, methods, roots - methods);
    add(roots != size, "oatbssroots", Role::Bss, roots, size - roots);
    add(wrapper.bss.is_some(), "oatbsslastword", Role::Bss, size - 4, 4);
    add(dex > 0, "oatdex", Role::Dex, 0, 0);
    add(dex > 0, "oatdexlastword", Role::Dex, dex - 4, 4);
    symbols
}

/// The size of one of the four dynamic sections in a file with these symbols.
pub(super) fn section_size(blueprint: &Blueprint<'_>, role: Role, symbols: &[Symbol]) -> usize {
    let encoder = encoder_for(blueprint);
    // Each table starts with a null symbol, or an empty string.
    let count = 1 + symbols.len();
    match role {
        Role::Dynstr => {
            let names: usize = symbols.iter().map(|symbol| symbol.name.len() + 1).sum();
            1 + names + blueprint.wrapper.soname.len() + 1
        }
        Role::Dynsym => count * encoder.sym_size() as usize,
        Role::Hash => 4 * (2 + bucket_count(blueprint) + count),
        _ => DYNAMIC_ENTRIES * encoder.dyn_size() as usize,
    }
}

/// Where the dynamic sections, from `start` on, would end if the file had every symbol.
pub(super) fn end_of_reserved_room(blueprint: &Blueprint<'_>, start: u64) -> u64 {
    let symbols = possible(blueprint, Sizes::default());
    let word = encoder_for(blueprint).address_size();
    let mut end = start;
    for (role, alignment) in
        [(Role::Dynstr, 1), (Role::Dynsym, word), (Role::Hash, 4), (Role::Dynamic, word)]
    {
        end = end.next_multiple_of(alignment) + section_size(blueprint, role, &symbols) as u64;
    }
    end
}
