//! What every encoding of the maps must be able to tell.

use super::safepoint::{Inlined, Location};
use crate::base::Result;

/// A bit of a stack mask stands for a slot of this many bytes.
pub(super) const STACK_SLOT: u32 = 4;

/// The cheap part of a safepoint, which is enough to search for one.
#[derive(Clone, Copy)]
pub(super) struct Row {
    pub(super) native_pc: u32,
    pub(super) dex_pc: Option<u32>,
    pub(super) is_catch: bool,
}

/// The safepoints of one method, in the order stored. `index` is a position in [`Rows::all`].
pub(super) trait Rows {
    fn all(&self) -> Result<Vec<Row>>;

    fn references(&self, index: u32, row: Row) -> Result<Vec<Location>>;

    fn inlined(&self, _index: u32) -> Result<Vec<Inlined>> {
        Ok(Vec::new())
    }
}

/// The locations that the set bits of a register mask and of a stack mask stand for.
pub(super) fn locations(register_mask: u32, stack_slots: &[u32]) -> Vec<Location> {
    let registers = (0..32).filter(|bit| register_mask >> bit & 1 == 1).map(Location::Register);
    let slots = stack_slots.iter().map(|slot| Location::Stack(slot.wrapping_mul(STACK_SLOT)));
    registers.chain(slots).collect()
}

/// Android 7 to 9 do not mark the rows of catch blocks, but put them after the others, which rise.
pub(super) fn mark_catch_blocks(rows: &mut [Row]) {
    if let Some(last) = rows.windows(2).position(|pair| pair[1].native_pc < pair[0].native_pc) {
        for row in &mut rows[last + 1..] {
            row.is_catch = true;
        }
    }
}
