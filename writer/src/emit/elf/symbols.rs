//! The dynamic symbols of a file, and the room that the dynamic sections need for them. All of
//! this is known before anything is placed.

use super::style::{Role, Style, encoder_for};
use crate::blueprint::Blueprint;
use crate::blueprint::wrapper::Bss;

/// The size of a symbol that marks the last word of a section.
const WORD: i64 = 4;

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
    is_present: bool,
}

/// The symbols of this file.
pub(super) fn present(blueprint: &Blueprint<'_>, sizes: Sizes) -> Vec<Symbol> {
    let mut symbols = possible(blueprint, sizes);
    symbols.retain(|symbol| symbol.is_present);
    symbols
}

/// All the symbols that a file of this version can have, in their order.
fn possible(blueprint: &Blueprint<'_>, sizes: Sizes) -> Vec<Symbol> {
    let mut list = List { blueprint, symbols: Vec::new() };
    list.add_data_and_code(sizes.rodata as i64, sizes.text as i64);
    list.add_rel_ro();
    list.add_bss();
    list.add_dex(sizes.dex as i64);
    list.symbols
}

struct List<'b, 'a> {
    blueprint: &'b Blueprint<'a>,
    symbols: Vec<Symbol>,
}

impl List<'_, '_> {
    fn add_data_and_code(&mut self, rodata: i64, text: i64) {
        let wrapper = &self.blueprint.wrapper;
        let has_text = text > 0 || Style::of(self.blueprint).keeps_empty_text;
        self.add(true, "oatdata", Role::Rodata, 0, rodata);
        self.add(has_text, "oatexec", Role::Text, 0, if wrapper.sizes_symbols { text } else { 0 });

        let (section, end) = if has_text { (Role::Text, text) } else { (Role::Rodata, rodata) };
        // dex2oat subtracts in 32 bits, which in ELF64 puts the last word of nothing 4 GiB away.
        let last_word = if wrapper.has_quirks { ((end - WORD) as u32).into() } else { end - WORD };
        self.add(true, "oatlastword", section, last_word, WORD);
    }

    fn add_rel_ro(&mut self) {
        let Some((_, name)) = self.blueprint.layout.elf.rel_ro else { return };
        let wrapper = &self.blueprint.wrapper;
        let has_section = wrapper.rel_ro.is_some();
        let size = wrapper.rel_ro.as_ref().map_or(0, |data| data.len() as i64);
        self.add(has_section, name, Role::RelRo, 0, size);
        self.add(has_section, &format!("{name}lastword"), Role::RelRo, size - WORD, WORD);

        // dex2oat gives this one its offset for a size.
        let has_app_image = has_section && wrapper.app_image_offset.is_some();
        let offset = wrapper.app_image_offset.unwrap_or_default().into();
        self.add(has_app_image, &format!("{name}appimage"), Role::RelRo, offset, offset);
    }

    /// A part of .bss that is empty has no symbol.
    fn add_bss(&mut self) {
        let has_section = self.blueprint.wrapper.bss.is_some();
        let Bss { size, methods, roots, strings } = self.blueprint.wrapper.bss.unwrap_or_default();
        let [size, methods, roots, strings] = [size, methods, roots, strings].map(i64::from);
        self.add(has_section, "oatbss", Role::Bss, 0, roots);
        self.add(methods < roots, "oatbssmethods", Role::Bss, methods, roots - methods);
        self.add(roots < size, "oatbssroots", Role::Bss, roots, size - roots);
        if self.blueprint.layout.elf.marks_bss_strings || strings < size {
            self.add(strings < size, "oatbssstrings", Role::Bss, strings, size - strings);
        }
        self.add(has_section, "oatbsslastword", Role::Bss, size - WORD, WORD);
    }

    fn add_dex(&mut self, size: i64) {
        if self.blueprint.layout.elf.has_dex_section || size > 0 {
            let stated_size = if self.blueprint.wrapper.sizes_symbols { size } else { 0 };
            self.add(size > 0, "oatdex", Role::Dex, 0, stated_size);
            self.add(size > 0, "oatdexlastword", Role::Dex, size - WORD, WORD);
        }
    }

    fn add(&mut self, is_present: bool, name: &str, section: Role, offset: i64, size: i64) {
        let (name, size) = (name.to_owned(), size as u64);
        self.symbols.push(Symbol { name, section, offset, size, is_present });
    }
}

/// The size and the natural alignment of a section.
pub(super) struct Extent {
    pub(super) size: u64,
    pub(super) alignment: u64,
}

/// That of one of the four dynamic sections, in a file with these symbols.
pub(super) fn extent(blueprint: &Blueprint<'_>, role: Role, symbols: &[Symbol]) -> Extent {
    let (encoder, style) = (encoder_for(blueprint), Style::of(blueprint));
    // Each table starts with a null symbol, or an empty string.
    let count = 1 + symbols.len() as u64;
    let (size, alignment) = match role {
        Role::Dynstr => {
            let names: usize = symbols.iter().map(|symbol| symbol.name.len() + 1).sum();
            ((1 + names + blueprint.wrapper.soname.len() + 1) as u64, 1)
        }
        Role::Dynsym => (count * encoder.sym_size(), encoder.address_size()),
        Role::Hash => (4 * (2 + style.hash_buckets as u64 + count), 4),
        _ => (style.dynamic_tags.len() as u64 * encoder.dyn_size(), encoder.address_size()),
    };
    Extent { size, alignment }
}

/// Where the dynamic sections, from `start` on, would end if the file had every symbol.
pub(super) fn end_of_reserved_room(blueprint: &Blueprint<'_>, start: u64) -> u64 {
    let symbols = possible(blueprint, Sizes::default());
    let mut end = start;
    for &role in Style::of(blueprint).before_oat {
        let Extent { size, alignment } = extent(blueprint, role, &symbols);
        end = end.next_multiple_of(alignment) + size;
    }
    end
}
