//! Ids for an instruction whose receiver is always null, or that is never reached.
//!
//! It can only throw, so any id with its offset or slot and the right shape will do. Compilers
//! make such code when they copy a `finally` block to a path on which its variable is still null.

use std::ops::Range;

use super::rank;
use crate::Result;
use crate::deodex::choices::{Choices, Guess};
use crate::deodex::flow::{Access, Value};
use crate::deodex::link::{Resolution, Resolver};

/// Added to the cost of an id that only another instruction of the method suggests.
const FROM_NEIGHBOUR: u8 = 6;
/// The guesses that are kept for one instruction.
const MAX_GUESSES: usize = 64;

/// One such instruction.
pub(super) struct NullSite<'a> {
    pub(super) at: usize,
    pub(super) access: Access<'a>,
    pub(super) receiver: Value,
    /// Which of the choices are those of its method.
    pub(super) neighbours: Range<usize>,
}

impl NullSite<'_> {
    /// By the declared type of the receiver's variable.
    pub(super) fn by_declaration(
        &self,
        resolver: &mut Resolver<'_>,
        guesses: &mut Vec<Guess>,
    ) -> Result<()> {
        match resolver.resolve(self.receiver.declared, self.access.operand())? {
            Resolution::Found(member) => {
                rank::add_guesses(resolver, &self.access, &member, self.receiver, true, guesses)
            }
            _ => Ok(()),
        }
    }

    /// By the instructions of its method that have the same operand, the nearest first.
    pub(super) fn by_neighbours(
        &self,
        resolver: &mut Resolver<'_>,
        choices: &Choices,
        guesses: &mut Vec<Guess>,
    ) -> Result<()> {
        let (dex, operand) = (resolver.dex, self.access.operand());
        resolver.hierarchy.work.spend(self.neighbours.len())?;
        let mut twins: Vec<_> = (choices.list[self.neighbours.clone()].iter())
            .filter(|choice| dex.data[choice.at + 2..][..2] == operand.value.to_le_bytes())
            .collect();
        twins.sort_by_key(|choice| choice.at.abs_diff(self.at));
        for twin in twins {
            for theirs in choices.guesses(twin) {
                let Some((_, id)) = theirs.id().filter(|&(kind, _)| kind == operand.kind) else {
                    continue;
                };
                let class = dex.member_id(operand.kind, id.into())?.class;
                let cost = FROM_NEIGHBOUR + theirs.cost + guesses.len().min(4) as u8;
                self.add_id_of(class, cost, resolver, guesses)?;
            }
        }
        Ok(())
    }

    /// By trying every class that the DEX names, which links them all.
    pub(super) fn by_any_class(
        &self,
        resolver: &mut Resolver<'_>,
        guesses: &mut Vec<Guess>,
    ) -> Result<()> {
        let kind = self.access.operand().kind;
        for class in (0..=u16::MAX).take(resolver.dex.type_id_count() as usize) {
            resolver.hierarchy.work.spend(32)?;
            if !resolver.dex.ids_of_class(kind, class)?.is_empty() {
                self.add_id_of(class, 0, resolver, guesses)?;
            }
        }
        Ok(())
    }

    /// Adds the id that names exactly the class with this type id, if one fits.
    fn add_id_of(
        &self,
        class: u16,
        cost: u8,
        resolver: &mut Resolver<'_>,
        guesses: &mut Vec<Guess>,
    ) -> Result<()> {
        let class = resolver.hierarchy.types.of_id(class);
        if let Resolution::Found(member) = resolver.resolve(class, self.access.operand())?
            && let Some(opcode) = self.access.original_opcode(&member)
            && let [nearest, ..] = resolver.candidates(&member)
            && nearest.class == class
        {
            let bytes = self.access.instruction.with(opcode, nearest.id);
            if guesses.len() < MAX_GUESSES && guesses.iter().all(|guess| guess.bytes != bytes) {
                guesses.push(Guess { bytes, cost });
            }
        }
        Ok(())
    }
}
