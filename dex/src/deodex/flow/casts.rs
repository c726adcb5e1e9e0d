//! Guessing the register and the type of a `check-cast` of which two `nop`s are left.
//!
//! dex2oat removes a cast when the verifier already knows the type, and a compiler writes one only
//! when the source does not. So the register is one whose actual type is narrower than its declared
//! one: mostly after `instance-of`, or null. The variables that start or end there, the instruction
//! before and the first use after are the other clues. Each clue gives points.

use super::locals::Locals;
use super::method::Method;
use super::value::Value;
use crate::Result;
use crate::deodex::choices::kind_of_id;
use crate::deodex::ids::Kind;
use crate::deodex::instruction::{Instruction, op, width};
use crate::deodex::link::{Resolution, Resolver, Type};

/// How many instructions are searched for the first use of a register.
const LOOKAHEAD: usize = 16;
/// The guesses that are kept for one cast.
const MAX_GUESSES: usize = 8;

// Points for a register.
const VARIABLE_STARTS: i32 = 8;
const VARIABLE_ENDS: i32 = 5;
const JUST_COPIED: i32 = 6;
const JUST_COPIED_FROM: i32 = -4;
const JUST_WRITTEN: i32 = 1;
const NARROWER_THAN_DECLARED: i32 = 4;
const USED_NEXT: i32 = 4;
const USED_SOON: i32 = 2;
const NEVER_USED: i32 = -4;

// Points for a type.
const IS_NARROWED_TYPE: i32 = 6;
const IS_ACTUAL_TYPE: i32 = 3;
const IS_VARIABLES_TYPE: i32 = 4;
const IS_TYPE_OF_USE: i32 = 3;
const IS_INTERFACE_OF_USE: i32 = 5;
const IS_REPEATED: i32 = 8;
const IS_OBJECT: i32 = -4;

/// One `check-cast` that may have been there.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CastGuess {
    pub(crate) register: u8,
    pub(crate) target: Type,
    pub(crate) points: i32,
}

/// The surroundings of one removed cast.
pub(super) struct Clues<'c, 'a> {
    pub(super) method: &'c Method<'a>,
    pub(super) locals: &'c Locals,
    pub(super) registers: &'c [Value],
    pub(super) returns: Type,
    pub(super) pc: usize,
    pub(super) previous: Option<Instruction<'a>>,
    /// The likeliest guess for the instruction before, if that is a removed cast too.
    pub(super) previous_cast: Option<CastGuess>,
}

/// What happens to a value after the cast.
enum Fate {
    /// `distance` instructions on, it is used, perhaps where a certain type is needed.
    Used {
        distance: usize,
        needed: Option<Type>,
    },
    Overwritten,
    Unknown,
}

impl Clues<'_, '_> {
    /// The likeliest first.
    pub(super) fn guesses(&self, resolver: &mut Resolver<'_>) -> Result<Vec<CastGuess>> {
        let mut guesses = Vec::new();
        for (register, value) in (0..=u8::MAX).zip(self.registers) {
            if value.actual != Type::OTHER {
                self.add_guesses(register, resolver, &mut guesses)?;
            }
        }
        guesses.sort_by_key(|guess| -guess.points);
        guesses.truncate(MAX_GUESSES);
        Ok(guesses)
    }

