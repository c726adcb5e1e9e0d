//! Type lookup tables: the hash table that leads from a descriptor to its class.

use oattool_dex::Dex;

use super::layout::LookupForm;
use crate::error::{Error, Result};
use crate::limits::{MAX_CLASS_NAME_BYTES, MAX_CLASSES_PER_DEX};

/// The size of the table for a DEX with this many classes; 0 if it gets none.
pub fn table_size(class_count: usize) -> usize {
    match class_count {
        1..MAX_CLASSES_PER_DEX => 8 * class_count.next_power_of_two(),
        _ => 0,
    }
}

#[derive(Clone, Copy, Default)]
struct Slot {
    string_offset: u32,
    hash: u32,
    class: u32,
    distance: u32,
}

/// Builds the table exactly as ART does.
pub fn build_table(form: LookupForm, dex: &Dex<'_>) -> Result<Vec<u8>> {
    let size = table_size(dex.class_count() as usize) / 8;
    if size == 0 {
        return Ok(Vec::new());
    }
    let mask = size - 1;
    let mut slots: Vec<Option<Slot>> = vec![None; size];
    let mut colliding = Vec::new();
    let mut hashed_bytes = 0;
    for class in 0..dex.class_count() {
        let definition = dex.class(class)?;
        let descriptor = definition.descriptor()?;
        hashed_bytes += descriptor.len();
        if hashed_bytes > MAX_CLASS_NAME_BYTES {
            return Err(Error::new("the class names of a DEX add up to more than 64 MiB"));
        }
        let hash = descriptor
            .iter()
            .fold(0u32, |hash, &byte| hash.wrapping_mul(31).wrapping_add(byte.into()));
        let slot =
            Slot { string_offset: definition.descriptor_offset()?, hash, class, distance: 0 };
        match &mut slots[hash as usize & mask] {
            Some(_) => colliding.push(slot),
            free => *free = Some(slot),
        }
    }

    // Remembered tails and a set of free slots keep this fast when all names collide.
    let mut tails: Vec<usize> = (0..size).collect();
    let mut free: std::collections::BTreeSet<usize> =
        (0..size).filter(|&at| slots[at].is_none()).collect();
    for slot in colliding {
        let tail = &mut tails[slot.hash as usize & mask];
        let Some(&at) = free.range(*tail..).next().or(free.first()) else {
            break;
        };
        free.remove(&at);
        if let Some(previous) = &mut slots[*tail] {
            previous.distance = (at.wrapping_sub(*tail) & mask) as u32;
        }
        slots[at] = Some(slot);
        *tail = at;
    }

    let encode = |slot: Option<Slot>| {
        let slot = slot.unwrap_or_default();
        let tagged = slot.hash & !(mask as u32) | slot.class;
        let data = match form {
            LookupForm::Halves => tagged & 0xffff | slot.distance << 16,
            LookupForm::Packed => tagged << size.trailing_zeros() | slot.distance,
        };
        [slot.string_offset, data]
    };
    Ok(slots.into_iter().flat_map(encode).flat_map(u32::to_le_bytes).collect())
}
