//! The instruction set: each opcode's name, format and size.
//!
//! Follows ART's `libdexfile/dex/dex_instruction_list.h`.

use crate::base::cursor::{u16_at, u32_at};

pub(crate) const NOP: u8 = 0x00;
pub(crate) const RETURN_VOID: u8 = 0x0e;
pub(crate) const CHECK_CAST: u8 = 0x1f;
pub(crate) const RETURN_VOID_QUICK: u8 = 0x73;

/// ART's quickened field accesses and calls. Each has its offset or slot in its second code unit.
pub(crate) const FIRST_QUICK: u8 = 0xe3;
pub(crate) const LAST_QUICK: u8 = 0xf2;

/// The opcode that ART replaces with `quick`, if that is a quickened field access or call.
#[inline]
pub(crate) fn before_quickening(quick: u8) -> Option<u8> {
    const ORIGINALS: [u8; 16] = [
        0x52, 0x53, 0x54, 0x59, 0x5a, 0x5b, 0x6e, 0x74, 0x5c, 0x5d, 0x5e, 0x5f, 0x55, 0x56, 0x57,
        0x58,
    ];
    ORIGINALS.get(usize::from(quick.wrapping_sub(FIRST_QUICK))).copied()
}

/// The first code units of the payloads, which share their opcode with `nop`.
pub(crate) const PACKED_SWITCH_DATA: u16 = 0x0100;
pub(crate) const SPARSE_SWITCH_DATA: u16 = 0x0200;
pub(crate) const ARRAY_DATA: u16 = 0x0300;

/// The layout of operands, named as in the bytecode reference: the first digit is the size.
#[derive(Clone, Copy)]
pub(crate) enum Format {
    F10t,
    F10x,
    F11n,
    F11x,
    F12x,
    F20t,
    F21c,
    F21h,
    F21s,
    F21t,
    F22b,
    F22c,
    F22s,
    F22t,
    F22x,
    F23x,
    F30t,
    F31c,
    F31i,
    F31t,
    F32x,
    F35c,
    F3rc,
    F45cc,
    F4rcc,
    F51l,
}

/// What an instruction's index stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Reference {
    None,
    String,
    Type,
    Field,
    Method,
    Proto,
    MethodAndProto,
    CallSite,
    MethodHandle,
    FieldOffset,
    VtableSlot,
}

/// 0x73 and 0xe3 to 0xf2 are ART's quickened forms, which no later release has given a new meaning.
pub(crate) const fn shape(opcode: u8) -> (Format, Reference) {
    match opcode {
        0x00 | 0x0e | 0x3e..=0x43 | 0x73 | 0x79..=0x7a | 0xf3..=0xf9 => {
            (Format::F10x, Reference::None)
        }
        0x01 | 0x04 | 0x07 | 0x21 | 0x7b..=0x8f | 0xb0..=0xcf => (Format::F12x, Reference::None),
        0x02 | 0x05 | 0x08 => (Format::F22x, Reference::None),
        0x03 | 0x06 | 0x09 => (Format::F32x, Reference::None),
        0x0a..=0x0d | 0x0f..=0x11 | 0x1d..=0x1e | 0x27 => (Format::F11x, Reference::None),
        0x12 => (Format::F11n, Reference::None),
        0x13 | 0x16 => (Format::F21s, Reference::None),
        0x14 | 0x17 => (Format::F31i, Reference::None),
        0x15 | 0x19 => (Format::F21h, Reference::None),
        0x18 => (Format::F51l, Reference::None),
        0x1a => (Format::F21c, Reference::String),
        0x1b => (Format::F31c, Reference::String),
        0x1c | 0x1f | 0x22 => (Format::F21c, Reference::Type),
        0x20 | 0x23 => (Format::F22c, Reference::Type),
        0x24 => (Format::F35c, Reference::Type),
        0x25 => (Format::F3rc, Reference::Type),
        0x26 | 0x2b..=0x2c => (Format::F31t, Reference::None),
        0x28 => (Format::F10t, Reference::None),
        0x29 => (Format::F20t, Reference::None),
        0x2a => (Format::F30t, Reference::None),
        0x2d..=0x31 | 0x44..=0x51 | 0x90..=0xaf => (Format::F23x, Reference::None),
        0x32..=0x37 => (Format::F22t, Reference::None),
        0x38..=0x3d => (Format::F21t, Reference::None),
        0x52..=0x5f => (Format::F22c, Reference::Field),
        0x60..=0x6d => (Format::F21c, Reference::Field),
        0x6e..=0x72 => (Format::F35c, Reference::Method),
        0x74..=0x78 => (Format::F3rc, Reference::Method),
        0xd0..=0xd7 => (Format::F22s, Reference::None),
        0xd8..=0xe2 => (Format::F22b, Reference::None),
        0xe3..=0xe8 | 0xeb..=0xf2 => (Format::F22c, Reference::FieldOffset),
        0xe9 => (Format::F35c, Reference::VtableSlot),
        0xea => (Format::F3rc, Reference::VtableSlot),
        0xfa => (Format::F45cc, Reference::MethodAndProto),
        0xfb => (Format::F4rcc, Reference::MethodAndProto),
        0xfc => (Format::F35c, Reference::CallSite),
        0xfd => (Format::F3rc, Reference::CallSite),
        0xfe => (Format::F21c, Reference::MethodHandle),
        0xff => (Format::F21c, Reference::Proto),
    }
}

