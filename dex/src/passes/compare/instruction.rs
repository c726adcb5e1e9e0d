//! Taking an instruction apart into what must be equal and what depends on the file around it.

use crate::base::cursor::{u16_at, u32_at};
use crate::base::opcode::{self, Format, Reference};

const CONST_STRING: u8 = 0x1a;
const GOTO: u8 = 0x28;
const IPUT_QUICK: u8 = 0xe6;
/// `iput-boolean` to `iput-short`.
const NARROW_IPUTS: std::ops::RangeInclusive<u8> = 0x5c..=0x5f;
/// `const-wide` is the longest.
const MAX_SIZE: usize = 10;

/// An instruction that is no payload. The short and long forms of `goto` and `const-string` come
/// out alike, as a compiler picks among them by the size of the operand.
#[derive(Clone, Copy, Debug)]
pub(super) struct Parts {
    pub(super) opcode: u8,
    /// The registers and literals. Every other byte of the instruction is zero.
    pub(super) plain: [u8; MAX_SIZE],
    /// What `index` stands for.
    pub(super) table: Reference,
    pub(super) index: u32,
    /// The second index of `invoke-polymorphic`.
    pub(super) proto: Option<u32>,
    /// The distance to a branch's target or to a payload, in code units.
    pub(super) branch: Option<i32>,
}

impl Parts {
    pub(super) fn of(bytes: &[u8]) -> Self {
        let (format, table) = opcode::shape(bytes[0]);
        let mut plain = [0; MAX_SIZE];
        plain[1..bytes.len()].copy_from_slice(&bytes[1..]);
        let mut parts =
            Self { opcode: bytes[0], plain, table, index: 0, proto: None, branch: None };
        match format {
            Format::F10t => parts.branch = Some(parts.take(1, 1) as i8 as i32),
            Format::F20t | Format::F21t | Format::F22t => {
                parts.branch = Some(parts.take(2, 2) as i16 as i32);
            }
            Format::F30t | Format::F31t => parts.branch = Some(parts.take(2, 4) as i32),
            Format::F21c | Format::F22c | Format::F35c | Format::F3rc => {
                parts.index = parts.take(2, 2);
            }
            Format::F31c => (parts.opcode, parts.index) = (CONST_STRING, parts.take(2, 4)),
            Format::F45cc | Format::F4rcc => {
                (parts.index, parts.proto) = (parts.take(2, 2), Some(parts.take(6, 2)));
            }
            _ => {}
        }
        if matches!(format, Format::F20t | Format::F30t) {
            parts.opcode = GOTO;
        }
        parts
    }

    /// Moves the operand of `size` bytes at `at` out of the plain bytes.
    fn take(&mut self, at: usize, size: usize) -> u32 {
        let mut operand = [0; 4];
        operand[..size].swap_with_slice(&mut self.plain[at..at + size]);
        u32::from_le_bytes(operand)
    }

    /// Whether this is quickened, and may have been `other`.
    pub(super) fn may_stand_for(&self, other: &Self) -> bool {
        let Some(original) = opcode::before_quickening(self.opcode) else { return false };
        let theirs = opcode::before_quickening(other.opcode).unwrap_or(other.opcode);
        // Until Android 5.1 all stores of up to 32 bits became `iput-quick`.
        let is_narrow_store = self.opcode == IPUT_QUICK && NARROW_IPUTS.contains(&theirs);
        self.plain == other.plain && (original == theirs || is_narrow_store)
    }
}

/// The payload of a switch: its keys, and the distances from the switch to their targets.
pub(super) struct Switch<'a> {
    /// Everything that precedes the targets.
    pub(super) keys: &'a [u8],
    targets: &'a [u8],
}

impl<'a> Switch<'a> {
    /// Reads the payload that `code` starts with, if it starts with one of a switch.
    pub(super) fn read(code: &'a [u8]) -> Option<Self> {
        let payload = &code[..opcode::size_of_first(code)?];
        if !matches!(u16_at(payload, 0), opcode::PACKED_SWITCH_DATA | opcode::SPARSE_SWITCH_DATA) {
            return None;
        }
        let (keys, targets) = payload.split_at(payload.len() - 4 * usize::from(u16_at(payload, 2)));
        Some(Self { keys, targets })
    }

    pub(super) fn targets(&self) -> impl ExactSizeIterator<Item = i32> {
        self.targets.chunks_exact(4).map(|target| u32_at(target, 0) as i32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_and_long_forms_come_out_alike() {
        let (short, jumbo) = (Parts::of(&[0x1a, 3, 7, 0]), Parts::of(&[0x1b, 3, 0, 0, 1, 0]));
        assert_eq!((short.opcode, short.plain), (jumbo.opcode, jumbo.plain));
        assert_eq!((short.index, jumbo.index), (7, 0x1_0000));

        let (near, far) = (Parts::of(&[0x28, 0xfe]), Parts::of(&[0x29, 0, 0xfe, 0xff]));
        assert_eq!((near.opcode, near.plain, near.branch), (far.opcode, far.plain, Some(-2)));
        assert_eq!(far.branch, Some(-2));
    }

    #[test]
    fn a_quick_instruction_stands_only_for_its_own_kind_with_its_own_registers() {
        let iput_quick = Parts::of(&[0xe6, 0x21, 8, 0]);
        assert!(iput_quick.may_stand_for(&Parts::of(&[0x59, 0x21, 5, 0])));
        assert!(iput_quick.may_stand_for(&Parts::of(&[0x5c, 0x21, 5, 0])));
        assert!(!iput_quick.may_stand_for(&Parts::of(&[0x52, 0x21, 5, 0])));
        assert!(!iput_quick.may_stand_for(&Parts::of(&[0x59, 0x31, 5, 0])));
    }
}
