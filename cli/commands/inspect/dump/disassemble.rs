//! Native code as text, through capstone.

use anyhow::Result;
use oattool_reader::Isa;

pub(super) struct Instruction {
    pub(super) address: u64,
    pub(super) size: usize,
    pub(super) text: String,
    /// Where it branches to, if it says so itself.
    pub(super) target: Option<u64>,
}

#[cfg(feature = "capstone")]
pub(super) struct Disassembler(capstone::Capstone, Isa);

#[cfg(feature = "capstone")]
impl Disassembler {
    /// On ARM, this is for Thumb-2.
    pub(super) fn new(isa: Isa) -> Result<Self> {
        use capstone::arch::{arm, arm64, mips, riscv, x86};
        use capstone::prelude::{BuildsCapstone, BuildsCapstoneExtraMode, Capstone};
        let new = Capstone::new();
        let engine = match isa {
            Isa::Arm => new
                .arm()
                .mode(arm::ArchMode::Thumb)
                .extra_mode([arm::ArchExtraMode::V8].into_iter())
                .build(),
            Isa::Arm64 => new.arm64().mode(arm64::ArchMode::Arm).build(),
            Isa::X86 => new.x86().mode(x86::ArchMode::Mode32).build(),
            Isa::X86_64 => new.x86().mode(x86::ArchMode::Mode64).build(),
            Isa::Mips => new.mips().mode(mips::ArchMode::Mips32).build(),
            Isa::Mips64 => new.mips().mode(mips::ArchMode::Mips64).build(),
            Isa::Riscv64 => new
                .riscv()
                .mode(riscv::ArchMode::RiscV64)
                .extra_mode([riscv::ArchExtraMode::RiscVC].into_iter())
                .build(),
            _ => anyhow::bail!("there is no disassembler for {isa}"),
        };
        Self::with(engine, isa)
    }

    pub(super) fn for_plain_arm() -> Result<Self> {
        use capstone::arch::arm::ArchMode;
        use capstone::prelude::{BuildsCapstone, Capstone};
        Self::with(Capstone::new().arm().mode(ArchMode::Arm).build(), Isa::Arm)
    }

    fn with(engine: capstone::CsResult<capstone::Capstone>, isa: Isa) -> Result<Self> {
        // Literal pools and jump tables lie within the code.
        let engine = engine.and_then(|mut engine| engine.set_skipdata(true).map(|()| engine));
        Ok(Self(engine.map_err(|error| anyhow::anyhow!("capstone: {error}"))?, isa))
    }

    /// Covers every byte of `code`, which lies at `address`.
    pub(super) fn run(&self, code: &[u8], address: u64) -> Vec<Instruction> {
        let decoded = self.0.disasm_all(code, address);
        let describe = |instruction: &capstone::Insn<'_>| {
            let (mnemonic, operands) = (
                instruction.mnemonic().unwrap_or_default(),
                instruction.op_str().unwrap_or_default(),
            );
            Instruction {
                address: instruction.address(),
                size: instruction.len(),
                text: format!("{mnemonic} {operands}").trim_end().to_owned(),
                target: self.branch_target(mnemonic, operands, instruction.address()),
            }
        };
        let mut instructions: Vec<Instruction> =
            decoded.iter().flat_map(|all| all.iter()).map(describe).collect();
        let done: usize = instructions.iter().map(|instruction| instruction.size).sum();
        instructions.extend(as_data(
            code.get(done..).unwrap_or_default(),
            address.wrapping_add(done as u64),
        ));
        instructions
    }

    fn branch_target(&self, mnemonic: &str, operands: &str, address: u64) -> Option<u64> {
        let is_other = ["bi", "bf", "bk", "br", "bs", "bt", "bext", "blend"]
            .iter()
            .any(|start| mnemonic.starts_with(start));
        let is_branch = ["b", "j", "cb", "tb", "call", "c.j", "c.b"]
            .iter()
            .any(|start| mnemonic.starts_with(start));
        let last = operands
            .rsplit(", ")
            .next()
            .filter(|_| is_branch && !is_other)?
            .trim_start_matches('#');
        let value = crate::commands::numbers::address(last.trim_start_matches('-'))
            .ok()
            .filter(|_| !last.starts_with(char::is_alphabetic))?;
        Some(match self.1 {
            // Here capstone prints the distance.
            Isa::Riscv64 if last.starts_with('-') => address.wrapping_sub(value),
            Isa::Riscv64 => address.wrapping_add(value),
            _ => value,
        })
    }
}

#[cfg(not(feature = "capstone"))]
pub(super) struct Disassembler;

#[cfg(not(feature = "capstone"))]
impl Disassembler {
    pub(super) fn new(_: Isa) -> Result<Self> {
        crate::print::warning("this build has no disassembler, so native code is shown as data");
        Ok(Self)
    }

    pub(super) fn for_plain_arm() -> Result<Self> {
        Ok(Self)
    }

    pub(super) fn run(&self, code: &[u8], address: u64) -> Vec<Instruction> {
        as_data(code, address).collect()
    }
}

fn as_data(code: &[u8], address: u64) -> impl Iterator<Item = Instruction> {
    code.chunks(4).zip(0..).map(move |(chunk, index): (&[u8], u64)| Instruction {
        address: address.wrapping_add(4 * index),
        size: chunk.len(),
        text: "(data)".to_owned(),
        target: None,
    })
}
