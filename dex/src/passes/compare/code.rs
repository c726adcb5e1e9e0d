//! Comparing the code of two methods.
//!
//! Equal code can differ in length: a string whose id passes 65535 needs a longer instruction.
//! So the instructions are paired up first. Then whatever names a position (branches, try blocks,
//! debug info) must name two that form a pair.

use super::difference::Likeness;
use super::ids::{Matcher, Shared};
use super::instruction::{Parts, Switch};
use crate::base::error::Result;
use crate::base::opcode::{self, CHECK_CAST, NOP, RETURN_VOID, RETURN_VOID_QUICK, Reference};
use crate::classes::code::Code;
use crate::items::debug::{Event, LineProgram};
use crate::items::tries::read_handler;

/// What a removed `check-cast` leaves.
const TWO_NOPS: [u8; 4] = [0; 4];

/// One thing of each method.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Pair<T> {
    left: T,
    right: T,
}

/// Two paired instructions that branch, or that lead to a payload.
struct Branch {
    from: Pair<u32>,
    distance: Pair<i32>,
}

impl Pair<u32> {
    fn plus(self, distance: Pair<i32>) -> Self {
        let left = self.left.wrapping_add_signed(distance.left);
        Self { left, right: self.right.wrapping_add_signed(distance.right) }
    }
}

/// The comparison of two methods.
pub(super) struct CodeMatch<'m, 'a> {
    matcher: &'m mut Matcher<'a>,
    code: Pair<Code<'a>>,
    allow_quickened: bool,
    /// The positions that correspond, in order. The last are the ends of the methods.
    positions: Vec<Pair<u32>>,
    /// Whether any pair is of two different positions.
    is_shifted: bool,
    branches: Vec<Branch>,
    undecided: usize,
}

