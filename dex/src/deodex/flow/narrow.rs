//! What `instance-of` teaches about a register.
//!
//! After `instance-of` and a test of its result, ART's verifier knows the object's type on one of
//! the two paths. That is why it removes the cast there, so the data flow must know it too.
//! Follows the case of `IF_EQZ` in ART's `runtime/verifier/method_verifier.cc`.

use super::value::Value;
use crate::Result;
use crate::deodex::instruction::{Instruction, op};
use crate::deodex::link::{Hierarchy, Type};
use crate::deodex::runtime::Narrowing;

/// The two instructions before the present one, as far as they are in its block.
#[derive(Clone, Copy, Default)]
pub(super) struct Recent<'a> {
    pub(super) last: Option<Instruction<'a>>,
    pub(super) before_last: Option<Instruction<'a>>,
}

/// Two registers, which may be the same, and an actual type for each.
pub(super) struct Narrowed {
    registers: [usize; 2],
    types: [Type; 2],
}

impl Narrowed {
    /// What holds on that path from `branch` on which `instance-of` was true, if it tests one.
    #[inline]
    pub(super) fn by(
        branch: Instruction<'_>,
        recent: Recent<'_>,
        registers: &[Value],
        rule: Narrowing,
        hierarchy: &mut Hierarchy<'_>,
    ) -> Result<Option<Self>> {
        let Some(test) = recent.last.filter(|test| {
            matches!(branch.opcode(), op::IF_EQZ | op::IF_NEZ)
                && test.opcode() == op::INSTANCE_OF
                && test.a() == branch.aa()
                && test.a() != test.b()
        }) else {
            return Ok(None);
        };
        let (object, tested) = (test.b(), hierarchy.types.of_id(test.index()));
        let known = registers.get(object).map_or(Type::OTHER, |value| value.actual);
        if !narrows(known, tested, rule, hierarchy)? {
            return Ok(None);
        }
        // `instance-of` reaches only 16 registers, so its object may just have been copied there.
        let copy = recent.before_last.and_then(Instruction::as_move).filter(|copy| {
            copy.to == object && copy.from != test.a() && copy.from < registers.len()
        });
        let source = copy.map_or(object, |copy| copy.from);
        Ok(Some(Self { registers: [object, source], types: [tested; 2] }))
    }

    /// Gives the registers these types, and keeps those that they had. Twice changes nothing.
    pub(super) fn exchange(&mut self, registers: &mut [Value]) {
        let before = self.registers.map(|register| registers[register].actual);
        for (register, actual) in self.registers.into_iter().zip(self.types) {
            registers[register].actual = actual;
        }
        self.types = before;
    }
}

fn narrows(
    known: Type,
    tested: Type,
    rule: Narrowing,
    hierarchy: &mut Hierarchy<'_>,
) -> Result<bool> {
    if rule == Narrowing::Nothing || known < Type::OBJECT || !tested.is_named() {
        return Ok(false);
    }
    let class = hierarchy.lineage(tested)?;
    if class.is_interface || hierarchy.extends(known, tested)? {
        return Ok(false);
    } else if known.is_vague() || hierarchy.extends(tested, known)? {
        return Ok(true);
    }
    // A known class that has all its superclasses is worth more than one that does not.
    let known_class = hierarchy.lineage(known.base())?;
    Ok(known_class.is_interface
        || known_class.root != Type::OBJECT
        || rule == Narrowing::AnyClass && class.root == Type::OBJECT)
}
