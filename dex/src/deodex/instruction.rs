//! The opcodes that deodexing cares about, and the operands of one instruction.
//!
//! Follows ART's `runtime/dex_instruction_list.h`.

use crate::base::cursor::{u16_at, u32_at};

/// Opcodes by name. `_LAST` ends a run of opcodes that differ in the type of their value alone.
pub(super) mod op {
    pub(crate) use crate::base::opcode::{CHECK_CAST, NOP, RETURN_VOID};

    pub(crate) const MOVE: u8 = 0x01;
    pub(crate) const MOVE_FROM16: u8 = 0x02;
    pub(crate) const MOVE_16: u8 = 0x03;
    pub(crate) const MOVE_WIDE_16: u8 = 0x06;
    pub(crate) const MOVE_OBJECT: u8 = 0x07;
    pub(crate) const MOVE_OBJECT_FROM16: u8 = 0x08;
    pub(crate) const MOVE_OBJECT_16: u8 = 0x09;
    pub(crate) const MOVE_RESULT: u8 = 0x0a;
    pub(crate) const MOVE_RESULT_WIDE: u8 = 0x0b;
    pub(crate) const MOVE_RESULT_OBJECT: u8 = 0x0c;
    pub(crate) const MOVE_EXCEPTION: u8 = 0x0d;
    pub(crate) const RETURN_OBJECT: u8 = 0x11;
    pub(crate) const CONST_4: u8 = 0x12;
    pub(crate) const CONST_16: u8 = 0x13;
    pub(crate) const CONST: u8 = 0x14;
    pub(crate) const CONST_HIGH16: u8 = 0x15;
    pub(crate) const CONST_STRING: u8 = 0x1a;
    pub(crate) const CONST_STRING_JUMBO: u8 = 0x1b;
    pub(crate) const CONST_CLASS: u8 = 0x1c;
    pub(crate) const INSTANCE_OF: u8 = 0x20;
    pub(crate) const ARRAY_LENGTH: u8 = 0x21;
    pub(crate) const NEW_INSTANCE: u8 = 0x22;
    pub(crate) const NEW_ARRAY: u8 = 0x23;
    pub(crate) const FILLED_NEW_ARRAY: u8 = 0x24;
    pub(crate) const FILLED_NEW_ARRAY_RANGE: u8 = 0x25;
    pub(crate) const THROW: u8 = 0x27;
    pub(crate) const GOTO: u8 = 0x28;
    pub(crate) const GOTO_16: u8 = 0x29;
    pub(crate) const GOTO_32: u8 = 0x2a;
    pub(crate) const PACKED_SWITCH: u8 = 0x2b;
    pub(crate) const SPARSE_SWITCH: u8 = 0x2c;
    pub(crate) const IF_EQ: u8 = 0x32;
    pub(crate) const IF_EQZ: u8 = 0x38;
    pub(crate) const IF_NEZ: u8 = 0x39;
    pub(crate) const IF_LEZ: u8 = 0x3d;
    pub(crate) const AGET: u8 = 0x44;
    pub(crate) const AGET_OBJECT: u8 = 0x46;
    pub(crate) const APUT_OBJECT: u8 = 0x4d;
    pub(crate) const APUT_LAST: u8 = 0x51;
    pub(crate) const IGET: u8 = 0x52;
    pub(crate) const IGET_OBJECT: u8 = 0x54;
    pub(crate) const IPUT: u8 = 0x59;
    pub(crate) const IPUT_OBJECT: u8 = 0x5b;
    pub(crate) const IPUT_LAST: u8 = 0x5f;
    pub(crate) const SGET: u8 = 0x60;
    pub(crate) const SGET_OBJECT: u8 = 0x62;
    pub(crate) const SPUT: u8 = 0x67;
    pub(crate) const SPUT_OBJECT: u8 = 0x69;
    pub(crate) const INVOKE_VIRTUAL: u8 = 0x6e;
    pub(crate) const INVOKE_SUPER: u8 = 0x6f;
    pub(crate) const INVOKE_DIRECT: u8 = 0x70;
    pub(crate) const INVOKE_STATIC: u8 = 0x71;
    pub(crate) const INVOKE_INTERFACE: u8 = 0x72;
    pub(crate) const INVOKE_VIRTUAL_RANGE: u8 = 0x74;
    pub(crate) const INVOKE_SUPER_RANGE: u8 = 0x75;
    pub(crate) const INVOKE_DIRECT_RANGE: u8 = 0x76;
    pub(crate) const INVOKE_STATIC_RANGE: u8 = 0x77;
    pub(crate) const INVOKE_INTERFACE_RANGE: u8 = 0x78;

    /// What turns the opcode of a call into that of its `/range` form.
    pub(crate) const TO_RANGE: u8 = INVOKE_VIRTUAL_RANGE - INVOKE_VIRTUAL;
}

/// How far the opcode for a field of this type lies after `iget`, `iput`, `sget` or `sput`.
/// `letter` is the first of the type's descriptor.
pub(super) fn field_variant(letter: u8) -> u8 {
    match letter {
        b'J' | b'D' => 1,
        b'L' | b'[' => 2,
        b'Z' => 3,
        b'B' => 4,
        b'C' => 5,
        b'S' => 6,
        _ => 0,
    }
}

/// The number of registers that a value of this type takes.
pub(super) fn width(letter: u8) -> usize {
    if matches!(letter, b'J' | b'D') { 2 } else { 1 }
}

