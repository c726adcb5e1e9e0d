//! Taking the DEX of the APK as the answer, if the stored one can have been made from it.
//!
//! The location checksum only says which DEX the file claims to hold. Someone may have put other
//! code in its place, or changed one vtable slot, and handing out the APK's DEX would hide that.

use foldhash::HashMap;

use super::choices::{Certainty, Choice, Choices, Guess};
use super::ids::Kind;
use super::instruction::op;
use super::link::{Operand, Resolution, Resolver};
use super::runtime::{Opcodes, Quick};
use crate::base::header::{CHECKSUM, SIGNATURE};
use crate::{Error, ErrorKind, Result};

/// Checks that `original` differs from the resolver's DEX in the `choices` alone, and that the
/// runtime would have made each of those from the original's instruction. Gives the number of
/// instructions of which that cannot be told.
pub(super) fn check(
    original: &[u8],
    choices: &Choices,
    resolver: &mut Resolver<'_>,
    opcodes: &Opcodes,
) -> Result<usize> {
    let mut mended = resolver.dex.bytes().to_vec();
    if original.len() != mended.len() {
        return Err(differs(original.len().min(mended.len())));
    }
    let mut checker = Checker { choices, resolver, opcodes, operands: HashMap::default() };
    let mut unconfirmed = 0;
    for choice in &choices.list {
        let Some(&theirs) = original[choice.at..].first_chunk() else { continue };
        checker.check(choice, theirs)?;
        let is_taken_on_trust =
            choice.certainty == Certainty::Left && mended[choice.at..][..4] != theirs;
        unconfirmed += usize::from(is_taken_on_trust);
        mended[choice.at..][..4].copy_from_slice(&theirs);
    }
    // The Adler-32 may have been rewritten.
    mended[CHECKSUM..SIGNATURE].copy_from_slice(&original[CHECKSUM..SIGNATURE]);
    match mended == original {
        true => Ok(unconfirmed),
        false => Err(differs(mended.iter().zip(original).take_while(|(a, b)| a == b).count())),
    }
}

struct Checker<'c, 'a> {
    choices: &'c Choices,
    resolver: &'c mut Resolver<'a>,
    opcodes: &'c Opcodes,
    /// The offset or slot that each id has become.
    operands: HashMap<(Kind, u16), u16>,
}

impl Checker<'_, '_> {
    fn check(&mut self, choice: &Choice, original: [u8; 4]) -> Result<()> {
        let stored = &self.resolver.dex.bytes()[choice.at..][..4];
        let quick = self.opcodes.quick(stored[0]);
        let is_its_form = match quick {
            _ if stored == original => return Ok(()),
            _ if choice.certainty == Certainty::Cast => original[0] == op::CHECK_CAST,
            Some(quick) => quick.may_replace(original[0]) && stored[1] == original[1],
            None => self.choices.guesses(choice).iter().any(|guess| guess.bytes == original),
        };
        if !is_its_form {
            return Err(differs(choice.at));
        }
        if let Some(Quick::Field { .. } | Quick::Call { .. }) = quick
            && let Some((kind, id)) = (Guess { bytes: original, cost: 0 }).id()
            && !self.may_lead_to(
                id,
                Operand { kind, value: u16::from_le_bytes([stored[2], stored[3]]) },
            )
        {
            let problem = "this offset or slot is not that of the member which the APK or JAR names \
                           here: the DEX has been changed, or the class path is of another build";
            return Err(Error::new("code item", choice.at, problem).with_kind(ErrorKind::Mismatch));
        }
        Ok(())
    }

    fn may_lead_to(&mut self, id: u16, operand: Operand) -> bool {
        // Even without a class path, one id cannot have become two offsets or slots.
        if *self.operands.entry((operand.kind, id)).or_insert(operand.value) != operand.value {
            return false;
        }
        let resolver = &mut *self.resolver;
        let Ok(member) = resolver.dex.member_id(operand.kind, id.into()) else { return false };
        let class = resolver.hierarchy.types.of_id(member.class);
        match resolver.resolve(class, operand) {
            Ok(Resolution::Found(found)) => {
                resolver.candidates(&found).iter().any(|it| it.id == id)
            }
            Ok(Resolution::Misfit) => false,
            Ok(Resolution::Missing(_)) | Err(_) => true,
        }
    }
}

fn differs(at: usize) -> Error {
    let problem = "it differs from the DEX in the APK or JAR in more than quickening";
    Error::new("file", at, problem).with_kind(ErrorKind::Mismatch)
}