/// The size in bytes of each opcode's instructions, payloads aside.
pub(crate) const SIZES: [u8; 256] = {
    use Format::*;
    let mut sizes = [0; 256];
    let mut opcode = 0;
    while opcode < 256 {
        sizes[opcode] = 2 * match shape(opcode as u8).0 {
            F10t | F10x | F11n | F11x | F12x => 1,
            F20t | F21c | F21h | F21s | F21t | F22b | F22c | F22s | F22t | F22x | F23x => 2,
            F30t | F31c | F31i | F31t | F32x | F35c | F3rc => 3,
            F45cc | F4rcc => 4,
            F51l => 5,
        };
        opcode += 1;
    }
    sizes
};

/// The size in bytes of the instruction or payload that starts `code`, if all of it is there.
#[inline]
pub(crate) fn size_of_first(code: &[u8]) -> Option<usize> {
    let first = u16::from_le_bytes(*code.first_chunk()?);
    let count = || code.get(2..4).map(|count| u64::from(u16_at(count, 0)));
    let size = match first {
        PACKED_SWITCH_DATA => 8 + 4 * count()?,
        SPARSE_SWITCH_DATA => 4 + 8 * count()?,
        ARRAY_DATA => {
            let elements = u64::from(u32_at(code.get(4..8)?, 0));
            8 + (count()? * elements).next_multiple_of(2)
        }
        _ => SIZES[usize::from(first as u8)].into(),
    };
    (size <= code.len() as u64).then_some(size as usize)
}