impl<'m, 'a> CodeMatch<'m, 'a> {
    pub(super) fn new(
        matcher: &'m mut Matcher<'a>,
        [left, right]: [Code<'a>; 2],
        allow_quickened: bool,
    ) -> Self {
        Self {
            matcher,
            code: Pair { left, right },
            allow_quickened,
            positions: Vec::new(),
            is_shifted: false,
            branches: Vec::new(),
            undecided: 0,
        }
    }

    pub(super) fn bytecode(&mut self) -> Result<Likeness> {
        if let Some(pc) = self.pair_instructions()? {
            return Ok(Likeness::Different(pc));
        }
        if let Some(pc) = self.first_different_branch()? {
            return Ok(Likeness::Different(pc));
        }
        if let Some(pc) = self.first_different_try()? {
            return Ok(Likeness::Different(pc));
        }
        let sizes = |code: Code<'_>| [code.registers(), code.ins(), code.outs()];
        Ok(match self.undecided {
            _ if sizes(self.code.left) != sizes(self.code.right) => Likeness::Different(0),
            0 => Likeness::Same,
            count => Likeness::Undecided(count),
        })
    }

    /// Walks both methods in step. Gives the position of the first instruction that differs.
    fn pair_instructions(&mut self) -> Result<Option<u32>> {
        let whole = Pair { left: self.code.left.bytes(), right: self.code.right.bytes() };
        self.matcher.spend(whole.left.len().min(whole.right.len()))?;
        let mut at = Pair { left: 0, right: 0 };
        loop {
            let pcs = Pair { left: at.left as u32 / 2, right: at.right as u32 / 2 };
            self.positions.push(pcs);
            self.is_shifted |= pcs.left != pcs.right;
            let (left, right) = (&whole.left[at.left..], &whole.right[at.right..]);
            if left.is_empty() && right.is_empty() {
                return Ok(None);
            }
            let Some(sizes) = self.step(left, right, pcs)? else { return Ok(Some(pcs.left)) };
            at = Pair { left: at.left + sizes.left, right: at.right + sizes.right };
        }
    }

    /// Compares what `left` and `right` start with. If it is alike, gives its size in each.
    fn step(&mut self, left: &[u8], right: &[u8], pcs: Pair<u32>) -> Result<Option<Pair<usize>>> {
        match (is_spacer(left), is_spacer(right)) {
            (true, false) => return Ok(Some(Pair { left: 2, right: 0 })),
            (false, true) => return Ok(Some(Pair { left: 0, right: 2 })),
            _ => {}
        }
        if self.allow_quickened && (is_removed_cast(left, right) || is_removed_cast(right, left)) {
            self.undecided += 1;
            return Ok(Some(Pair { left: TWO_NOPS.len(), right: TWO_NOPS.len() }));
        }
        let (Some(ours), Some(theirs)) =
            (opcode::size_of_first(left), opcode::size_of_first(right))
        else {
            // One method has ended, or ends in junk that is no whole instruction.
            return Ok((left == right).then_some(Pair { left: left.len(), right: right.len() }));
        };
        let (left, right) = (&left[..ours], &right[..theirs]);
        let same = if let (Some(left), Some(right)) = (Switch::read(left), Switch::read(right)) {
            // The targets count from the switch, and are checked with it.
            left.keys == right.keys
        } else if left[0] == NOP || right[0] == NOP {
            left == right
        } else {
            self.same_instruction(Parts::of(left), Parts::of(right), pcs)?
        };
        Ok(same.then_some(Pair { left: ours, right: theirs }))
    }

    fn same_instruction(&mut self, left: Parts, right: Parts, pcs: Pair<u32>) -> Result<bool> {
        if self.allow_quickened {
            let is_return = |parts: Parts| matches!(parts.opcode, RETURN_VOID | RETURN_VOID_QUICK);
            if is_return(left) && is_return(right) {
                return Ok(left.plain == right.plain);
            }
            if left.may_stand_for(&right) || right.may_stand_for(&left) {
                self.undecided += 1;
                return Ok(true);
            }
        }
        if left.opcode != right.opcode || left.plain != right.plain {
            return Ok(false);
        }
        if let (Some(left), Some(right)) = (left.branch, right.branch) {
            self.branches.push(Branch { from: pcs, distance: Pair { left, right } });
        }
        if let (Some(left), Some(right)) = (left.proto, right.proto)
            && !self.matcher.same_id(Reference::Proto, left, right)?
        {
            return Ok(false);
        }
        match left.table {
            Reference::None => Ok(true),
            table => self.matcher.same_operand(table, left.index, right.index),
        }
    }

    fn correspond(&self, pcs: Pair<u32>) -> bool {
        match self.is_shifted {
            true => self.positions.binary_search(&pcs).is_ok(),
            false => pcs.left == pcs.right,
        }
    }

    fn first_different_branch(&mut self) -> Result<Option<u32>> {
        for Branch { from, distance } in std::mem::take(&mut self.branches) {
            let target = from.plus(distance);
            if !self.correspond(target) {
                return Ok(Some(from.left));
            }
            let left = switch_at(self.code.left, target.left);
            let (Some(left), Some(right)) = (left, switch_at(self.code.right, target.right)) else {
                continue;
            };
            self.matcher.spend(left.targets().len())?;
            for (left, right) in left.targets().zip(right.targets()) {
                if !self.correspond(from.plus(Pair { left, right })) {
                    return Ok(Some(from.left));
                }
            }
        }
        Ok(None)
    }

    fn first_different_try(&mut self) -> Result<Option<u32>> {
        let (left, right) = match (self.code.left.tries()?, self.code.right.tries()?) {
            (None, None) => return Ok(None),
            (Some(left), Some(right)) if left.blocks().len() == right.blocks().len() => {
                (left, right)
            }
            _ => return Ok(Some(0)),
        };
        for (ours, theirs) in left.blocks().zip(right.blocks()) {
            let mut catches = Pair { left: Vec::new(), right: Vec::new() };
            read_handler(&mut left.handler_of(ours), |catch| catches.left.push(catch))?;
            read_handler(&mut right.handler_of(theirs), |catch| catches.right.push(catch))?;
            self.matcher.spend(catches.left.len() + catches.right.len())?;
            let mut same = catches.left.len() == catches.right.len()
                && self.correspond(Pair { left: ours.start, right: theirs.start })
                && self.correspond(Pair { left: ours.end, right: theirs.end });
            for (left, right) in catches.left.into_iter().zip(catches.right) {
                same &= self.correspond(Pair { left: left.address, right: right.address });
                same &= match (left.type_id, right.type_id) {
                    (Some(left), Some(right)) => {
                        self.matcher.same_id(Reference::Type, left, right)?
                    }
                    (left, right) => left == right,
                };
            }
            if !same {
                return Ok(Some(ours.start));
            }
        }
        Ok(None)
    }

    /// Compares the debug info, once the bytecode has been found to be alike.
    pub(super) fn same_debug_info(&mut self) -> Result<bool> {
        let (left, right) = (self.code.left.debug_offset()?, self.code.right.debug_offset()?);
        if left == 0 || right == 0 {
            return Ok(left == right);
        }
        if !self.is_shifted {
            // R8 lets thousands of methods share one long item.
            return self.matcher.remembering((Shared::DebugInfo, left, right), |matcher| {
                same_programs(matcher, Pair { left, right }, |pcs| pcs.left == pcs.right)
            });
        }
        let correspond = |pcs| self.positions.binary_search(&pcs).is_ok();
        same_programs(self.matcher, Pair { left, right }, correspond)
    }
}

fn same_programs(
    matcher: &mut Matcher<'_>,
    offsets: Pair<u32>,
    correspond: impl Fn(Pair<u32>) -> bool,
) -> Result<bool> {
    let mut left = LineProgram::read(&matcher.left, offsets.left)?;
    let mut right = LineProgram::read(&matcher.right, offsets.right)?;
    let mut same = left.parameter_count == right.parameter_count;
    for _ in 0..left.parameter_count.min(right.parameter_count) {
        let (left, right) = (left.next_parameter_name()?, right.next_parameter_name()?);
        same &= matcher.same_id(Reference::String, left, right)?;
    }
    while same {
        match (left.next_event()?, right.next_event()?) {
            (None, None) => break,
            (Some(ours), Some(theirs)) => {
                same = correspond(Pair { left: left.pc, right: right.pc })
                    && same_event(matcher, ours, theirs)?;
            }
            _ => same = false,
        }
    }
    matcher.spend(left.offset() - offsets.left as usize)?;
    matcher.spend(right.offset() - offsets.right as usize)?;
    Ok(same)
}

fn same_event(matcher: &mut Matcher<'_>, left: Event, right: Event) -> Result<bool> {
    Ok(match (left, right) {
        (Event::StartLocal(left), Event::StartLocal(right)) => {
            left.register == right.register
                && matcher.same_id(Reference::String, left.name, right.name)?
                && matcher.same_id(Reference::Type, left.kind, right.kind)?
                && matcher.same_id(Reference::String, left.signature, right.signature)?
        }
        (Event::SourceFile { name: left }, Event::SourceFile { name: right }) => {
            matcher.same_id(Reference::String, left, right)?
        }
        _ => left == right,
    })
}

/// Whether `code` starts with a `nop` that only aligns the payload after it.
fn is_spacer(code: &[u8]) -> bool {
    matches!(code, [NOP, 0, NOP, 1..=3, ..])
}

fn is_removed_cast(quickened: &[u8], original: &[u8]) -> bool {
    quickened.starts_with(&TWO_NOPS) && matches!(original, [CHECK_CAST, _, _, _, ..])
}

fn switch_at(code: Code<'_>, pc: u32) -> Option<Switch<'_>> {
    Switch::read(code.bytes().get((pc as usize).checked_mul(2)?..)?)
}
