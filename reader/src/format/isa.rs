//! Instruction sets. Follows ART's `libartbase/arch/instruction_set.h`.

use std::fmt;
use std::str::FromStr;

use crate::base::{Error, ErrorKind};

/// The instruction set that a file's code is compiled for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[doc(alias = "InstructionSet")]
pub enum Isa {
    /// 32-bit ARM. Its code is Thumb-2, but for the stubs of native methods in Android 4.4.
    Arm,
    /// AArch64.
    Arm64,
    /// 32-bit x86.
    X86,
    /// x86-64.
    X86_64,
    /// 32-bit little-endian MIPS.
    Mips,
    /// 64-bit little-endian MIPS.
    Mips64,
    /// 64-bit RISC-V.
    Riscv64,
}

/// What the file format needs to know of an instruction set.
#[derive(Clone, Copy, Debug)]
pub struct IsaFacts {
    name: &'static str,
    /// Whether pointers have 64 bits.
    pub is_64: bool,
    /// The alignment of a method's code.
    pub code_alignment: usize,
    /// The unit of native positions in stack maps.
    pub instruction_alignment: u32,
    /// What a code offset has set beside the position: the Thumb bit.
    pub entry_bit: u32,
    /// `e_machine`.
    pub machine: u16,
    /// `e_flags`.
    pub elf_flags: u32,
}

const ALL: [Isa; 7] =
    [Isa::Arm, Isa::Arm64, Isa::X86, Isa::X86_64, Isa::Mips, Isa::Mips64, Isa::Riscv64];

/// The facts about `isa`.
#[inline]
pub fn isa_facts(isa: Isa) -> IsaFacts {
    use object::elf;
    let (name, is_64, code_alignment, instruction_alignment, machine, elf_flags) = match isa {
        Isa::Arm => ("arm", false, 8, 2, elf::EM_ARM, 0x0500_0000),
        Isa::Arm64 => ("arm64", true, 16, 4, elf::EM_AARCH64, 0),
        Isa::X86 => ("x86", false, 16, 1, elf::EM_386, 0),
        Isa::X86_64 => ("x86_64", true, 16, 1, elf::EM_X86_64, 0),
        Isa::Mips => ("mips", false, 8, 4, elf::EM_MIPS, 0x7000_1007),
        Isa::Mips64 => ("mips64", true, 8, 4, elf::EM_MIPS, 0xa000_0007),
        Isa::Riscv64 => ("riscv64", true, 16, 2, elf::EM_RISCV, 5),
    };
    let entry_bit = u32::from(isa == Isa::Arm);
    IsaFacts {
        name,
        is_64,
        code_alignment,
        instruction_alignment,
        entry_bit,
        machine: machine.0,
        elf_flags,
    }
}

impl Isa {
    /// The name that Android gives its folders, such as `arm64` or `x86_64`.
    pub fn name(self) -> &'static str {
        isa_facts(self).name
    }

    /// The names of the registers in a core spill mask.
    pub fn core_spill_names(self, mask: u32) -> Vec<String> {
        const X86: &str = "eax ecx edx ebx esp ebp esi edi ret";
        const X86_64: &str = "rax rcx rdx rbx rsp rbp rsi rdi r8 r9 r10 r11 r12 r13 r14 r15 ret";
        const ARM: &str = "r0 r1 r2 r3 r4 r5 r6 r7 r8 r9 r10 r11 r12 sp lr pc";
        const MIPS: &str = "zero at v0 v1 a0 a1 a2 a3 t0 t1 t2 t3 t4 t5 t6 t7 \
                            s0 s1 s2 s3 s4 s5 s6 s7 t8 t9 k0 k1 gp sp s8 ra";
        const RISCV: &str = "zero ra sp gp tp t0 t1 t2 s0 s1 a0 a1 a2 a3 a4 a5 \
                             a6 a7 s2 s3 s4 s5 s6 s7 s8 s9 s10 s11 t3 t4 t5 t6";
        let names = match self {
            Self::Arm => ARM,
            Self::Arm64 => "",
            Self::X86 => X86,
            Self::X86_64 => X86_64,
            Self::Mips | Self::Mips64 => MIPS,
            Self::Riscv64 => RISCV,
        };
        let name = |bit: usize| match (self, bit) {
            (Self::Arm64, 30) => "lr".to_owned(),
            (Self::Arm64, _) => format!("x{bit}"),
            _ => names.split_whitespace().nth(bit).map_or_else(|| format!("r{bit}"), str::to_owned),
        };
        set_bits(mask).map(name).collect()
    }

    /// The names of the registers in a floating-point spill mask.
    pub fn fp_spill_names(self, mask: u32) -> Vec<String> {
        let prefix = match self {
            Self::Arm => "s",
            Self::Arm64 => "d",
            Self::X86 | Self::X86_64 => "xmm",
            Self::Mips | Self::Mips64 | Self::Riscv64 => "f",
        };
        set_bits(mask).map(|bit| format!("{prefix}{bit}")).collect()
    }
}

fn set_bits(mask: u32) -> impl Iterator<Item = usize> {
    (0..32).filter(move |bit| mask >> bit & 1 == 1)
}

impl fmt::Display for Isa {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Takes the name, or the ABI's such as `arm64-v8a`, in any letter case.
impl FromStr for Isa {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let lowercase = text.to_ascii_lowercase();
        let name = match lowercase.as_str() {
            "thumb2" | "armeabi" | "armeabi-v7a" => "arm",
            "aarch64" | "arm64-v8a" => "arm64",
            "x86-64" | "amd64" => "x86_64",
            other => other,
        };
        ALL.into_iter().find(|isa| isa.name() == name).ok_or_else(|| {
            let known = ALL.map(Isa::name).join(", ");
            let problem = format_args!("unknown instruction set `{text}`; there are {known}");
            Error::new(ErrorKind::InvalidInput, problem)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn other_spellings_are_understood() {
        let parsed = ["ARM64", "armeabi", "AMD64", "X86", "z80"].map(|text| text.parse().ok());
        assert_eq!(
            parsed,
            [Some(Isa::Arm64), Some(Isa::Arm), Some(Isa::X86_64), Some(Isa::X86), None]
        );
    }
}