#[rustfmt::skip]
pub(crate) const NAMES: [&str; 256] = [
    "nop", "move", "move/from16", "move/16",
    "move-wide", "move-wide/from16", "move-wide/16", "move-object",
    "move-object/from16", "move-object/16", "move-result", "move-result-wide",
    "move-result-object", "move-exception", "return-void", "return",
    "return-wide", "return-object", "const/4", "const/16",
    "const", "const/high16", "const-wide/16", "const-wide/32",
    "const-wide", "const-wide/high16", "const-string", "const-string/jumbo",
    "const-class", "monitor-enter", "monitor-exit", "check-cast",
    "instance-of", "array-length", "new-instance", "new-array",
    "filled-new-array", "filled-new-array/range", "fill-array-data", "throw",
    "goto", "goto/16", "goto/32", "packed-switch",
    "sparse-switch", "cmpl-float", "cmpg-float", "cmpl-double",
    "cmpg-double", "cmp-long", "if-eq", "if-ne",
    "if-lt", "if-ge", "if-gt", "if-le",
    "if-eqz", "if-nez", "if-ltz", "if-gez",
    "if-gtz", "if-lez", "unused-3e", "unused-3f",
    "unused-40", "unused-41", "unused-42", "unused-43",
    "aget", "aget-wide", "aget-object", "aget-boolean",
    "aget-byte", "aget-char", "aget-short", "aput",
    "aput-wide", "aput-object", "aput-boolean", "aput-byte",
    "aput-char", "aput-short", "iget", "iget-wide",
    "iget-object", "iget-boolean", "iget-byte", "iget-char",
    "iget-short", "iput", "iput-wide", "iput-object",
    "iput-boolean", "iput-byte", "iput-char", "iput-short",
    "sget", "sget-wide", "sget-object", "sget-boolean",
    "sget-byte", "sget-char", "sget-short", "sput",
    "sput-wide", "sput-object", "sput-boolean", "sput-byte",
    "sput-char", "sput-short", "invoke-virtual", "invoke-super",
    "invoke-direct", "invoke-static", "invoke-interface", "return-void-no-barrier",
    "invoke-virtual/range", "invoke-super/range", "invoke-direct/range", "invoke-static/range",
    "invoke-interface/range", "unused-79", "unused-7a", "neg-int",
    "not-int", "neg-long", "not-long", "neg-float",
    "neg-double", "int-to-long", "int-to-float", "int-to-double",
    "long-to-int", "long-to-float", "long-to-double", "float-to-int",
    "float-to-long", "float-to-double", "double-to-int", "double-to-long",
    "double-to-float", "int-to-byte", "int-to-char", "int-to-short",
    "add-int", "sub-int", "mul-int", "div-int",
    "rem-int", "and-int", "or-int", "xor-int",
    "shl-int", "shr-int", "ushr-int", "add-long",
    "sub-long", "mul-long", "div-long", "rem-long",
    "and-long", "or-long", "xor-long", "shl-long",
    "shr-long", "ushr-long", "add-float", "sub-float",
    "mul-float", "div-float", "rem-float", "add-double",
    "sub-double", "mul-double", "div-double", "rem-double",
    "add-int/2addr", "sub-int/2addr", "mul-int/2addr", "div-int/2addr",
    "rem-int/2addr", "and-int/2addr", "or-int/2addr", "xor-int/2addr",
    "shl-int/2addr", "shr-int/2addr", "ushr-int/2addr", "add-long/2addr",
    "sub-long/2addr", "mul-long/2addr", "div-long/2addr", "rem-long/2addr",
    "and-long/2addr", "or-long/2addr", "xor-long/2addr", "shl-long/2addr",
    "shr-long/2addr", "ushr-long/2addr", "add-float/2addr", "sub-float/2addr",
    "mul-float/2addr", "div-float/2addr", "rem-float/2addr", "add-double/2addr",
    "sub-double/2addr", "mul-double/2addr", "div-double/2addr", "rem-double/2addr",
    "add-int/lit16", "rsub-int", "mul-int/lit16", "div-int/lit16",
    "rem-int/lit16", "and-int/lit16", "or-int/lit16", "xor-int/lit16",
    "add-int/lit8", "rsub-int/lit8", "mul-int/lit8", "div-int/lit8",
    "rem-int/lit8", "and-int/lit8", "or-int/lit8", "xor-int/lit8",
    "shl-int/lit8", "shr-int/lit8", "ushr-int/lit8", "iget-quick",
    "iget-wide-quick", "iget-object-quick", "iput-quick", "iput-wide-quick",
    "iput-object-quick", "invoke-virtual-quick", "invoke-virtual/range-quick", "iput-boolean-quick",
    "iput-byte-quick", "iput-char-quick", "iput-short-quick", "iget-boolean-quick",
    "iget-byte-quick", "iget-char-quick", "iget-short-quick", "unused-f3",
    "unused-f4", "unused-f5", "unused-f6", "unused-f7",
    "unused-f8", "unused-f9", "invoke-polymorphic", "invoke-polymorphic/range",
    "invoke-custom", "invoke-custom/range", "const-method-handle", "const-method-type",
];
