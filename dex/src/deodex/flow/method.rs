//! One method under analysis: its code, its signature, and the quickened accesses in it.

use super::locals::Parameter;
use crate::base::access;
use crate::deodex::ids::Kind;
use crate::deodex::instruction::{Instruction, field_variant, op, width};
use crate::deodex::link::{Found, Operand, Resolver, Type};
use crate::deodex::runtime::{Opcodes, Quick};
use crate::deodex::scan::Pending;
use crate::{Error, Result};

/// The code of a method, and what its declaration says.
#[derive(Clone, Copy)]
pub(crate) struct Method<'a> {
    pub(crate) pending: &'a Pending,
    pub(crate) code: &'a [u8],
    pub(crate) opcodes: &'a Opcodes,
}

/// The types that a method is given and returns.
pub(super) struct Signature {
    pub(super) this: Option<Parameter>,
    pub(super) returns: Type,
}

impl<'a> Method<'a> {
    #[inline]
    pub(crate) fn decode(&self, pc: usize) -> Option<Instruction<'a>> {
        self.opcodes.decode(self.code, pc)
    }

    /// The offset in the DEX of the instruction at `pc`.
    pub(crate) fn offset_of(&self, pc: usize) -> usize {
        self.pending.item.instructions().start + 2 * pc
    }

    /// Fills `parameters` with the declared ones, which `this` is not.
    pub(super) fn signature(
        &self,
        resolver: &mut Resolver<'_>,
        parameters: &mut Vec<Parameter>,
    ) -> Result<Signature> {
        let Pending { class, member, item } = self.pending;
        let (dex, hierarchy) = (&resolver.dex, &mut resolver.hierarchy);
        let Some(mut register) = item.registers.checked_sub(item.ins).map(usize::from) else {
            let problem = "it has more arguments than registers";
            return Err(Error::new("code item", member.code_offset as usize, problem));
        };
        let mut this = None;
        if member.access_flags & access::STATIC == 0 {
            this = Some(Parameter { register, declared: hierarchy.types.of_id(*class) });
            register += 1;
        }
        let proto = dex.proto_id(dex.method_id(member.id)?.proto)?;
        hierarchy.work.spend(dex.parameters(proto)?.len())?;
        parameters.clear();
        for id in dex.parameters(proto)? {
            let declared = hierarchy.types.of_id(id);
            parameters.push(Parameter { register, declared });
            register += if declared.is_named() { 1 } else { width(dex.type_letter(id)?) };
        }
        Ok(Signature { this, returns: hierarchy.types.of_id(proto.returns) })
    }

    /// The instruction at `pc` as an access by offset or slot, if it is one.
    #[inline]
    pub(crate) fn access(&self, pc: usize, instruction: Instruction<'a>) -> Option<Access<'a>> {
        let quick = self.opcodes.quick(instruction.opcode())?;
        let next = self.code.get(2 * (pc + instruction.units())).copied().unwrap_or(op::NOP);
        matches!(quick, Quick::Field { .. } | Quick::Call { .. }).then_some(Access {
            instruction,
            quick,
            next,
        })
    }
}

/// An instruction that has a field offset or a vtable slot in place of its id.
#[derive(Clone, Copy)]
pub(crate) struct Access<'a> {
    pub(crate) instruction: Instruction<'a>,
    quick: Quick,
    /// The opcode that follows.
    next: u8,
}

impl Access<'_> {
    pub(crate) fn operand(&self) -> Operand {
        let kind =
            if matches!(self.quick, Quick::Field { .. }) { Kind::Field } else { Kind::Method };
        Operand { kind, value: self.instruction.index() }
    }

    pub(super) fn is_range(&self) -> bool {
        matches!(self.quick, Quick::Call { original: op::INVOKE_VIRTUAL_RANGE.. })
    }

    /// Its slot is one of the superclass, whatever the receiver.
    pub(super) fn is_super(&self) -> bool {
        matches!(self.quick, Quick::Call { original: op::INVOKE_SUPER | op::INVOKE_SUPER_RANGE })
    }

    /// The register that has the object.
    pub(super) fn receiver(&self) -> usize {
        match self.quick {
            Quick::Field { .. } => self.instruction.b(),
            _ => self.instruction.argument(self.is_range(), 0),
        }
    }

    /// The register that an `iget` writes.
    pub(super) fn destination(&self) -> Option<usize> {
        matches!(self.quick, Quick::Field { family: op::IGET, .. }).then(|| self.instruction.a())
    }

    /// The opcode that it had if it means `member`. `None` if that member has the wrong shape: a
    /// field of another size, or a method that takes or gives something else.
    pub(crate) fn original_opcode(&self, member: &Found) -> Option<u8> {
        match self.quick {
            Quick::Field { family, letters } => {
                letters.contains(&member.letter).then(|| family + field_variant(member.letter))
            }
            Quick::Call { original } => {
                let wanted = match member.letter {
                    b'V' => None,
                    b'J' | b'D' => Some(op::MOVE_RESULT_WIDE),
                    b'L' | b'[' => Some(op::MOVE_RESULT_OBJECT),
                    _ => Some(op::MOVE_RESULT),
                };
                let takes_result = (op::MOVE_RESULT..=op::MOVE_RESULT_OBJECT).contains(&self.next);
                let fits = member.arguments == self.instruction.argument_count(self.is_range())
                    && (!takes_result || wanted == Some(self.next));
                fits.then_some(original)
            }
            _ => None,
        }
    }
}
