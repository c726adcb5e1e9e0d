//! Reverting the instructions of one method. Follows ART's `runtime/dex_to_dex_decompiler.cc`.

use crate::base::cursor::Cursor;
use crate::base::opcode::{
    self, CHECK_CAST, FIRST_QUICK, LAST_QUICK, NOP, RETURN_VOID, RETURN_VOID_QUICK,
};

/// 1 for each opcode that quickening leaves behind.
const IS_SITE: [u8; 256] = {
    let mut table = [0; 256];
    let mut opcode = 0;
    while opcode < 256 {
        table[opcode] =
            matches!(opcode as u8, NOP | RETURN_VOID_QUICK | FIRST_QUICK..=LAST_QUICK) as u8;
        opcode += 1;
    }
    table
};

/// Counts of instructions.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tally {
    pub(crate) reverted: usize,
    /// Still quickened.
    pub(crate) left: usize,
    /// Two `nop`s in a row, which is what a removed `check-cast` leaves.
    pub(crate) nop_pairs: usize,
}

/// What was recorded for one method. It is asked about each site in order.
pub(super) trait Table {
    /// The id that the quickened instruction at `pc` had.
    fn id(&mut self, pc: usize) -> Option<u16>;

    /// The register and type, if the opcode 0 at `pc` was a `check-cast`.
    fn check_cast(&mut self, pc: usize) -> Option<(u16, u16)>;
}

/// One `u16` for each site but `return-void`, and a second for a `check-cast`.
pub(super) struct Values<'a>(pub(super) &'a [u8]);

impl Table for Values<'_> {
    #[inline]
    fn id(&mut self, _: usize) -> Option<u16> {
        let (value, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        Some(u16::from_le_bytes(*value))
    }

    #[inline]
    fn check_cast(&mut self, pc: usize) -> Option<(u16, u16)> {
        let register = self.id(pc).filter(|&value| value != u16::MAX)?;
        Some((register, self.id(pc)?))
    }
}

/// LEB128 pairs of position and id.
pub(super) struct Pairs<'a> {
    pub(super) cursor: Cursor<'a>,
    pub(super) has_check_casts: bool,
}

impl Table for Pairs<'_> {
    #[inline]
    fn id(&mut self, pc: usize) -> Option<u16> {
        let mut pair = self.cursor;
        if pair.is_at_end() || pair.uleb().ok()? as usize != pc {
            return None;
        }
        let id = pair.uleb().ok()?.try_into().ok()?;
        self.cursor = pair;
        Some(id)
    }

    #[inline]
    fn check_cast(&mut self, pc: usize) -> Option<(u16, u16)> {
        self.has_check_casts.then(|| self.id(pc).zip(self.id(pc)))?
    }
}

/// Lists the offsets of the instructions that may have been quickened. Junk that runs past the
/// end of the method is left alone: obfuscators write it, and dex2oat does not touch such code.
// Apart from `revert`, so that this loop over every instruction has no branch that is hard to predict.
#[inline]
fn find_sites<'s>(code: &[u8], buffer: &'s mut Vec<usize>) -> &'s [usize] {
    if buffer.len() <= code.len() / 2 {
        buffer.resize(code.len() / 2 + 1, 0);
    }
    let (sites, mut count, mut at) = (&mut buffer[..], 0, 0);
    while let Some(&opcode) = code.get(at) {
        let size = match opcode {
            NOP => opcode::size_of_first(&code[at..]).unwrap_or(code.len() + 1),
            _ => opcode::SIZES[usize::from(opcode)].into(),
        };
        sites[count] = at;
        at += size;
        count += usize::from(IS_SITE[usize::from(opcode)] & u8::from(at <= code.len()));
    }
    &sites[..count]
}

/// Reverts what `table` allows. `buffer` is scratch space.
#[inline]
pub(super) fn revert(code: &mut [u8], table: &mut impl Table, buffer: &mut Vec<usize>) -> Tally {
    let (mut tally, mut pair_end) = (Tally::default(), 0);
    let mut sites = find_sites(code, buffer).iter();
    while let Some(&at) = sites.next() {
        let instruction = &mut code[at..];
        if let Some(original) = opcode::before_quickening(instruction[0]) {
            match table.id(at / 2) {
                Some(id) => {
                    instruction[0] = original;
                    instruction[2..4].copy_from_slice(&id.to_le_bytes());
                    tally.reverted += 1;
                }
                None => tally.left += 1,
            }
            continue;
        }
        if instruction[0] == RETURN_VOID_QUICK {
            instruction[0] = RETURN_VOID;
            tally.reverted += 1;
            continue;
        }
        // The table has an entry for every opcode 0, payloads included, so it is always asked.
        let cast = table.check_cast(at / 2);
        if !instruction.starts_with(&[0; 4]) {
            continue;
        }
        if let Some((register, type_id)) = cast {
            instruction[..2].copy_from_slice(&[CHECK_CAST, register as u8]);
            instruction[2..4].copy_from_slice(&type_id.to_le_bytes());
            tally.reverted += 1;
            // The second `nop` was part of it.
            sites.next();
        } else if at >= pair_end {
            tally.nop_pairs += 1;
            pair_end = at + 4;
        }
    }
    tally
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `iget-quick v1, v2, [obj+8]`, two `nop`s and `return-void-no-barrier`.
    const QUICKENED: [u8; 10] = [0xe3, 0x21, 8, 0, 0, 0, 0, 0, 0x73, 0];

    #[test]
    fn values_give_back_the_field_and_the_cast() {
        let mut code = QUICKENED;
        let tally = revert(&mut code, &mut Values(&[5, 0, 1, 0, 9, 0]), &mut Vec::new());
        assert_eq!(code, [0x52, 0x21, 5, 0, 0x1f, 1, 9, 0, 0x0e, 0]);
        assert_eq!((tally.reverted, tally.left, tally.nop_pairs), (3, 0, 0));
    }

    #[test]
    fn without_a_table_only_the_return_comes_back() {
        let mut code = QUICKENED;
        let tally = revert(&mut code, &mut Values(&[]), &mut Vec::new());
        assert_eq!(code, [0xe3, 0x21, 8, 0, 0, 0, 0, 0, 0x0e, 0]);
        assert_eq!((tally.reverted, tally.left, tally.nop_pairs), (1, 1, 1));
    }
}
