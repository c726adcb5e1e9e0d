//! What a blueprint keeps of a file's ELF wrapper.

use oattool_reader::Address;
use oattool_reader::internal::{self, Elf, Structure, trimmed_len};
use object::elf::SHT_NOBITS;

use crate::blueprint::wrapper::{
    Addresses, BUILD_ID, Bss, BuildId, NOTE_HEADER_SIZE, Section, Wrapper, is_always_computed,
};
use crate::error::Result;

pub(super) fn read<'a>(parts: &Structure<'a>) -> Result<Wrapper<'a>> {
    let elf = &parts.elf;
    let address = |name: &str| Some(Address::new(elf.section(name)?.address));
    let mut wrapper = Wrapper {
        is_64: elf.is_64,
        flags: elf.flags,
        page_size: elf.page_size.min(u32::MAX.into()) as usize,
        base_address: elf.base_address,
        soname: elf.soname.into(),
        has_quirks: elf.section(".dynsym").is_some_and(|symbols| symbols.info == 0),
        sizes_symbols: parts.layout().elf.sizes_oatexec || has_sized_symbols(elf),
        build_id: read_build_id(elf).map_or(BuildId::None, BuildId::Stored),
        rel_ro: None,
        app_image_offset: None,
        bss: read_bss(elf),
        dex_size: Some(elf.section(".dex").map_or(0, |dex| dex.size as u32)),
        sections: Vec::new(),
        debug_addresses: address(".text").map(|text| Addresses { text, dex: address(".dex") }),
        names_slack: elf
            .section(".shstrtab")
            .map_or(&[][..], |names| slack_after(parts, names))
            .into(),
        trailer: trailer(parts).into(),
    };
    let rel_ro = parts.layout().elf.rel_ro;
    if let Some((name, symbol)) = rel_ro
        && let Some(section) = elf.section(name)
    {
        wrapper.rel_ro = Some(section.data.into());
        wrapper.app_image_offset = offset_in(elf, section, &format!("{symbol}appimage"));
    }
    for section in &elf.sections {
        let is_computed = is_always_computed(section.name)
            || section.name == BUILD_ID.as_bytes() && wrapper.build_id != BuildId::None
            || rel_ro.is_some_and(|(name, _)| section.name == name.as_bytes());
        if !is_computed {
            wrapper.sections.push(other_section(parts, section));
        }
    }
    wrapper.check()?;
    Ok(wrapper)
}

fn has_sized_symbols(elf: &Elf<'_>) -> bool {
    elf.symbols
        .iter()
        .any(|symbol| matches!(symbol.name, b"oatexec" | b"oatdex") && symbol.size > 0)
}

fn read_build_id(elf: &Elf<'_>) -> Option<[u8; 20]> {
    elf.section(BUILD_ID)?.data.get(NOTE_HEADER_SIZE..)?.try_into().ok()
}

fn read_bss(elf: &Elf<'_>) -> Option<Bss> {
    let section = elf.section(".bss")?;
    // A part that is empty has no symbol, and starts where the next does.
    let size = section.size as u32;
    let strings = offset_in(elf, section, "oatbssstrings").unwrap_or(size);
    let roots = offset_in(elf, section, "oatbssroots").unwrap_or(strings);
    let methods = offset_in(elf, section, "oatbssmethods").unwrap_or(roots);
    Some(Bss { size, methods, roots, strings })
}

/// How far into `section` a dynamic symbol is, if the file has that symbol.
fn offset_in(elf: &Elf<'_>, section: &internal::Section<'_>, symbol: &str) -> Option<u32> {
    Some(elf.symbol(symbol)?.wrapping_sub(section.address) as u32)
}

fn other_section<'a>(parts: &Structure<'a>, section: &internal::Section<'a>) -> Section<'a> {
    // The list of sections lacks the null section, which is number 0.
    let linked = parts.elf.sections.get((section.link as usize).wrapping_sub(1));
    Section {
        name: section.name.into(),
        kind: section.kind,
        flags: section.flags,
        link: linked.map(|linked| linked.name.into()),
        info: section.info,
        alignment: section.alignment,
        entry_size: section.entry_size,
        data: section.data.into(),
        slack: slack_after(parts, section).into(),
    }
}

/// Whatever follows the last section and the section headers.
fn trailer<'a>(parts: &Structure<'a>) -> &'a [u8] {
    let mut end = parts.elf.section_table.end;
    for section in parts.elf.sections.iter().filter(|section| !section.data.is_empty()) {
        end = end.max(section.range().end);
    }
    &parts.file[end.get()..]
}

/// The bytes between `section` and what follows it, unless alignment explains them.
fn slack_after<'a>(parts: &Structure<'a>, section: &internal::Section<'a>) -> &'a [u8] {
    let elf = &parts.elf;
    if section.kind == SHT_NOBITS.0 {
        return &[];
    }
    let mut later = elf.sections.iter().skip_while(|other| !std::ptr::eq(*other, section)).skip(1);
    let (next_start, alignment) = match later.find(|next| next.kind != SHT_NOBITS.0) {
        Some(next) => (next.offset, next.alignment),
        None => (elf.section_table.start, if elf.is_64 { 8 } else { 4 }),
    };
    let gap = parts.file.get(section.range().end.get()..next_start.get()).unwrap_or_default();
    if (gap.len() as u64) < alignment { &gap[..trimmed_len(gap)] } else { gap }
}
