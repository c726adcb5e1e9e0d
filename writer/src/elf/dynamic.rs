//! The dynamic sections, through which ART finds the parts of a loaded file.

use object::elf;
use object::write::elf::Sym;

use super::plan::{Plan, Role};
use crate::contents::Put;
use crate::error::{Error, Result};

const DYNAMIC_ENTRIES: u64 = 7;

struct Symbol {
    name: String,
    section: Role,
    /// From the start of the section; -4 for the last word of an empty one.
    offset: i64,
    size: u64,
}

/// The symbols of this file or, with `every`, all that a file of its version can have.
fn symbols(plan: &Plan<'_>, every: bool) -> Vec<Symbol> {
    let (wrapper, layout, sizes) = (&plan.model.wrapper, &plan.model.layout.elf, plan.sizes);
    let mut symbols = Vec::new();
    let mut add = |is_present: bool, name: &str, section: Role, offset: i64, size: i64| {
        symbols.extend((is_present || every).then(|| Symbol {
            name: name.to_owned(),
            section,
            offset,
            size: size as u64,
        }));
    };
    let (rodata, text, dex) = (sizes.rodata as i64, sizes.text as i64, sizes.dex as i64);
    let has_text = text > 0 || plan.is_old();
    add(true, "oatdata", Role::Rodata, 0, rodata);
    add(has_text, "oatexec", Role::Text, 0, if layout.sizes_oatexec { text } else { 0 });
    let (last_section, end) = if has_text { (Role::Text, text) } else { (Role::Rodata, rodata) };
    // dex2oat subtracts in 32 bits, which in ELF64 puts the last word of nothing 4 GiB away.
    let last_word = if wrapper.has_quirks { (end as u32).wrapping_sub(4).into() } else { end - 4 };
    add(true, "oatlastword", last_section, last_word, 4);

    if let Some((_, name)) = layout.rel_ro {
        let (is_present, size) =
            (wrapper.rel_ro.is_some(), wrapper.rel_ro.as_ref().map_or(0, |data| data.len() as i64));
        add(is_present, name, Role::RelRo, 0, size);
        add(is_present, &format!("{name}lastword"), Role::RelRo, size - 4, 4);
        let app_image = wrapper.app_image_offset.unwrap_or_default().into();
        add(
            is_present && wrapper.app_image_offset.is_some(),
            &format!("{name}appimage"),
            Role::RelRo,
            app_image,
            app_image,
        );
    }

    let (methods, roots, size) = wrapper
        .bss
        .map_or((0, 0, 0), |bss| (bss.methods.into(), bss.roots.into(), bss.size.into()));
    add(wrapper.bss.is_some(), "oatbss", Role::Bss, 0, roots);
    add(methods != roots, "oatbssmethods", Role::Bss, methods, roots - methods);
    add(roots != size, "oatbssroots", Role::Bss, roots, size - roots);
    add(wrapper.bss.is_some(), "oatbsslastword", Role::Bss, size - 4, 4);
    add(dex > 0, "oatdex", Role::Dex, 0, 0);
    add(dex > 0, "oatdexlastword", Role::Dex, dex - 4, 4);
    symbols
}

pub(super) fn symbol_names(plan: &Plan<'_>) -> Vec<String> {
    symbols(plan, false).into_iter().map(|symbol| symbol.name).collect()
}

fn bucket_count(plan: &Plan<'_>) -> usize {
    if plan.is_old() { 2 } else { 1 }
}

/// The size of one of the four sections in a file with these symbols.
pub(super) fn size(plan: &Plan<'_>, role: Role, names: &[String]) -> usize {
    let count = 1 + names.len();
    match role {
        Role::Dynstr => {
            1 + names.iter().map(|name| name.len() + 1).sum::<usize>()
                + plan.model.wrapper.soname.len()
                + 1
        }
        Role::Dynsym => count * plan.encoder.sym_size() as usize,
        Role::Hash => 4 * (2 + bucket_count(plan) + count),
        _ => (DYNAMIC_ENTRIES * plan.encoder.dyn_size()) as usize,
    }
}

