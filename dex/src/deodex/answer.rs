//! Taking the DEX of the APK as the answer, if the stored one can have been made from it.
//!
//! The location checksum only says which DEX the file claims to hold. Someone may have put other
//! code in its place, and handing out the APK's DEX would hide that.

use foldhash::HashMap;

use super::choices::{Certainty, Choice, Choices, Guess};
use super::instruction::op;
use super::runtime::Opcodes;
use crate::header::{CHECKSUM, SIGNATURE};
use crate::{Error, ErrorKind, Result};

/// Checks that `original` differs from `stored` in optimised instructions alone, and that each of
/// those agrees with what is known of it. `restored` has all changes that are not in `choices`.
pub(super) fn check(
    stored: &[u8],
    restored: &[u8],
    original: &[u8],
    choices: &Choices,
    opcodes: &Opcodes,
) -> Result<()> {
    let differs = |at| {
        let problem = "it differs from the DEX in the APK or JAR in more than quickening";
        Error::new("file", at, problem).with_kind(ErrorKind::Mismatch)
    };
    if original.len() != restored.len() {
        return Err(differs(original.len().min(restored.len())));
    }
    let mut mended = restored.to_vec();
    // Even without a class path, one id cannot have become two offsets or slots.
    let mut operands = HashMap::default();
    for choice in &choices.list {
        let (Some(quick), Some(&theirs)) =
            (stored[choice.at..].first_chunk::<4>(), original[choice.at..].first_chunk())
        else {
            return Err(differs(choice.at));
        };
        let id = Guess { bytes: theirs, cost: 0 }.id();
        // The class path has a stricter test for a choice that is complete.
        let is_consistent = choice.certainty == Certainty::Complete
            || id.is_none_or(|id| *operands.entry(id).or_insert(&quick[2..]) == &quick[2..]);
        if !is_consistent || !may_have_been(choice, choices, *quick, theirs, opcodes) {
            return Err(differs(choice.at));
        }
        mended[choice.at..][..4].copy_from_slice(&theirs);
    }
    // The Adler-32 before the signature may have been rewritten.
    mended[CHECKSUM..SIGNATURE].copy_from_slice(&original[CHECKSUM..SIGNATURE]);
    match mended == original {
        true => Ok(()),
        false => Err(differs(mended.iter().zip(original).take_while(|(a, b)| a == b).count())),
    }
}

fn may_have_been(
    choice: &Choice,
    choices: &Choices,
    quick: [u8; 4],
    original: [u8; 4],
    opcodes: &Opcodes,
) -> bool {
    match choice.certainty {
        Certainty::Complete => choices.guesses(choice).iter().any(|guess| guess.bytes == original),
        Certainty::Cast => original[0] == op::CHECK_CAST || original == quick,
        Certainty::Open | Certainty::Left => {
            let replaces = opcodes.quick(quick[0]).is_some_and(|it| it.may_replace(original[0]));
            replaces && quick[1] == original[1] || original == quick
        }
    }
}
