//! The instructions that read or write the thread, which ART keeps in a register of its own.

use oattool_reader::Isa;

/// The offset in the thread that the instruction in `bytes` uses. On arm64 the thread is in
/// `register`.
pub(super) fn offset_in(isa: Isa, register: u32, bytes: &[u8]) -> Option<u32> {
    let word = || bytes.first_chunk().copied().map(u32::from_le_bytes);
    match isa {
        // ldr.w, ldrh.w and str.w from r9
        Isa::Arm => word()
            .filter(|it| matches!(it & 0xffff, 0xf8d9 | 0xf8b9 | 0xf8c9))
            .map(|it| it >> 16 & 0xfff),
        // ldr and str, with an offset that counts in the size of the value
        Isa::Arm64 => {
            let is_access = |it: &u32| it & 0x3f80_0000 == 0x3900_0000 && it >> 5 & 31 == register;
            word().filter(is_access).map(|it| (it >> 10 & 0xfff) << (it >> 30))
        }
        Isa::X86 | Isa::X86_64 => {
            let prefixes = bytes
                .iter()
                .take_while(|byte| {
                    matches!(byte, 0x64..=0x66) || isa == Isa::X86_64 && **byte >> 4 == 4
                })
                .count();
            let operand = match (
                bytes[..prefixes].iter().any(|byte| matches!(byte, 0x64 | 0x65)),
                &bytes[prefixes..],
            ) {
                (true, [0xa1 | 0xa3, rest @ ..]) => rest,
                (true, [_, mode, 0x25, rest @ ..]) if mode & 0xc7 == 4 => rest,
                (true, [_, mode, rest @ ..]) if mode & 0xc7 == 5 && isa == Isa::X86 => rest,
                _ => return None,
            };
            operand.first_chunk().copied().map(u32::from_le_bytes)
        }
        // A load from s1
        Isa::Riscv64 => word().filter(|it| it & 0x7f == 3 && it >> 15 & 31 == 9).map(|it| it >> 20),
        _ => None,
    }
}

/// The same for an ARM instruction that is not Thumb: `ldr` and `str` from r9.
pub(super) fn offset_in_plain_arm(bytes: &[u8]) -> Option<u32> {
    let word = u32::from_le_bytes(*bytes.first_chunk()?);
    (word & 0x0fef_0000 == 0x0589_0000).then_some(word & 0xfff)
}

/// Whether the thunk that starts with `bytes` goes on to the method in the first register.
pub(super) fn is_call_thunk(isa: Isa, bytes: &[u8]) -> bool {
    // ldr.w pc, [r0, #entry]; ldr x16, [x0, #entry]
    matches!(
        (isa, bytes),
        (Isa::Arm, [0xd0, 0xf8, _, 0xf0, ..])
            | (Isa::Arm64, [0x10, _, 0x40, 0xf9, 0x00, 0x02, 0x1f, 0xd6, ..])
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_instruction_set_gives_the_offset() {
        for (isa, bytes) in [
            (Isa::Arm, &[0xd9, 0xf8, 0xd8, 0xe1][..]),
            (Isa::Arm64, &[0x7e, 0xee, 0x40, 0xf9]),
            (Isa::X86, &[0x64, 0xff, 0x15, 0xd8, 1, 0, 0]),
            (Isa::X86_64, &[0x65, 0x48, 0x8b, 0x04, 0x25, 0xd8, 1, 0, 0]),
            (Isa::Riscv64, &[0x83, 0xb0, 0x84, 0x1d]),
        ] {
            assert_eq!(offset_in(isa, 19, bytes), Some(0x1d8), "{isa}");
        }
        assert_eq!(offset_in(Isa::Arm64, 18, &[0x7e, 0xee, 0x40, 0xf9]), None);
    }
}