/// All the bytes of one instruction or payload. Its operands have the letters of the bytecode
/// reference; the caller knows from the opcode which of them exist.
#[derive(Clone, Copy)]
pub(super) struct Instruction<'a>(pub(super) &'a [u8]);

impl Instruction<'_> {
    #[inline]
    pub(super) fn opcode(self) -> u8 {
        self.0[0]
    }

    /// Its size in code units.
    #[inline]
    pub(super) fn units(self) -> usize {
        self.0.len() / 2
    }

    #[inline]
    pub(super) fn aa(self) -> usize {
        self.0[1].into()
    }

    #[inline]
    pub(super) fn a(self) -> usize {
        self.aa() & 15
    }

    #[inline]
    pub(super) fn b(self) -> usize {
        self.aa() >> 4
    }

    #[inline]
    pub(super) fn unit(self, index: usize) -> u16 {
        u16_at(self.0, 2 * index)
    }

    /// The id, field offset or vtable slot, which is always the second code unit.
    #[inline]
    pub(super) fn index(self) -> u16 {
        self.unit(1)
    }

    /// Its first two code units, with another opcode and index. Deodexing changes no more.
    #[inline]
    pub(super) fn with(self, opcode: u8, index: u16) -> [u8; 4] {
        let [low, high] = index.to_le_bytes();
        [opcode, self.0[1], low, high]
    }

    /// Whether it is the data of a switch or an array, which shares its opcode with `nop`.
    #[inline]
    pub(super) fn is_payload(self) -> bool {
        self.opcode() == op::NOP && self.units() > 1
    }

    /// Whether the next instruction can follow it.
    #[inline]
    pub(super) fn continues(self) -> bool {
        !matches!(self.opcode(), op::RETURN_VOID..=op::RETURN_OBJECT | op::THROW..=op::GOTO_32)
            && !self.is_payload()
    }

    /// The distance in code units to the target of a `goto` or `if`, or to a switch's payload.
    #[inline]
    pub(super) fn branch(self) -> Option<i32> {
        Some(match self.opcode() {
            op::GOTO => (self.0[1] as i8).into(),
            op::GOTO_16 | op::IF_EQ..=op::IF_LEZ => (self.unit(1) as i16).into(),
            op::GOTO_32..=op::SPARSE_SWITCH => u32_at(self.0, 2) as i32,
            _ => return None,
        })
    }

    /// The registers of a `move` or `move-object` in any of its sizes.
    #[inline]
    pub(super) fn as_move(self) -> Option<Move> {
        let (to, from) = match self.opcode() {
            op::MOVE | op::MOVE_OBJECT => (self.a(), self.b()),
            op::MOVE_FROM16 | op::MOVE_OBJECT_FROM16 => (self.aa(), self.unit(1).into()),
            op::MOVE_16 | op::MOVE_OBJECT_16 => (self.unit(1).into(), self.unit(2).into()),
            _ => return None,
        };
        Some(Move { to, from })
    }

    /// The register that a standard instruction writes; of a pair, the first.
    #[inline]
    pub(super) fn destination(self) -> Option<usize> {
        match self.opcode() {
            // Moves, `const/4`, `instance-of`, arrays, `iget`, and arithmetic on 4-bit registers.
            0x01 | 0x04 | 0x07 | 0x12 | 0x20 | 0x21 | 0x23 | 0x52..=0x58 => Some(self.a()),
            0x7b..=0x8f | 0xb0..=0xd7 => Some(self.a()),
            op::MOVE_16 | op::MOVE_WIDE_16 | op::MOVE_OBJECT_16 => Some(self.unit(1).into()),
            // Moves, constants, `new-instance`, comparisons, `aget`, `sget` and arithmetic.
            0x02 | 0x05 | 0x08 | 0x0a..=0x0d | 0x13..=0x1c | 0x22 | 0x2d..=0x31 => Some(self.aa()),
            0x44..=0x4a | 0x60..=0x66 | 0x90..=0xaf | 0xd8..=0xe2 => Some(self.aa()),
            _ => None,
        }
    }

    /// Whether it can throw. Every optimised instruction can.
    #[inline]
    pub(super) fn can_throw(self) -> bool {
        let opcode = self.opcode();
        let divides = matches!(
            opcode,
            0x93 | 0x94 | 0x9e | 0x9f | 0xb3 | 0xb4 | 0xbe | 0xbf | 0xd3 | 0xd4 | 0xdb | 0xdc
        );
        divides
            || matches!(
                opcode,
                op::CONST_STRING..=op::THROW | op::AGET..=op::INVOKE_INTERFACE_RANGE | 0xe3..
            )
    }

    /// The number of registers that a call passes.
    #[inline]
    pub(super) fn argument_count(self, is_range: bool) -> usize {
        if is_range { self.aa() } else { self.b().min(5) }
    }

    /// The register that a call passes at `position`.
    #[inline]
    pub(super) fn argument(self, is_range: bool, position: usize) -> usize {
        let registers = usize::from(self.unit(2));
        match position {
            _ if is_range => registers + position,
            0..4 => registers >> (4 * position) & 15,
            _ => self.a(),
        }
    }
}

/// The registers of a `move`.
#[derive(Clone, Copy)]
pub(super) struct Move {
    pub(super) to: usize,
    pub(super) from: usize,
}
