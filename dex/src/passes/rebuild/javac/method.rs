//! What a method's code and debug info tell about its source.

use crate::base::cursor::u16_at;
use crate::base::error::Result;
use crate::base::limits::Budget;
use crate::base::opcode;
use crate::items::debug::{LineProgram, Position};
use crate::items::section::Section;
use crate::passes::convert::{Method, Plan};

/// An instruction that calls a method.
pub(super) struct Call {
    pub(super) pc: u32,
    pub(super) method_id: u32,
}

#[inline]
pub(super) fn for_each_call(code: &[u8], mut visit: impl FnMut(Call)) {
    let mut at = 0;
    while let Some(size) = opcode::size_of_first(&code[at..]) {
        // The five kinds of `invoke`, and their forms for a range of registers.
        if matches!(code[at], 0x6e..=0x72 | 0x74..=0x78) {
            visit(Call { pc: at as u32 / 2, method_id: u16_at(code, at + 2).into() });
        }
        at += size;
    }
}

fn debug_offset(plan: &Plan<'_>, method: &Method<'_>) -> Option<u32> {
    Some(plan.items(Section::DebugInfo)[method.debug_info? as usize].source)
}

/// The line at which a method starts, or 0 if it has no debug info.
pub(super) fn first_line(plan: &Plan<'_>, method: &Method<'_>) -> u32 {
    let Some(offset) = debug_offset(plan, method) else { return 0 };
    // The plan has read the whole item, so this cannot fail.
    plan.dex.item(offset, Section::DebugInfo.name()).uleb().unwrap_or(0)
}

/// Fills `lines` with the line table of the plan's method number `index`.
pub(super) fn read_lines(
    plan: &Plan<'_>,
    index: u32,
    lines: &mut Vec<Position>,
    budget: &mut Budget,
) -> Result<()> {
    lines.clear();
    let method = &plan.methods[index as usize];
    budget.spend(plan.debug_info_size(method) + 1, Section::DebugInfo.name(), 0)?;
    if let Some(offset) = debug_offset(plan, method) {
        let mut program = LineProgram::read(&plan.dex, offset)?;
        while let Some(position) = program.next_position()? {
            lines.push(position);
        }
    }
    Ok(())
}
