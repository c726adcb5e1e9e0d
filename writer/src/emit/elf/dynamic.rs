//! The dynamic sections, through which ART finds the parts of a loaded file.

use oattool_reader::internal::layout::ElfShape;
use object::elf;
use object::write::elf::Sym;

use super::plan::Plan;
use super::symbols::{DYNAMIC_ENTRIES, Role, Symbol, bucket_count};
use crate::contents::Put;
use crate::error::{Error, ErrorKind, Result};

/// The contents of the four sections.
#[derive(Default)]
pub(super) struct Sections {
    pub(super) dynstr: Vec<u8>,
    pub(super) dynsym: Vec<u8>,
    pub(super) hash: Vec<u8>,
    pub(super) dynamic: Vec<u8>,
}

pub(super) fn emit(plan: &Plan<'_>) -> Result<Sections> {
    let (encoder, symbols) = (plan.encoder, &plan.symbols);
    let address = |role: Role| plan.address(role).unwrap_or_default().get();
    let mut out = Sections {
        dynstr: vec![0],
        hash: hash_table(symbols, bucket_count(plan.blueprint)),
        ..Sections::default()
    };
    encoder.null_symbol(&mut out.dynsym);
    // dex2oat once counted on an empty .text having no section header.
    let miscounts_bss = plan.blueprint.wrapper.has_quirks && !plan.is_old() && plan.sizes.text == 0;
    for symbol in symbols {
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
    out.dynstr.extend(plan.blueprint.wrapper.soname.iter().chain(&[0]));

    let mut entries: [_; DYNAMIC_ENTRIES] = [
        (elf::DT_HASH, address(Role::Hash)),
        (elf::DT_STRTAB, address(Role::Dynstr)),
        (elf::DT_SYMTAB, address(Role::Dynsym)),
        (elf::DT_SYMENT, encoder.sym_size()),
        (elf::DT_STRSZ, out.dynstr.len() as u64),
        (elf::DT_SONAME, soname),
        (elf::DT_NULL, 0),
    ];
    if plan.shape() == ElfShape::FirstFixed {
        let [hash, strtab, symtab, syment, strsz, soname, null] = entries;
        entries = [soname, hash, symtab, syment, strtab, strsz, null];
    }
    for (tag, value) in entries {
        encoder.dynamic(&mut out.dynamic, tag, value).map_err(|error| {
            Error::new(ErrorKind::Unsupported, format_args!("ELF wrapper: {error}"))
        })?;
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