    fn add_guesses(
        &self,
        register: u8,
        resolver: &mut Resolver<'_>,
        guesses: &mut Vec<CastGuess>,
    ) -> Result<()> {
        let (number, after) = (usize::from(register), self.pc + 2);
        let Value { actual, declared, .. } = self.registers[number];
        let declared = self.locals.at(number, self.pc).unwrap_or(declared);
        let is_narrowed = actual.is_named() && actual != declared;
        let variable = self.locals.at(number, after);
        let is_null = actual == Type::NULL;
        let mut points = if is_narrowed || is_null { NARROWER_THAN_DECLARED } else { 0 };
        if self.locals.changes_at(number, after) {
            points += if variable.is_some() { VARIABLE_STARTS } else { VARIABLE_ENDS };
        }
        if let Some(previous) = self.previous {
            let is_cast = previous.opcode() == op::CHECK_CAST && previous.aa() == number;
            let copy = previous.as_move();
            let is_copy = copy.is_some() || is_null;
            points += match previous.destination() == Some(number) {
                _ if is_cast => JUST_COPIED,
                true if is_copy => JUST_COPIED,
                true => JUST_WRITTEN,
                false if copy.is_some_and(|copy| copy.from == number) => JUST_COPIED_FROM,
                false => 0,
            };
        }
        let mut needed_type = None;
        match self.fate(number, resolver)? {
            Fate::Used { distance, needed } => {
                points += if distance == 0 { USED_NEXT } else { USED_SOON };
                needed_type = needed;
            }
            Fate::Overwritten => points += NEVER_USED,
            Fate::Unknown => {}
        }
        // A compiler that has the type of use at hand casts to an interface rather than a class.
        let needs_interface = match needed_type.filter(|needed| needed.is_named()) {
            Some(needed) => resolver.hierarchy.lineage(needed)?.is_interface,
            None => false,
        };
        let superclass = match is_narrowed {
            true => resolver.hierarchy.lineage(actual)?.superclass,
            false => None,
        };
        // Older javac writes some casts twice.
        let repeated = self.previous_cast.filter(|cast| cast.register == register);
        // `AsyncTask.execute((Void[]) null)` is erased to `Object[]`.
        let objects = Type::OBJECT.with_dimensions(1);
        let is_varargs = is_null && needed_type == Some(objects);
        let clues = [
            (repeated.map(|cast| cast.target), IS_REPEATED),
            (is_varargs.then_some(Type::VOID.with_dimensions(1)), IS_TYPE_OF_USE - 1),
            (Some(actual), if is_narrowed { IS_NARROWED_TYPE } else { IS_ACTUAL_TYPE }),
            (variable.filter(|_| self.locals.changes_at(number, after)), IS_VARIABLES_TYPE),
            (needed_type, if needs_interface { IS_INTERFACE_OF_USE } else { IS_TYPE_OF_USE }),
            (Some(declared), 0),
            (is_null.then_some(Type::STRING), 0),
            (is_null.then_some(objects), -1),
            (is_null.then_some(Type::CLASS), -1),
            (superclass, 0),
            (Some(Type::OBJECT), IS_OBJECT),
        ];
        let first = guesses.len();
        for (target, extra) in clues {
            let has_id = |target: &Type| resolver.hierarchy.types.id_of(*target).is_some();
            let Some(target) = target.filter(has_id) else { continue };
            match guesses[first..].iter_mut().find(|guess| guess.target == target) {
                Some(guess) => guess.points += extra,
                None => guesses.push(CastGuess { register, target, points: points + extra }),
            }
        }
        Ok(())
    }

    /// Follows the value in `register`, and its copies, along the path without branches.
    fn fate(&self, register: usize, resolver: &mut Resolver<'_>) -> Result<Fate> {
        resolver.hierarchy.work.spend(8 * LOOKAHEAD)?;
        let (mut holders, mut pc) = (vec![register], self.pc + 2);
        let mut distance = 0;
        for _ in 0..LOOKAHEAD {
            let Some(instruction) = self.method.decode(pc) else { break };
            let copy = instruction.as_move().filter(|copy| holders.contains(&copy.from));
            if let Some(copy) = copy {
                holders.push(copy.to);
            } else if let Some(needed) = self.use_in(pc, instruction, &holders, resolver)? {
                return Ok(Fate::Used { distance, needed });
            } else {
                let access = self.method.access(pc, instruction);
                let written = instruction.destination().or(access.and_then(|it| it.destination()));
                holders.retain(|&holder| Some(holder) != written);
                distance += usize::from(instruction.opcode() != op::NOP);
            }
            pc = match (instruction.opcode(), instruction.branch()) {
                _ if holders.is_empty() => return Ok(Fate::Overwritten),
                (op::GOTO..=op::GOTO_32, Some(step)) => pc.saturating_add_signed(step as isize),
                _ if instruction.continues() => pc + instruction.units(),
                _ => return Ok(Fate::Overwritten),
            };
        }
        Ok(Fate::Unknown)
    }

