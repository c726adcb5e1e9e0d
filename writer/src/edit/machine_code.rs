//! The little that the writer knows of machine code: returning a constant, and how a method ends.

use oattool_dex::internal::Constant;
use oattool_reader::Isa;
use oattool_reader::internal::isa_facts;

/// Code without a frame that returns `constant`, for the instruction sets of the releases that call
/// boot code directly. It sets the integer and the floating-point result alike, which fits each
/// calling convention.
pub(super) fn stub(isa: Isa, constant: Constant, is_floating: bool) -> Option<Vec<u8>> {
    let (bits, is_wide) = match constant {
        Constant::Void | Constant::Null => (0, false),
        Constant::Narrow(value) => (u64::from(value as u32), false),
        Constant::Wide(value) => (value as u64, true),
    };
    let halves = &[bits as u32, (bits >> 32) as u32][..1 + usize::from(is_wide)];
    let mut code = Vec::new();
    match isa {
        Isa::Arm => {
            let mut units: Vec<u16> =
                halves.iter().zip(0..).flat_map(|(&half, at)| thumb_load(at, half)).collect();
            units.extend(is_floating.then_some([0xec41, 0x0b10]).into_iter().flatten()); // vmov d0, r0, r1
            units.push(0x4770); // bx lr
            code.extend(units.into_iter().flat_map(u16::to_le_bytes));
        }
        Isa::Arm64 => {
            let part = |index: u32| ((bits >> (16 * index)) as u32 & 0xffff) << 5 | index << 21;
            let mut words = vec![0xd280_0000 | part(0)]; // movz x0
            words.extend(
                (1..4)
                    .filter(|&index| bits >> (16 * index) & 0xffff != 0)
                    .map(|index| 0xf280_0000 | part(index)),
            );
            words.extend(is_floating.then_some(0x9e67_0000)); // fmov d0, x0
            words.push(0xd65f_03c0); // ret
            code.extend(words.into_iter().flat_map(u32::to_le_bytes));
        }
        Isa::X86 => {
            for (half, opcode) in halves.iter().zip([0xb8, 0xba]) {
                code.extend([opcode].into_iter().chain(half.to_le_bytes())); // mov eax; mov edx
            }
            if is_floating {
                // movd xmm0, eax; movd xmm1, edx; punpckldq xmm0, xmm1
                code.extend([
                    0x66, 0x0f, 0x6e, 0xc0, 0x66, 0x0f, 0x6e, 0xca, 0x66, 0x0f, 0x62, 0xc1,
                ]);
            }
            code.push(0xc3);
        }
        Isa::X86_64 => {
            code.extend([0x48, 0xb8].into_iter().chain(bits.to_le_bytes())); // mov rax
            code.extend(
                is_floating.then_some([0x66, 0x48, 0x0f, 0x6e, 0xc0]).into_iter().flatten(),
            ); // movq xmm0, rax
            code.push(0xc3);
        }
        _ => return None,
    }
    Some(code)
}

/// Code without a frame that returns the int `value`, for every instruction set.
pub(crate) fn returning_small(isa: Isa, value: u8) -> Option<Vec<u8>> {
    let words = match isa {
        // jalr zero, ra; addiu v0, zero, value
        Isa::Mips | Isa::Mips64 => [0x03e0_0009, 0x2402_0000 | u32::from(value)],
        // li a0, value; ret
        Isa::Riscv64 => [0x0000_0513 | u32::from(value) << 20, 0x0000_8067],
        _ => return stub(isa, Constant::Narrow(value.into()), false),
    };
    Some(words.map(u32::to_le_bytes).concat())
}

/// `movs`, or `movw` and `movt`.
fn thumb_load(register: u16, value: u32) -> Vec<u16> {
    if let Ok(small) = u8::try_from(value) {
        return vec![0x2000 | register << 8 | u16::from(small)];
    }
    let half = |opcode: u16, half: u16| {
        [
            opcode | half >> 12 | (half >> 11 & 1) << 10,
            (half >> 8 & 7) << 12 | register << 8 | half & 0xff,
        ]
    };
    [half(0xf240, value as u16), half(0xf2c0, (value >> 16) as u16)].concat()
}

