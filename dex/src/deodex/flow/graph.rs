//! The control flow of one method: where blocks start, and which handlers cover what.

use std::ops::Range;

use crate::base::cursor::{u16_at, u32_at};
use crate::base::opcode;
use crate::classes::code::CodeItem;
use crate::deodex::instruction::{Instruction, op};
use crate::deodex::link::{Hierarchy, Type};
use crate::deodex::runtime::Opcodes;
use crate::items::tries::read_handler;
use crate::{Dex, Result};

/// A run of instructions that is entered only at its start. It may be left anywhere.
#[derive(Clone, Copy)]
pub(super) struct Block {
    pub(super) pc: usize,
    /// Only one branch leads here, so its registers need not be merged with any others.
    pub(super) has_one_entry: bool,
    /// What `move-exception` gives, if this is a handler.
    pub(super) caught: Type,
}

struct Try {
    range: Range<usize>,
    handlers: Range<usize>,
}

/// What leads to one code unit.
#[derive(Clone, Copy, Default)]
struct Entries {
    /// Saturates. A handler counts as many.
    branches: u8,
    /// An instruction starts here, and the one before it does not run on.
    follows_end: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Handler {
    pub(super) pc: usize,
    caught: Type,
}

/// Its buffers are used again for each method.
#[derive(Default)]
pub(super) struct Graph {
    pub(super) blocks: Vec<Block>,
    /// For each code unit, one more than the number of the block that starts there, or 0.
    starts: Vec<u32>,
    entries: Vec<Entries>,
    tries: Vec<Try>,
    pub(super) handlers: Vec<Handler>,
}

impl Graph {
    pub(super) fn build(
        &mut self,
        dex: &Dex<'_>,
        item: &CodeItem,
        opcodes: &Opcodes,
        hierarchy: &mut Hierarchy<'_>,
    ) -> Result<()> {
        let code = &dex.data[item.instructions()];
        self.entries.clear();
        self.entries.resize(code.len() / 2, Entries::default());
        self.read_tries(dex, item, hierarchy)?;
        self.count_entries(code, opcodes, hierarchy)?;
        self.blocks.clear();
        self.starts.clear();
        self.starts.resize(code.len() / 2, 0);
        for (pc, entries) in self.entries.iter().enumerate() {
            if pc == 0 || entries.branches != 0 || entries.follows_end {
                let has_one_entry = entries.branches == 1 && entries.follows_end;
                self.blocks.push(Block { pc, has_one_entry, caught: Type::NULL });
                self.starts[pc] = self.blocks.len() as u32;
            }
        }
        for handler in &self.handlers {
            if let Some(block) = self.block_at(handler.pc) {
                let caught = &mut self.blocks[block].caught;
                *caught = hierarchy.join(*caught, handler.caught)?;
            }
        }
        Ok(())
    }

    fn count_entries(
        &mut self,
        code: &[u8],
        opcodes: &Opcodes,
        hierarchy: &mut Hierarchy<'_>,
    ) -> Result<()> {
        let (mut pc, mut follows_end) = (0, false);
        while let Some(instruction) = opcodes.decode(code, pc) {
            self.entries[pc].follows_end = follows_end;
            for target in targets(code, pc, instruction) {
                hierarchy.work.spend(1)?;
                if let Some(entries) = self.entries.get_mut(target) {
                    entries.branches = entries.branches.saturating_add(1);
                }
            }
            follows_end = !instruction.continues();
            pc += instruction.units();
        }
        for handler in &self.handlers {
            if let Some(entries) = self.entries.get_mut(handler.pc) {
                entries.branches = u8::MAX;
            }
        }
        Ok(())
    }

    fn read_tries(
        &mut self,
        dex: &Dex<'_>,
        item: &CodeItem,
        hierarchy: &mut Hierarchy<'_>,
    ) -> Result<()> {
        self.tries.clear();
        self.handlers.clear();
        let Some(tries) = item.read_tries(dex.data)? else { return Ok(()) };
        for block in tries.blocks() {
            let first = self.handlers.len();
            let outcome = read_handler(&mut tries.handler_of(block), |catch| {
                let caught = catch.type_id.map_or(Type::THROWABLE, |id| hierarchy.types.of_id(id));
                self.handlers.push(Handler { pc: catch.address as usize, caught });
            });
            hierarchy.work.spend(size_of::<Handler>() * (self.handlers.len() - first))?;
            outcome?;
            let range = block.start as usize..block.end as usize;
            self.tries.push(Try { range, handlers: first..self.handlers.len() });
        }
        Ok(())
    }

    /// The number of the block that starts at `pc`.
    #[inline]
    pub(super) fn block_at(&self, pc: usize) -> Option<usize> {
        (*self.starts.get(pc)? as usize).checked_sub(1)
    }

    /// Which of the `handlers` cover `pc`.
    #[inline]
    pub(super) fn handlers_at(&self, pc: usize) -> Range<usize> {
        let position = self.tries.partition_point(|item| item.range.end <= pc);
        let item = self.tries.get(position).filter(|item| item.range.contains(&pc));
        item.map_or(0..0, |item| item.handlers.clone())
    }
}

/// Where the instruction at `pc` can branch to. Junk gives positions outside the method.
#[inline]
pub(super) fn targets<'a>(
    code: &'a [u8],
    pc: usize,
    instruction: Instruction<'_>,
) -> impl Iterator<Item = usize> + use<'a> {
    let from_pc = move |distance: i32| pc.wrapping_add_signed(distance as isize);
    let (single, cases) = match (instruction.opcode(), instruction.branch().map(from_pc)) {
        (op::PACKED_SWITCH | op::SPARSE_SWITCH, Some(payload)) => (None, cases(code, payload)),
        (_, target) => (target, None),
    };
    let cases = cases.unwrap_or_default().chunks_exact(4);
    single.into_iter().chain(cases.map(move |case| from_pc(u32_at(case, 0) as i32)))
}

/// The distances in a switch's payload. They come last in both of its forms.
fn cases(code: &[u8], pc: usize) -> Option<&[u8]> {
    let rest = code.get(pc.checked_mul(2)?..)?;
    let payload = &rest[..opcode::size_of_first(rest)?];
    let is_switch =
        matches!(u16_at(payload, 0), opcode::PACKED_SWITCH_DATA | opcode::SPARSE_SWITCH_DATA);
    is_switch.then(|| &payload[payload.len() - 4 * usize::from(u16_at(payload, 2))..])
}