    /// `Some` if the instruction reads one of `holders` as a reference, with the type it needs.
    fn use_in(
        &self,
        pc: usize,
        instruction: Instruction<'_>,
        holders: &[usize],
        resolver: &mut Resolver<'_>,
    ) -> Result<Option<Option<Type>>> {
        let reads = |register: usize, needed| holders.contains(&register).then_some(needed);
        let actual = |register: usize| self.registers.get(register).map(|value| value.actual);
        if let Some(access) = self.method.access(pc, instruction) {
            // The registers are those at the cast, which is near enough for a clue.
            let receiver = actual(access.receiver()).unwrap_or(Type::OTHER);
            if let Resolution::Found(found) = resolver.resolve(receiver, access.operand())?
                && let Some(opcode) = access.original_opcode(&found)
                && !holders.contains(&access.receiver())
            {
                let id = resolver.candidates(&found)[0].id;
                return use_of_member(instruction, opcode, id, holders, resolver);
            }
            return Ok(reads(access.receiver(), None));
        }
        Ok(match instruction.opcode() {
            opcode if kind_of_id(opcode).is_some() => {
                use_of_member(instruction, opcode, instruction.index(), holders, resolver)?
            }
            op::RETURN_OBJECT => reads(instruction.aa(), Some(self.returns)),
            op::THROW | op::CHECK_CAST | op::IF_EQZ | op::IF_NEZ => reads(instruction.aa(), None),
            op::INSTANCE_OF | op::ARRAY_LENGTH => reads(instruction.b(), None),
            opcode @ op::AGET..=op::APUT_LAST => {
                let array = usize::from(instruction.0[2]);
                let stored = reads(instruction.aa(), actual(array).map(Type::element));
                reads(array, None).or(stored.filter(|_| opcode == op::APUT_OBJECT))
            }
            _ => None,
        })
    }
}

/// Like `use_in`, for a field access or call that has, or had, this `opcode` and `id`.
fn use_of_member(
    instruction: Instruction<'_>,
    opcode: u8,
    id: u16,
    holders: &[usize],
    resolver: &Resolver<'_>,
) -> Result<Option<Option<Type>>> {
    let (dex, types) = (&resolver.dex, &resolver.hierarchy.types);
    let reads =
        |register, needed: u32| holders.contains(&register).then(|| Some(types.of_id(needed)));
    if opcode < op::INVOKE_VIRTUAL {
        let field = dex.member_id(Kind::Field, id.into())?;
        let object = reads(instruction.b(), field.class.into());
        return Ok(match opcode {
            op::IPUT_OBJECT => object.or(reads(instruction.a(), field.shape.into())),
            op::IGET..=op::IPUT_LAST => object,
            op::SPUT_OBJECT => reads(instruction.aa(), field.shape.into()),
            _ => None,
        });
    }
    let method = dex.member_id(Kind::Method, id.into())?;
    let is_range = opcode >= op::INVOKE_VIRTUAL_RANGE;
    let is_static = matches!(opcode, op::INVOKE_STATIC | op::INVOKE_STATIC_RANGE);
    let this = (!is_static).then_some(method.class.into());
    let mut position = 0;
    for parameter in this.into_iter().chain(dex.parameters(dex.proto_id(method.shape.into())?)?) {
        if position >= instruction.argument_count(is_range) {
            break;
        } else if let Some(needed) = reads(instruction.argument(is_range, position), parameter) {
            return Ok(Some(needed));
        }
        position += width(dex.type_letter(parameter)?);
    }
    Ok(None)
}
