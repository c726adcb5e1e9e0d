//! The opcodes that each runtime gives to the instructions which it has optimised.

use super::opcode::{self, FIRST_QUICK, NOP};

/// Whose names the quickened opcodes get. Standard bytecode reads the same in each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// Android 6 and later, where 0x73 is `return-void-no-barrier`.
    #[default]
    Current,
    /// Android 4.4 and 5, where 0x73 is `return-void-barrier`.
    Android5,
    /// Dalvik, which has other instructions than ART from 0xe3 on.
    Dalvik,
}

/// Dalvik's opcodes from [`FIRST_QUICK`] on, each with one of ART's that has the same operands. Follows
/// `libdex/DexOpcodes.h`.
#[rustfmt::skip]
const OF_DALVIK: [(&str, u8); 29] = [
    ("iget-volatile", 0x52), ("iput-volatile", 0x59), ("sget-volatile", 0x60), ("sput-volatile", 0x67),
    ("iget-object-volatile", 0x54), ("iget-wide-volatile", 0x53), ("iput-wide-volatile", 0x5a),
    ("sget-wide-volatile", 0x61), ("sput-wide-volatile", 0x68),
    ("breakpoint", 0x0e), ("throw-verification-error", 0x13),
    ("execute-inline", 0xe9), ("execute-inline/range", 0xea), ("invoke-object-init", 0x70),
    ("return-void-barrier", 0x0e),
    ("iget-quick", 0xe3), ("iget-wide-quick", 0xe4), ("iget-object-quick", 0xe5),
    ("iput-quick", 0xe6), ("iput-wide-quick", 0xe7), ("iput-object-quick", 0xe8),
    ("invoke-virtual-quick", 0xe9), ("invoke-virtual-quick/range", 0xea),
    ("invoke-super-quick", 0xe9), ("invoke-super-quick/range", 0xea),
    ("iput-object-volatile", 0x5b), ("sget-object-volatile", 0x62), ("sput-object-volatile", 0x69),
    ("unused-ff", 0x0e),
];

impl Dialect {
    #[inline]
    fn own_row(self, opcode: u8) -> Option<(&'static str, u8)> {
        let row = opcode.checked_sub(FIRST_QUICK).filter(|_| self == Self::Dalvik)?;
        Some(OF_DALVIK[usize::from(row)])
    }

    /// The opcode of ART's that has the size and the operands of `opcode`.
    #[inline]
    pub(crate) fn alike(self, opcode: u8) -> u8 {
        self.own_row(opcode).map_or(opcode, |row| row.1)
    }

    pub(crate) fn name(self, opcode: u8) -> &'static str {
        match (opcode, self) {
            (0x73, Self::Android5) => "return-void-barrier",
            _ => self.own_row(opcode).map_or(opcode::NAMES[usize::from(opcode)], |row| row.0),
        }
    }

    /// The size in bytes of the instruction or payload that starts `code`, if all of it is there.
    #[inline]
    pub(crate) fn size_of_first(self, code: &[u8]) -> Option<usize> {
        match *code.first()? {
            NOP => opcode::size_of_first(code),
            first => Some(opcode::SIZES[usize::from(self.alike(first))].into())
                .filter(|&size| size <= code.len()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dalvik_has_the_sizes_that_its_deodexer_steps_by() {
        for opcode in 1..=u8::MAX {
            let size = crate::restore::dalvik::size_of_opcode(opcode).into();
            assert_eq!(Dialect::Dalvik.size_of_first(&[opcode; 10]), Some(size), "{opcode:#x}");
        }
    }
}
