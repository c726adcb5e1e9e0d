//! The sections `.symtab` and `.strtab`.
//!
//! On ARM, *mapping symbols* tell a disassembler how to read the bytes from there on: `$t` as Thumb,
//! `$a` as ARM, `$x` as AArch64, and `$d` as data. Arm's "ELF for the Arm Architecture" defines them.

use oattool_reader::internal::structure;
use oattool_reader::{Isa, Oat};
use object::elf;

use super::functions::Function;
use crate::blueprint::wrapper::Section;
use crate::contents::{Put, refuse_if_too_large};
use crate::error::Result;

/// How the string table starts, and where in that each name lies.
const FIRST_NAMES: &[u8] = b"\0$d\0$t\0$a\0$x\0";
const DATA: u32 = 1;
const THUMB: u32 = 4;
const ARM: u32 = 7;
const AARCH64: u32 = 10;

/// `st_info`: the binding in the high nibble, and the type in the low one.
const LOCAL_LABEL: u8 = 0x00;
const GLOBAL_FUNCTION: u8 = 0x12;

pub(super) struct SymbolTable {
    isa: Isa,
    is_64: bool,
    text_section: u16,
    names: Vec<u8>,
    labels: Vec<Symbol>,
    functions: Vec<Symbol>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Symbol {
    value: u64,
    name: u32,
    size: u32,
}

impl SymbolTable {
    pub(super) fn new(oat: &Oat<'_>) -> Self {
        let elf = &structure(oat).elf;
        let text = elf.sections.iter().position(|section| section.name == b".text");
        Self {
            isa: oat.isa(),
            is_64: elf.is_64,
            // The null section is not in the list.
            text_section: text.map_or(0, |index| index as u16 + 1),
            names: FIRST_NAMES.to_vec(),
            labels: Vec::new(),
            functions: Vec::new(),
        }
    }

    pub(super) fn add(&mut self, function: &Function) -> Result<()> {
        let (start, name) = (function.start.get(), self.names.len() as u32);
        let value = start | u64::from(function.is_thumb);
        self.functions.push(Symbol { value, name, size: function.size });
        // A NUL in a hostile name merely ends it early.
        self.names.extend_from_slice(function.name.as_bytes());
        self.names.push(0);

        let code_label = match self.isa {
            Isa::Arm if function.is_thumb => Some(THUMB),
            Isa::Arm => Some(ARM),
            Isa::Arm64 => Some(AARCH64),
            _ => None,
        };
        if let Some(name) = code_label {
            if function.header_size > 0 {
                let value = start.saturating_sub(function.header_size.into());
                self.labels.push(Symbol { value, name: DATA, size: 0 });
            }
            self.labels.push(Symbol { value: start, name, size: 0 });
        }
        refuse_if_too_large(self.names.len())
    }

    pub(super) fn into_sections(mut self) -> [Section<'static>; 2] {
        // Methods that share their code have added the same labels.
        self.labels.sort_unstable_by_key(|label| label.value);
        self.labels.dedup();

        // The null symbol comes first, and local symbols before global ones.
        let entry_size = if self.is_64 { 24 } else { 16 };
        let first_global = 1 + self.labels.len();
        let mut data = Vec::with_capacity((first_global + self.functions.len()) * entry_size);
        data.resize(entry_size, 0);
        for label in &self.labels {
            self.put(&mut data, label, LOCAL_LABEL);
        }
        for function in &self.functions {
            self.put(&mut data, function, GLOBAL_FUNCTION);
        }

        let strings = Section {
            name: b".strtab".into(),
            kind: elf::SHT_STRTAB.0,
            flags: 0,
            link: None,
            info: 0,
            alignment: 1,
            entry_size: 0,
            data: self.names.into(),
            slack: Default::default(),
        };
        let symbols = Section {
            name: b".symtab".into(),
            kind: elf::SHT_SYMTAB.0,
            link: Some(strings.name.clone()),
            info: first_global as u32,
            alignment: if self.is_64 { 8 } else { 4 },
            entry_size: entry_size as u64,
            data: data.into(),
            slack: Default::default(),
            ..strings
        };
        [symbols, strings]
    }

    fn put(&self, out: &mut Vec<u8>, symbol: &Symbol, info: u8) {
        let [section_low, section_high] = self.text_section.to_le_bytes();
        let kind_and_section = [info, 0, section_low, section_high];
        out.put_u32(symbol.name);
        if self.is_64 {
            out.extend_from_slice(&kind_and_section);
            out.extend_from_slice(&symbol.value.to_le_bytes());
            out.extend_from_slice(&u64::from(symbol.size).to_le_bytes());
        } else {
            out.put_u32(symbol.value as u32);
            out.put_u32(symbol.size);
            out.extend_from_slice(&kind_and_section);
        }
    }
}