/// Why `code` is not likely to be machine code of `isa`, if it is not.
pub(super) fn why_not_code(isa: Isa, code: &[u8]) -> Option<String> {
    let unit = isa_facts(isa).instruction_alignment as usize;
    if code.iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace()) {
        Some("it is text; assemble it first".to_owned())
    } else if code.starts_with(b"\x7fELF") {
        Some("it is an ELF file; `objcopy -O binary -j .text` gives its code".to_owned())
    } else if !code.len().is_multiple_of(unit) {
        Some(format!("its {} bytes are no whole number of instructions", code.len()))
    } else if leaves(isa, code) {
        None
    } else {
        let other = [Isa::Arm64, Isa::Arm, Isa::X86].into_iter().find(|&other| leaves(other, code));
        let guess =
            other.map(|other| format!(", and looks like code for {other}")).unwrap_or_default();
        Some(format!("it has no instruction that returns, jumps or traps{guess}"))
    }
}

/// Whether `code` has an instruction after which the next one does not run.
fn leaves(isa: Isa, code: &[u8]) -> bool {
    let mut words = code.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word));
    let halves: Vec<u16> =
        code.as_chunks().0.iter().map(|&half| u16::from_le_bytes(half)).collect();
    match isa {
        // ret, br; b; brk
        Isa::Arm64 => {
            words.any(|it| it & 0xffbf_fc1f == 0xd61f_0000 || it >> 26 == 5 || it >> 21 == 0x6a1)
        }
        Isa::Arm => {
            // bx; pop with pc; b; udf, bkpt
            let is_short = |it: &u16| {
                it & 0xff87 == 0x4700 || matches!(it >> 8, 0xbd | 0xe0..=0xe7 | 0xde | 0xbe)
            };
            // pop.w with pc; ldr pc; b.w
            let is_long = |&[first, second]: &[u16; 2]| {
                first == 0xe8bd && second >> 15 == 1
                    || first & 0xff70 == 0xf850 && second >> 12 == 15
                    || first >> 11 == 0x1e && second & 0xd000 == 0x9000
            };
            halves.iter().any(is_short) || halves.array_windows().any(is_long)
        }
        // ret; jmp; int3; ud2; jmp through a register or memory
        Isa::X86 | Isa::X86_64 => {
            code.iter().any(|byte| matches!(byte, 0xc2 | 0xc3 | 0xe9 | 0xeb | 0xcc))
                || code.array_windows().any(|&[first, second]| {
                    [first, second] == [0x0f, 0x0b] || first == 0xff && second >> 3 & 7 == 4
                })
        }
        // jr and jalr zero; j; b; jic
        Isa::Mips | Isa::Mips64 => words
            .any(|it| it & 0xfc1f_fffe == 8 || matches!(it >> 26, 2 | 0x36) || it >> 16 == 0x1000),
        // jalr zero and jal zero; c.jr; c.j
        _ => halves
            .iter()
            .any(|it| it & 0xff7 == 0x67 || it & 0xf07f == 0x8002 || it & 0xe003 == 0xa001),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ALL: [Isa; 4] = [Isa::Arm, Isa::Arm64, Isa::X86, Isa::X86_64];

    #[test]
    fn a_stub_is_what_an_assembler_gives() {
        let stub = |isa, constant| stub(isa, constant, false).unwrap();
        assert_eq!(stub(Isa::Arm, Constant::Narrow(99)), [0x63, 0x20, 0x70, 0x47]);
        assert_eq!(
            stub(Isa::Arm, Constant::Narrow(0x12004)),
            [0x42, 0xf2, 4, 0, 0xc0, 0xf2, 1, 0, 0x70, 0x47]
        );
        assert_eq!(
            stub(Isa::Arm64, Constant::Narrow(1)),
            [0x20, 0, 0x80, 0xd2, 0xc0, 3, 0x5f, 0xd6]
        );
        assert_eq!(
            stub(Isa::X86, Constant::Wide(-2)),
            [0xb8, 0xfe, 255, 255, 255, 0xba, 255, 255, 255, 255, 0xc3]
        );
    }

    #[test]
    fn code_is_taken_only_for_its_own_instruction_set() {
        let is_x86 = |isa| matches!(isa, Isa::X86 | Isa::X86_64);
        for own in ALL {
            let code = stub(own, Constant::Narrow(1), false).unwrap();
            for isa in ALL {
                assert_eq!(
                    why_not_code(isa, &code).is_none(),
                    isa == own || is_x86(isa) && is_x86(own),
                    "{own} as {isa}"
                );
            }
            assert!(why_not_code(own, b"mov w0,1;ret").unwrap().contains("text"));
        }
    }
}
