//! The slots of .bss, in which the runtime caches what compiled code needs.
//!
//! Code loads a string, type or method from its slot, and asks the runtime to resolve it if the
//! slot is still empty. A *mapping* tells the runtime which slot to fill for which index of a DEX;
//! read backwards, it says what a slot holds. Follows ART's `runtime/index_bss_mapping.cc`.

use foldhash::HashMap;
use oattool_dex::{Dex, decode_mutf8};

use crate::base::cursor::word;
use crate::code::CalleeDex;
use crate::format::isa::isa_facts;
use crate::oat::Oat;

/// A slot for anything but a method holds a compressed reference.
const REFERENCE_SIZE: u32 = 4;

/// What a slot of .bss holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BssSlot {
    kind: &'static str,
    index: u32,
    name: Option<String>,
}

impl BssSlot {
    /// `method`, `type`, `public-type`, `package-type`, `string` or `method-type`.
    pub fn kind(&self) -> &'static str {
        self.kind
    }

    /// Its index among the DEX's ids of that kind.
    pub fn index(&self) -> u32 {
        self.index
    }

    /// The string itself, or the name of the type, method or signature, unless the DEX is damaged.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }
}

/// The slots of one file, by their offset in .bss.
pub(crate) struct BssSlots<'d>(HashMap<u32, Slot<'d>>);

#[derive(Clone, Copy)]
struct Slot<'d> {
    kind: &'static str,
    dex: Dex<'d>,
    index: u32,
}

impl<'d> BssSlots<'d> {
    /// Reads the mappings of each DEX that `find_dex` has. Without it, a mapping cannot be read,
    /// because the number of its ids decides how an entry is split.
    pub(crate) fn read(oat: &Oat<'_>, find_dex: impl Fn(CalleeDex) -> Option<Dex<'d>>) -> Self {
        let layout = oat.0.space.layout;
        let pointer_size = if isa_facts(oat.isa()).is_64 { 8 } else { 4 };
        let own = (0..).map(CalleeDex::Record).zip(oat.records().iter().map(|r| &r.0.bss_mappings));
        let boot = (0..).map(CalleeDex::BootClassPath).zip(oat.0.bcp_mappings.iter().flatten());

        let mut slots = HashMap::default();
        for (place, mappings) in own.chain(boot) {
            for (&kind, mapping) in layout.bss_kinds().iter().zip(mappings) {
                let Some(mapping) = mapping else { continue };
                let Some(dex) = find_dex(place) else { break };
                let (id_count, slot_size) = match kind {
                    "method" => (dex.method_id_count(), pointer_size),
                    "string" => (dex.string_id_count(), REFERENCE_SIZE),
                    "method-type" => (dex.proto_id_count(), REFERENCE_SIZE),
                    _ => (dex.type_id_count(), REFERENCE_SIZE),
                };
                let needed_bits = u32::BITS - id_count.saturating_sub(1).leading_zeros();
                let index_bits = layout.bss_index_bits.unwrap_or(needed_bits);
                for_each_slot(mapping, index_bits, slot_size, |offset, index| {
                    slots.insert(offset, Slot { kind, dex, index });
                });
            }
        }
        Self(slots)
    }

    pub(crate) fn at(&self, offset: u32) -> Option<BssSlot> {
        let Slot { kind, dex, index } = *self.0.get(&offset)?;
        let text = |bytes: &[u8]| decode_mutf8(bytes).into_owned();
        let name = match kind {
            "method" => dex.method_name(index).map(|name| name.to_string()),
            "string" => dex.string(index).map(text),
            "method-type" => dex.prototype(index),
            _ => dex.type_descriptor(index).map(text),
        };
        Some(BssSlot { kind, index, name: name.ok() })
    }
}

/// Gives `visit` the offset and the index of each slot.
///
/// After its count, a mapping has entries of two words. The first has an index in its low bits, and
/// the second that index's slot. The top bit of the first stands for the index before, the next bit
/// for the one before that, and so on; those that are set have the slots before.
fn for_each_slot(mapping: &[u8], index_bits: u32, slot_size: u32, mut visit: impl FnMut(u32, u32)) {
    for entry in mapping.get(4..).unwrap_or_default().chunks_exact(8) {
        let (Some(packed), Some(mut offset)) = (word(entry, 0), word(entry, 4)) else { return };
        let last = packed & !u32::MAX.unbounded_shl(index_bits);
        visit(offset, last);
        for distance in 1..=u32::BITS - index_bits {
            if packed >> (u32::BITS - distance) & 1 == 1 {
                offset = offset.wrapping_sub(slot_size);
                visit(offset, last.wrapping_sub(distance));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::for_each_slot;

    #[test]
    fn the_high_bits_of_an_entry_stand_for_the_indexes_before_it() {
        let mapping: Vec<u8> = [1, 0b101 << 29 | 20, 64u32].map(u32::to_le_bytes).concat();
        let mut slots = Vec::new();
        for_each_slot(&mapping, 5, 8, |offset, index| slots.push((offset, index)));
        assert_eq!(slots, [(64, 20), (56, 19), (48, 17)]);
    }
}
