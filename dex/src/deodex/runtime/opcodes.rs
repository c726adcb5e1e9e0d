//! What each runtime's optimised opcodes stand for.
//!
//! Follows Dalvik's `vm/analysis/Optimize.cpp` and ART's `compiler/dex/dex_to_dex_compiler.cc`.

use crate::base::opcode::{self, FIRST_QUICK, RETURN_VOID_QUICK};
use crate::deodex::instruction::{Instruction, field_variant, op};
use crate::restore::dalvik;

/// The meaning of one optimised opcode.
#[derive(Clone, Copy)]
pub(crate) enum Quick {
    /// A `return-void`, with or without a memory barrier.
    ReturnVoid,
    /// An access to an instance field by its offset. `family` is `iget` or `iput`, and `letters`
    /// has the first letter of each type that the field may have.
    Field { family: u8, letters: &'static [u8] },
    /// A call by vtable slot, which had this opcode.
    Call { original: u8 },
    /// An access to a volatile field, which keeps its id. `family` may be `sget` or `sput` too.
    Volatile { family: u8 },
    /// A call of a method that the VM has built in.
    Inline { is_range: bool },
    /// A call of `Object.<init>`, which keeps its id.
    ObjectInit,
    /// Nothing can say what it was.
    Lost,
}

impl Quick {
    /// Whether it may have been made from an instruction with this opcode.
    pub(crate) fn may_replace(self, opcode: u8) -> bool {
        match self {
            Self::Field { family, letters } => {
                letters.iter().any(|&letter| family + field_variant(letter) == opcode)
            }
            Self::Call { original } => opcode == original,
            Self::Inline { is_range } => {
                let plain = opcode.wrapping_sub(if is_range { op::TO_RANGE } else { 0 });
                matches!(plain, op::INVOKE_VIRTUAL | op::INVOKE_DIRECT | op::INVOKE_STATIC)
            }
            Self::Lost => opcode < FIRST_QUICK,
            Self::ReturnVoid | Self::Volatile { .. } | Self::ObjectInit => false,
        }
    }
}

/// The instruction set of one runtime.
pub(crate) struct Opcodes {
    quick: [Option<Quick>; 256],
    sizes: [u8; 256],
}

impl Opcodes {
    /// `run` has the meanings from `FIRST_QUICK` on. No standard opcode of these releases follows
    /// it, so any later one is a vendor's, and must count as left.
    const fn new(sizes: [u8; 256], run: &[Quick], quick_return: u8) -> Self {
        let mut quick = [None; 256];
        let mut index = 0;
        while FIRST_QUICK as usize + index < quick.len() {
            let meaning = if index < run.len() { run[index] } else { Quick::Lost };
            quick[FIRST_QUICK as usize + index] = Some(meaning);
            index += 1;
        }
        quick[quick_return as usize] = Some(Quick::ReturnVoid);
        Self { quick, sizes }
    }

    /// What the opcode means, if it is not a standard one.
    #[inline]
    pub(crate) fn quick(&self, opcode: u8) -> Option<Quick> {
        self.quick[usize::from(opcode)]
    }

    /// The instruction at `pc` in a method's `code`, if all of it is there.
    #[inline]
    pub(crate) fn decode<'a>(&self, code: &'a [u8], pc: usize) -> Option<Instruction<'a>> {
        let rest = code.get(2 * pc..)?;
        let size = match *rest.first()? {
            op::NOP => opcode::size_of_first(rest)?,
            opcode => self.sizes[usize::from(opcode)].into(),
        };
        rest.get(..size).map(Instruction)
    }
}

const DALVIK_RETURN_VOID: u8 = 0xf1;

const WORD: &[u8] = b"IF";
const UP_TO_WORD: &[u8] = b"IFZBCS";
const WIDE: &[u8] = b"JD";
const OBJECT: &[u8] = b"L[";

const fn get(letters: &'static [u8]) -> Quick {
    Quick::Field { family: op::IGET, letters }
}

const fn put(letters: &'static [u8]) -> Quick {
    Quick::Field { family: op::IPUT, letters }
}

const fn call(original: u8) -> Quick {
    Quick::Call { original }
}

const fn volatile(family: u8) -> Quick {
    Quick::Volatile { family }
}

const DALVIK_SIZES: [u8; 256] = {
    let mut sizes = [0; 256];
    let mut opcode = 0;
    while opcode < 256 {
        sizes[opcode] = dalvik::size_of_opcode(opcode as u8);
        opcode += 1;
    }
    sizes
};

/// Later releases filled unused numbers, and gave no number a second meaning.
#[rustfmt::skip]
pub(super) const DALVIK: Opcodes = Opcodes::new(DALVIK_SIZES, &[
    /* e3 */ volatile(op::IGET), volatile(op::IPUT), volatile(op::SGET), volatile(op::SPUT),
    /* e7 */ volatile(op::IGET),
    /* e8 */ volatile(op::IGET), volatile(op::IPUT), volatile(op::SGET), volatile(op::SPUT),
    // A breakpoint and `throw-verification-error`, which only a running VM writes.
    /* ec */ Quick::Lost, Quick::Lost,
    /* ee */ Quick::Inline { is_range: false }, Quick::Inline { is_range: true },
    /* f0 */ Quick::ObjectInit, Quick::ReturnVoid,
    /* f2 */ get(UP_TO_WORD), get(WIDE), get(OBJECT), put(UP_TO_WORD), put(WIDE), put(OBJECT),
    /* f8 */ call(op::INVOKE_VIRTUAL), call(op::INVOKE_VIRTUAL_RANGE),
    /* fa */ call(op::INVOKE_SUPER), call(op::INVOKE_SUPER_RANGE),
    /* fc */ volatile(op::IPUT), volatile(op::SGET), volatile(op::SPUT),
], DALVIK_RETURN_VOID);

/// ART up to 5.1 leaves `iget-boolean` and its like alone, but not `iput-boolean`.
#[rustfmt::skip]
pub(super) const KITKAT: Opcodes = Opcodes::new(opcode::SIZES, &[
    /* e3 */ get(WORD), get(WIDE), get(OBJECT), put(UP_TO_WORD), put(WIDE), put(OBJECT),
    /* e9 */ call(op::INVOKE_VIRTUAL), call(op::INVOKE_VIRTUAL_RANGE),
], RETURN_VOID_QUICK);

#[rustfmt::skip]
pub(super) const MARSHMALLOW: Opcodes = Opcodes::new(opcode::SIZES, &[
    /* e3 */ get(WORD), get(WIDE), get(OBJECT), put(WORD), put(WIDE), put(OBJECT),
    /* e9 */ call(op::INVOKE_VIRTUAL), call(op::INVOKE_VIRTUAL_RANGE),
    /* eb */ put(b"Z"), put(b"B"), put(b"C"), put(b"S"),
    /* ef */ get(b"Z"), get(b"B"), get(b"C"), get(b"S"),
], RETURN_VOID_QUICK);

/// The opcodes of Android 6. One that its table has not put back stays.
pub(super) const NOUGAT: Opcodes = Opcodes::new(opcode::SIZES, &[], RETURN_VOID_QUICK);
