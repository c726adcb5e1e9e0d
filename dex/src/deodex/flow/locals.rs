//! The local variables that a method's debug info declares.

use crate::base::header::NO_INDEX;
use crate::deodex::link::{Hierarchy, Type};
use crate::items::debug::{Event, LineProgram};
use crate::{Dex, Result};

/// A register that a parameter arrives in.
#[derive(Clone, Copy)]
pub(super) struct Parameter {
    pub(super) register: usize,
    pub(super) declared: Type,
}

/// From `pc` on, a register has a variable of this type, or none.
#[derive(Clone, Copy)]
struct Change {
    register: u32,
    pc: u32,
    kind: ChangeKind,
}

#[derive(Clone, Copy, PartialEq)]
enum ChangeKind {
    Start(Type),
    Restart,
    End,
}

/// The variables of one method.
#[derive(Default)]
pub(super) struct Locals {
    /// Sorted by register and then by position. No `Restart` is left.
    changes: Vec<Change>,
}

impl Locals {
    /// Reads the item at `offset`.
    pub(super) fn read(
        &mut self,
        dex: &Dex<'_>,
        offset: u32,
        parameters: &[Parameter],
        hierarchy: &mut Hierarchy<'_>,
    ) -> Result<()> {
        self.changes.clear();
        if offset == 0 {
            return Ok(());
        }
        let mut program = LineProgram::read(dex, offset)?;
        let outcome = self.run(&mut program, parameters, hierarchy);
        hierarchy.work.spend(program.offset() - offset as usize)?;
        outcome?;
        self.changes.sort_by_key(|change| change.register);
        for changes in self.changes.chunk_by_mut(|one, other| one.register == other.register) {
            let mut latest = ChangeKind::End;
            for change in changes {
                match change.kind {
                    ChangeKind::Start(_) => latest = change.kind,
                    ChangeKind::Restart => change.kind = latest,
                    ChangeKind::End => {}
                }
            }
        }
        Ok(())
    }

    fn run(
        &mut self,
        program: &mut LineProgram<'_>,
        parameters: &[Parameter],
        hierarchy: &Hierarchy<'_>,
    ) -> Result<()> {
        for parameter in parameters.iter().take(program.parameter_count as usize) {
            // Without its name, the compiler did not know the parameter as a variable either, and
            // may have used the register for anything.
            if program.next_parameter_name()? != NO_INDEX {
                let kind = ChangeKind::Start(parameter.declared);
                self.changes.push(Change { register: parameter.register as u32, pc: 0, kind });
            }
        }
        while let Some(event) = program.next_event()? {
            let (register, kind) = match event {
                Event::StartLocal(local) => {
                    (local.register, ChangeKind::Start(hierarchy.types.of_id(local.kind)))
                }
                Event::EndLocal { register } => (register, ChangeKind::End),
                Event::RestartLocal { register } => (register, ChangeKind::Restart),
                _ => continue,
            };
            self.changes.push(Change { register, pc: program.pc, kind });
        }
        Ok(())
    }

    /// Whether the method names any variable. If it does, it names all.
    pub(super) fn exist(&self) -> bool {
        !self.changes.is_empty()
    }

    /// The type of the reference variable that is in `register` when the instruction at `pc` runs.
    #[inline]
    pub(super) fn at(&self, register: usize, pc: usize) -> Option<Type> {
        match self.latest(register, pc)?.kind {
            ChangeKind::Start(declared) if declared.is_named() => Some(declared),
            _ => None,
        }
    }

    /// Whether a variable starts or ends in `register` at exactly `pc`.
    pub(super) fn changes_at(&self, register: usize, pc: usize) -> bool {
        self.latest(register, pc).is_some_and(|change| change.pc as usize == pc)
    }

    #[inline]
    fn latest(&self, register: usize, pc: usize) -> Option<&Change> {
        let key = |change: &Change| (change.register as usize, change.pc as usize);
        let end = self.changes.partition_point(|change| key(change) <= (register, pc));
        self.changes[..end].last().filter(|change| change.register as usize == register)
    }
}
