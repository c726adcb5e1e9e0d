//! The ids that the instructions of a method use, found without decoding the rest.

use crate::base::cursor::u16_at;
use crate::base::dialect::Dialect;

/// How a method is called.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Call {
    /// A constructor or a private method, of exactly the class that is named.
    Direct,
    /// A static method, of the class that is named or of one above.
    Static,
    /// By `invoke-virtual`, `invoke-super` or `invoke-interface`.
    Virtual,
    /// By a vtable slot. This is the number of its argument registers.
    Quickened(u8),
}

/// Hands each instruction of `code` to `visit`. Junk that runs past the end is left out.
#[inline]
pub(crate) fn for_each_instruction(
    mut code: &[u8],
    dialect: Dialect,
    mut visit: impl FnMut(&[u8]),
) {
    while let Some(instruction) =
        dialect.size_of_first(code).and_then(|size| code.split_off(..size))
    {
        visit(instruction);
    }
}

/// Hands each call in `code` to `visit`, with its method id or vtable slot.
#[inline]
pub(crate) fn for_each_call(code: &[u8], mut visit: impl FnMut(Call, u16)) {
    for_each_instruction(code, Dialect::Current, |instruction| {
        let call = match instruction[0] {
            0x70 | 0x76 => Call::Direct,
            0x71 | 0x77 => Call::Static,
            0x6e | 0x6f | 0x72 | 0x74 | 0x75 | 0x78 => Call::Virtual,
            0xe9 => Call::Quickened(instruction[1] >> 4),
            0xea => Call::Quickened(instruction[1]),
            _ => return,
        };
        visit(call, u16_at(instruction, 2));
    });
}
