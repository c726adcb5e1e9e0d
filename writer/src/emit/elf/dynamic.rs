//! The dynamic sections, through which ART finds the parts of a loaded file.

use object::elf;
use object::write::elf::Sym;

use super::plan::Plan;
use super::style::Role;
use super::symbols::Symbol;
use crate::contents::Put;
use crate::error::{Error, ErrorKind, Result};

/// The contents of the four sections.
pub(super) struct Sections {
    pub(super) dynstr: Vec<u8>,
    pub(super) dynsym: Vec<u8>,
    pub(super) hash: Vec<u8>,
    pub(super) dynamic: Vec<u8>,
}

pub(super) fn emit(plan: &Plan<'_>) -> Result<Sections> {
    let (mut dynstr, mut dynsym) = (vec![0], Vec::new());
    plan.encoder.null_symbol(&mut dynsym);
    for symbol in &plan.symbols {
        plan.encoder.symbol(&mut dynsym, &entry_of(plan, symbol, dynstr.len()));
        dynstr.extend(symbol.name.bytes().chain([0]));
    }
    let soname_at = dynstr.len();
    dynstr.extend(plan.blueprint.wrapper.soname.iter().chain(&[0]));

    let names: Vec<&str> = plan.symbols.iter().map(|symbol| symbol.name.as_str()).collect();
    let hash = hash_table(&names, plan.style.hash_buckets);
    let dynamic = dynamic_entries(plan, dynstr.len(), soname_at)?;
    Ok(Sections { dynstr, dynsym, hash, dynamic })
}

/// What `object` finds wrong with a structure that it is to write.
pub(super) fn unwritable(error: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Unsupported, format_args!("ELF wrapper: {error}"))
}

fn entry_of(plan: &Plan<'_>, symbol: &Symbol, name_at: usize) -> Sym {
    // dex2oat once counted on an empty .text having no section header.
    let is_miscounted = plan.blueprint.wrapper.has_quirks
        && symbol.section == Role::Bss
        && plan.sizes.text == 0
        && !plan.style.keeps_empty_text;
    let section_address = plan.address(symbol.section).unwrap_or_default();
    Sym {
        section: plan.index(symbol.section).map(|index| index - u32::from(is_miscounted)),
        st_name: name_at as u32,
        st_info: elf::SymbolInfo::new(elf::STB_GLOBAL, elf::STT_OBJECT),
        st_value: section_address.get().wrapping_add_signed(symbol.offset),
        st_size: symbol.size,
        st_other: Default::default(),
        st_shndx: Default::default(),
    }
}

fn dynamic_entries(plan: &Plan<'_>, dynstr_size: usize, soname_at: usize) -> Result<Vec<u8>> {
    let address = |role: Role| plan.address(role).unwrap_or_default().get();
    let mut out = Vec::new();
    for &tag in plan.style.dynamic_tags {
        let value = match tag {
            elf::DT_HASH => address(Role::Hash),
            elf::DT_STRTAB => address(Role::Dynstr),
            elf::DT_SYMTAB => address(Role::Dynsym),
            elf::DT_SYMENT => plan.encoder.sym_size(),
            elf::DT_STRSZ => dynstr_size as u64,
            elf::DT_SONAME => soname_at as u64,
            _ => 0,
        };
        plan.encoder.dynamic(&mut out, tag, value).map_err(unwritable)?;
    }
    Ok(out)
}

/// Two counts, each bucket's first symbol, and for each symbol the next in its bucket. Unlike a
/// linker, ART appends each symbol to the end of its chain.
fn hash_table(names: &[&str], bucket_count: usize) -> Vec<u8> {
    // Symbol 0 is the null symbol, which also ends a chain.
    let symbol_count = 1 + names.len();
    let mut links = vec![0; bucket_count + symbol_count];
    for (name, index) in names.iter().zip(1..) {
        let mut slot = elf::hash(name.as_bytes()) as usize % bucket_count;
        while links[slot] != 0 {
            slot = bucket_count + links[slot];
        }
        links[slot] = index;
    }
    let mut table = Vec::new();
    for word in [bucket_count, symbol_count].into_iter().chain(links) {
        table.put_usize(word);
    }
    table
}

#[cfg(test)]
mod tests {
    /// The words are those that Android 4.4's writer spells out.
    #[test]
    fn one_bucket_chains_the_symbols_in_order() {
        let table = super::hash_table(&["oatdata", "oatexec", "oatlastword"], 1);
        assert_eq!(table, [1_u32, 4, 1, 0, 2, 3, 0].map(u32::to_le_bytes).as_flattened());
    }
}