/// Where the sections, from `start` on, would end if the file had every symbol.
pub(super) fn end_of_reserved_room(plan: &Plan<'_>, start: u64) -> u64 {
    let names: Vec<String> = symbols(plan, true).into_iter().map(|symbol| symbol.name).collect();
    let word = plan.encoder.address_size();
    let sections =
        [(Role::Dynstr, 1), (Role::Dynsym, word), (Role::Hash, 4), (Role::Dynamic, word)];
    sections.into_iter().fold(start, |end, (role, alignment)| {
        end.next_multiple_of(alignment) + size(plan, role, &names) as u64
    })
}

/// The contents of the four sections.
#[derive(Default)]
pub(super) struct Sections {
    pub(super) dynstr: Vec<u8>,
    pub(super) dynsym: Vec<u8>,
    pub(super) hash: Vec<u8>,
    pub(super) dynamic: Vec<u8>,
}

pub(super) fn emit(plan: &Plan<'_>) -> Result<Sections> {
    let (encoder, symbols) = (plan.encoder, symbols(plan, false));
    let address = |role: Role| plan.address(role).unwrap_or_default();
    let mut out = Sections {
        dynstr: vec![0],
        hash: hash_table(&symbols, bucket_count(plan)),
        ..Sections::default()
    };
    encoder.null_symbol(&mut out.dynsym);
    // dex2oat once counted on an empty .text having no section header.
    let miscounts_bss = plan.model.wrapper.has_quirks && !plan.is_old() && plan.sizes.text == 0;
    for symbol in &symbols {
        let miscount = u32::from(miscounts_bss && symbol.section == Role::Bss);
        let entry = Sym {
            section: plan.find(symbol.section).map(|(index, _)| index - miscount),
            st_name: out.dynstr.len() as u32,
            st_info: elf::SymbolInfo::new(elf::STB_GLOBAL, elf::STT_OBJECT),
            st_value: address(symbol.section).wrapping_add_signed(symbol.offset),
            st_size: symbol.size,
            st_other: Default::default(),
            st_shndx: Default::default(),
        };
        encoder.symbol(&mut out.dynsym, &entry);
        out.dynstr.extend(symbol.name.bytes().chain([0]));
    }
    let soname = out.dynstr.len() as u64;
    out.dynstr.extend(plan.model.wrapper.soname.iter().chain(&[0]));

    let entries: [_; DYNAMIC_ENTRIES as usize] = [
        (elf::DT_HASH, address(Role::Hash)),
        (elf::DT_STRTAB, address(Role::Dynstr)),
        (elf::DT_SYMTAB, address(Role::Dynsym)),
        (elf::DT_SYMENT, encoder.sym_size()),
        (elf::DT_STRSZ, out.dynstr.len() as u64),
        (elf::DT_SONAME, soname),
        (elf::DT_NULL, 0),
    ];
    for (tag, value) in entries {
        encoder
            .dynamic(&mut out.dynamic, tag, value)
            .map_err(|error| Error::new(format_args!("ELF wrapper: {error}")))?;
    }
    Ok(out)
}

/// Unlike a linker, ART appends each symbol to the end of its chain.
fn hash_table(symbols: &[Symbol], bucket_count: usize) -> Vec<u8> {
    let mut words = vec![0; bucket_count + 1 + symbols.len()];
    for (symbol, index) in symbols.iter().zip(1..) {
        let mut slot = elf::hash(symbol.name.as_bytes()) as usize % bucket_count;
        while words[slot] != 0 {
            slot = bucket_count + words[slot];
        }
        words[slot] = index;
    }
    let mut table = Vec::new();
    [bucket_count, 1 + symbols.len()]
        .into_iter()
        .chain(words)
        .for_each(|word| table.put_usize(word));
    table
}
