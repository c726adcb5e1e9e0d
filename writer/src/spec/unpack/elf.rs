//! The `[elf]` table, with the sections that travel as they are.

use object::elf::SHT_PROGBITS;

use super::out::Unpacked;
use crate::blueprint::Blueprint;
use crate::blueprint::wrapper::{Addresses, Bss, BuildId, Section, Wrapper};
use crate::contents::Contents;
use crate::spec::defaults;
use crate::spec::values::{bytes_to_toml, hex_to_toml};

/// What the table depends on beside the wrapper.
pub(super) struct Computed {
    /// The build ID, if it is kept and is not what the contents give.
    pub(super) foreign_build_id: Option<[u8; 20]>,
    /// The room that the VDEX at hand would get.
    pub(super) dex_size: u32,
}

pub(super) fn write<'m>(blueprint: &'m Blueprint<'m>, computed: &Computed, out: &mut Unpacked<'m>) {
    let (wrapper, default) =
        (&blueprint.wrapper, defaults::wrapper(blueprint.layout, blueprint.isa));
    out.line("\n[elf]");
    out.field("soname", bytes_to_toml(&wrapper.soname));
    write_numbers(wrapper, &default, computed, out);
    write_switches(wrapper, &default, computed, out);
    write_loaded_sections(wrapper, out);
    write_leftovers(wrapper, out);
    for (number, section) in wrapper.sections.iter().enumerate() {
        write_section(section, number, out);
    }
}

fn write_numbers(
    wrapper: &Wrapper<'_>,
    default: &Wrapper<'_>,
    computed: &Computed,
    out: &mut Unpacked<'_>,
) {
    if wrapper.is_64 != default.is_64 {
        out.field("bits", if wrapper.is_64 { 64 } else { 32 });
    }
    out.hex_unless("flags", wrapper.flags, default.flags);
    out.hex_unless("page_size", wrapper.page_size as u64, default.page_size as u64);
    out.hex_unless("base_address", wrapper.base_address, default.base_address);
    if let Some(size) = wrapper.dex_size {
        out.hex_unless("dex_size", size, computed.dex_size);
    }
}

fn write_switches(
    wrapper: &Wrapper<'_>,
    default: &Wrapper<'_>,
    computed: &Computed,
    out: &mut Unpacked<'_>,
) {
    if wrapper.has_quirks {
        out.field("dex2oat_quirks", true);
    }
    if wrapper.sizes_symbols != default.sizes_symbols {
        out.field("symbol_sizes", wrapper.sizes_symbols);
    }
    let has_build_id = wrapper.build_id != BuildId::None;
    if let Some(id) = computed.foreign_build_id {
        out.field("build_id", hex_to_toml(&id));
    } else if has_build_id != (default.build_id != BuildId::None) {
        out.field("build_id", has_build_id);
    }
}

/// rel.ro and .bss.
fn write_loaded_sections<'m>(wrapper: &'m Wrapper<'_>, out: &mut Unpacked<'m>) {
    if let Some(data) = &wrapper.rel_ro {
        out.file("rel_ro", "rel-ro.bin", Contents::of(&**data));
    }
    if let Some(offset) = wrapper.app_image_offset {
        out.hex("app_image_offset", offset);
    }
    if let Some(bss) = wrapper.bss {
        out.field("bss", bss_to_toml(bss));
    }
}

/// The wrapper has where each part starts, and a spec its size.
fn bss_to_toml(bss: Bss) -> String {
    let (arrays, methods, roots) = (bss.methods, bss.roots - bss.methods, bss.strings - bss.roots);
    let strings = match bss.size - bss.strings {
        0 => String::new(),
        size => format!(", strings = {size}"),
    };
    format!("{{ arrays = {arrays}, methods = {methods}, roots = {roots}{strings} }}")
}

/// What no loader looks at.
fn write_leftovers<'m>(wrapper: &'m Wrapper<'_>, out: &mut Unpacked<'m>) {
    if let Some(Addresses { text, dex }) = wrapper.debug_addresses
        && wrapper.has_debug_sections()
    {
        let dex = dex.map(|dex| format!(", dex = {dex}")).unwrap_or_default();
        let value = format!("{{ text = {text}{dex} }} # It is shifted if these move.");
        out.field("debug_info_for", value);
    }
    if !wrapper.names_slack.is_empty() {
        out.field("names_slack", hex_to_toml(&wrapper.names_slack));
    }
    out.file_unless_empty("trailer", "trailer.bin", Contents::of(&*wrapper.trailer));
}

fn write_section<'m>(section: &'m Section<'_>, number: usize, out: &mut Unpacked<'m>) {
    out.line("\n[[elf.section]]");
    out.field("name", bytes_to_toml(&section.name));
    if let Some(link) = &section.link {
        out.field("link", bytes_to_toml(link));
    }
    out.hex_unless("type", section.kind, SHT_PROGBITS.0);
    out.hex_unless("flags", section.flags, 0);
    out.hex_unless("info", section.info, 0);
    out.hex_unless("alignment", section.alignment, 1);
    out.hex_unless("entry_size", section.entry_size, 0);
    let (data, slack) = (Contents::of(&*section.data), Contents::of(&*section.slack));
    out.file_unless_empty("file", format_args!("section{number}.bin"), data);
    out.file_unless_empty("slack", format_args!("section{number}-slack.bin"), slack);
}
