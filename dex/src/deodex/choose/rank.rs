//! Ranking the ids that lead to one member.
//!
//! A Java compiler names a member through the declared type of the expression, also if that type
//! only inherits it. But a method that the type has straight from `Object`, javac names through
//! `Object`. Jack does not, so if the type has an id for such a method, that is the likelier.

use crate::Result;
use crate::deodex::choices::Guess;
use crate::deodex::flow::{Access, Origin, Value};
use crate::deodex::ids::Kind;
use crate::deodex::link::{Found, Resolver, Type};

/// The cost of `Object`'s id for one of its methods, if the declared type has an id too.
const JAVAC_STYLE: u8 = 4;
/// Each further superclass costs one more, up to this.
const MAX_DISTANCE: u8 = 8;

/// What it costs to doubt a declared type.
fn trust(origin: Origin, has_variables: bool) -> u8 {
    match (origin, has_variables) {
        (Origin::This | Origin::Local, _) => 11,
        (Origin::Parameter | Origin::Cast | Origin::Loaded, true) => 10,
        (Origin::Parameter | Origin::Cast | Origin::Loaded, false) => 7,
        (Origin::Caught | Origin::Created, true) => 7,
        (Origin::Caught | Origin::Created, false) => 3,
        (Origin::Merged, _) => 2,
    }
}

/// Appends a guess for each id of `member`, unless the member does not fit the instruction.
pub(super) fn add_guesses(
    resolver: &mut Resolver<'_>,
    access: &Access<'_>,
    member: &Found,
    receiver: Value,
    has_variables: bool,
    guesses: &mut Vec<Guess>,
) -> Result<()> {
    let Some(opcode) = access.original_opcode(member) else { return Ok(()) };
    let guess = |id, cost| Guess { bytes: access.instruction.with(opcode, id), cost };
    if let [only] = resolver.candidates(member) {
        guesses.push(guess(only.id, 0));
        return Ok(());
    }
    let (operand, declared) = (access.operand(), receiver.declared);
    let is_objects = operand.kind == Kind::Method
        && declared.is_named()
        && resolver.inherits_from_object(declared, operand.value)?;
    let trust = trust(receiver.origin, has_variables);
    let mut distance = 0;
    for position in 0..resolver.candidates(member).len() {
        let candidate = resolver.candidates(member)[position];
        let cost = if candidate.class == declared {
            0
        } else if candidate.class == Type::OBJECT && is_objects {
            JAVAC_STYLE.min(trust)
        } else if resolver.hierarchy.extends(declared, candidate.class)? {
            distance = MAX_DISTANCE.min(distance + 1);
            trust + distance
        } else {
            // Below the declared type, which takes a cast that has not been seen.
            trust + 3
        };
        guesses.push(guess(candidate.id, cost));
    }
    Ok(())
}
