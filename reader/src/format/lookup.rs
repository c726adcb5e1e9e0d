//! Type lookup tables: the hash table that leads from a descriptor to its class.
//!
//! Follows ART's `libdexfile/dex/type_lookup_table.cc`.

use std::collections::BTreeSet;

use oattool_dex::Dex;

use super::layout::LookupForm;
use crate::base::Result;
use crate::base::error::bail;
use crate::base::limits::{MAX_CLASS_NAME_BYTES, MAX_CLASSES_PER_DEX};

/// A slot is two words: the offset of the class's name in the DEX, then hash, class and distance.
const SLOT_SIZE: usize = 8;

/// The size of the table for a DEX with this many classes; 0 if it gets none.
pub fn table_size(class_count: usize) -> usize {
    match class_count {
        1..MAX_CLASSES_PER_DEX => SLOT_SIZE * class_count.next_power_of_two(),
        _ => 0,
    }
}

#[derive(Clone, Copy, Default)]
struct Slot {
    string_offset: u32,
    hash: u32,
    class: u32,
    /// How many slots further on the next class of the same chain is.
    distance: u32,
}

/// Builds the table exactly as ART does.
pub fn build_table(form: LookupForm, dex: &Dex<'_>) -> Result<Vec<u8>> {
    let slot_count = table_size(dex.class_count() as usize) / SLOT_SIZE;
    if slot_count == 0 {
        return Ok(Vec::new());
    }
    let mut table = Vec::with_capacity(slot_count * SLOT_SIZE);
    for slot in place(hash_classes(dex)?, slot_count) {
        let slot = slot.unwrap_or_default();
        // The low bits of the hash follow from the slot's position, so the class takes their place.
        let tagged = slot.hash & !(slot_count as u32 - 1) | slot.class;
        let packed = match form {
            LookupForm::Halves => tagged & 0xffff | slot.distance << 16,
            LookupForm::Packed => tagged << slot_count.trailing_zeros() | slot.distance,
        };
        table.extend(slot.string_offset.to_le_bytes());
        table.extend(packed.to_le_bytes());
    }
    Ok(table)
}

/// Whether `stored` starts with a table for the class names of `dex`, in their order. Where the names
/// lie does not count, so this holds for a DEX in any layout.
pub fn has_same_classes(form: LookupForm, stored: &[u8], dex: &Dex<'_>) -> Result<bool> {
    let built = build_table(form, dex)?;
    let mut slots = stored.chunks_exact(SLOT_SIZE).zip(built.chunks_exact(SLOT_SIZE));
    Ok(stored.len() >= built.len() && slots.all(|(stored, built)| stored[4..] == built[4..]))
}

fn hash_classes(dex: &Dex<'_>) -> Result<Vec<Slot>> {
    let mut slots = Vec::new();
    let mut hashed_bytes = 0;
    for class in 0..dex.class_count() {
        let definition = dex.class(class)?;
        let descriptor = definition.descriptor()?;
        hashed_bytes += descriptor.len();
        if hashed_bytes > MAX_CLASS_NAME_BYTES {
            bail!(LimitExceeded, "the class names of a DEX add up to more than 64 MiB");
        }
        let mut hash: u32 = 0;
        for &byte in descriptor {
            hash = hash.wrapping_mul(31).wrapping_add(byte.into());
        }
        slots.push(Slot {
            string_offset: definition.descriptor_offset()?,
            hash,
            class,
            distance: 0,
        });
    }
    Ok(slots)
}

/// First every class whose own slot is free takes it. Each of the others then takes the first free
/// slot after the tail of its chain.
fn place(classes: Vec<Slot>, slot_count: usize) -> Vec<Option<Slot>> {
    let mask = slot_count - 1;
    let mut slots: Vec<Option<Slot>> = vec![None; slot_count];
    let mut colliding = Vec::new();
    for class in classes {
        match &mut slots[class.hash as usize & mask] {
            Some(_) => colliding.push(class),
            free => *free = Some(class),
        }
    }

    // Remembered tails and a set of free slots keep this fast when all names collide.
    let mut tails: Vec<usize> = (0..slot_count).collect();
    let mut free: BTreeSet<usize> = (0..slot_count).filter(|&at| slots[at].is_none()).collect();
    for class in colliding {
        let tail = &mut tails[class.hash as usize & mask];
        let Some(&at) = free.range(*tail..).next().or(free.first()) else {
            break;
        };
        free.remove(&at);
        if let Some(previous) = &mut slots[*tail] {
            previous.distance = (at.wrapping_sub(*tail) & mask) as u32;
        }
        slots[at] = Some(class);
        *tail = at;
    }
    slots
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_class_that_collides_never_takes_the_slot_of_a_later_one() {
        let class = |class, hash| Slot { class, hash, ..Slot::default() };
        // Classes 0 and 1 want slot 3; class 2 wants slot 0, where class 1 would wrap around to.
        let slots = place(vec![class(0, 3), class(1, 7), class(2, 4)], 4);
        let placed: Vec<_> = slots.iter().map(|slot| slot.map(|s| (s.class, s.distance))).collect();
        assert_eq!(placed, [Some((2, 0)), Some((1, 0)), None, Some((0, 2))]);
    }
}
