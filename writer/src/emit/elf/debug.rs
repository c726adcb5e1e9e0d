//! Keeping debug sections true when the code moves. Symbols and unwind tables are shifted; what
//! else holds addresses is dropped.

use std::io::Write;

use lzma_rust2::{CheckType, XzOptions, XzWriter};
use oattool_reader::Compression;
use oattool_reader::internal::{Elf, word};
use object::pod::slice_from_all_bytes_mut;
use object::{LittleEndian as Le, elf};

use crate::blueprint::lossy;
use crate::blueprint::wrapper::{Addresses, Section, Wrapper, holds_addresses};
use crate::warning::{WarningKind, Warnings};

const MOST_UNPACKED: usize = 256 << 20;

/// The wrapper's sections for a file whose code and VDEX have moved from `old` to `new`.
pub(super) fn follow<'m>(
    wrapper: &'m Wrapper<'_>,
    old: Addresses,
    new: Addresses,
    warnings: &mut Warnings,
) -> Vec<Section<'m>> {
    let shift = Shift { old, new, is_64: wrapper.is_64 };
    let mut kept: Vec<Section<'m>> = Vec::new();
    for section in &wrapper.sections {
        let mut section: Section<'m> = section.clone();
        if holds_addresses(&section.name) && shift.outer_section(&mut section).is_none() {
            let name = lossy(&section.name);
            warnings.add(
                WarningKind::Loss,
                format!("dropped {name}, whose addresses cannot follow the code"),
            );
        } else {
            kept.push(section);
        }
    }
    kept
}

/// Moves addresses. Its methods give `None` for a section of another kind, or a damaged one.
struct Shift {
    old: Addresses,
    new: Addresses,
    is_64: bool,
}

/// Shifts one field of every ELF structure in `$bytes`.
macro_rules! shift_fields {
    ($shift:ident, $bytes:expr, $narrow:ident, $wide:ident, $field:ident) => {
        if $shift.is_64 {
            for item in slice_from_all_bytes_mut::<elf::$wide<Le>>($bytes).ok()? {
                item.$field.set(Le, $shift.address(item.$field.get(Le)));
            }
        } else {
            for item in slice_from_all_bytes_mut::<elf::$narrow<Le>>($bytes).ok()? {
                item.$field.set(Le, $shift.address(item.$field.get(Le).into()) as u32);
            }
        }
    };
}

impl Shift {
    fn address(&self, address: u64) -> u64 {
        // .dex lies after .text, so it is asked first.
        let moves = [self.old.dex.zip(self.new.dex), Some((self.old.text, self.new.text))];
        for (old, new) in moves.into_iter().flatten() {
            if address >= old.get() {
                return (address - old.get()).wrapping_add(new.get());
            }
        }
        address
    }

    fn outer_section(&self, section: &mut Section<'_>) -> Option<()> {
        if *section.name == *b".gnu_debugdata" {
            section.data = self.mini_debug_info(&section.data)?.into();
            return Some(());
        }
        self.section(&section.name, section.data.to_mut())
    }

    fn section(&self, name: &[u8], data: &mut [u8]) -> Option<()> {
        match name {
            b".symtab" => shift_fields!(self, data, Sym32, Sym64, st_value),
            b".debug_frame" => self.debug_frame(data)?,
            b".debug_frame_hdr.android" => {
                // A header of two words, then pairs of an address and the offset of its FDE.
                for pair in data.get_mut(8..)?.chunks_exact_mut(8) {
                    self.in_place(&mut pair[..4]);
                }
            }
            _ => return None,
        }
        Some(())
    }

    /// Each entry has a length, a word that is all ones in a CIE, and in an FDE then an address.
    fn debug_frame(&self, data: &mut [u8]) -> Option<()> {
        let address_size = if self.is_64 { 8 } else { 4 };
        let mut at = 0;
        while at < data.len() {
            let (length, cie) = (word(data, at)?, word(data, at + 4)?);
            if cie != u32::MAX {
                self.in_place(data.get_mut(at + 8..at + 8 + address_size)?);
            }
            at = at.checked_add(length as usize)?.checked_add(4)?;
        }
        Some(())
    }

    /// Shifts an address of 4 or 8 bytes.
    fn in_place(&self, field: &mut [u8]) {
        let mut bytes = [0; 8];
        bytes[..field.len()].copy_from_slice(field);
        let shifted = self.address(u64::from_le_bytes(bytes)).to_le_bytes();
        field.copy_from_slice(&shifted[..field.len()]);
    }

    /// .gnu_debugdata is a small ELF file in xz.
    fn mini_debug_info(&self, packed: &[u8]) -> Option<Vec<u8>> {
        let original = Compression::Xz.unpack_at_most(packed, MOST_UNPACKED).ok()?;
        let inner = Elf::parse(&original).ok().filter(|inner| inner.is_64 == self.is_64)?;
        let mut file = original.clone();
        for section in &inner.sections {
            if holds_addresses(section.name) && !section.data.is_empty() {
                self.section(
                    section.name,
                    &mut file[section.offset.get()..][..section.data.len()],
                )?;
            }
        }
        let headers = &mut file[inner.section_table.start.get()..inner.section_table.end.get()];
        shift_fields!(self, headers, SectionHeader32, SectionHeader64, sh_addr);
        pack(&file)
    }
}

fn pack(file: &[u8]) -> Option<Vec<u8>> {
    // Android's unwinder knows no other check than CRC-32.
    let mut options = XzOptions::with_preset(1);
    options.set_check_sum_type(CheckType::Crc32);
    let mut writer = XzWriter::new(Vec::new(), options).ok()?;
    writer.write_all(file).ok()?;
    writer.finish().ok()
}

#[cfg(test)]
mod tests {
    use oattool_reader::Address;

    use super::*;

    fn shift() -> Shift {
        let at = |text, dex| Addresses { text: Address::new(text), dex: Some(Address::new(dex)) };
        Shift { old: at(0x2000, 0x5000), new: at(0x3000, 0x7000), is_64: false }
    }

    #[test]
    fn an_address_moves_with_the_section_that_it_is_in() {
        assert_eq!(
            [0x1fff, 0x2001, 0x5002].map(|at| shift().address(at)),
            [0x1fff, 0x3001, 0x7002]
        );
    }

    #[test]
    fn only_an_fde_has_an_address() {
        let frames = |address: u32| [8, u32::MAX, 0x2000, 8, 0, address].map(u32::to_le_bytes);
        let mut data = frames(0x2000);
        assert_eq!(shift().debug_frame(data.as_flattened_mut()), Some(()));
        assert_eq!(data, frames(0x3000));
        assert_eq!(shift().debug_frame(&mut data.as_flattened_mut()[..22]), None);
    }
}
