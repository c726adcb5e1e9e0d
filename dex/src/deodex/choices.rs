//! What each optimised instruction may have been: the result of the analysis, and the input of
//! the search.

use std::ops::Range;

use super::ids::Kind;
use super::instruction::op;
use super::limits::{MAX_GUESSES, exceeded};
use crate::Result;

/// One thing that an instruction may have been.
#[derive(Clone, Copy, Debug)]
pub(super) struct Guess {
    /// Its first two code units.
    pub(super) bytes: [u8; 4],
    /// How unlikely it is. One more is about half as likely.
    pub(super) cost: u8,
}

impl Guess {
    /// The field id or method id that it uses.
    pub(super) fn id(&self) -> Option<(Kind, u16)> {
        kind_of_id(self.bytes[0])
            .map(|kind| (kind, u16::from_le_bytes([self.bytes[2], self.bytes[3]])))
    }
}

/// The kind of id that an instruction with this standard opcode has.
#[inline]
pub(super) fn kind_of_id(opcode: u8) -> Option<Kind> {
    match opcode {
        op::IGET..op::INVOKE_VIRTUAL => Some(Kind::Field),
        op::INVOKE_VIRTUAL..=op::INVOKE_INTERFACE
        | op::INVOKE_VIRTUAL_RANGE..=op::INVOKE_INTERFACE_RANGE => Some(Kind::Method),
        _ => None,
    }
}

/// How much is known of one instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Certainty {
    /// The original is among the guesses, and all of them do the same.
    Complete,
    /// All guesses do the same as the original, which may be none of them.
    Open,
    /// Two `nop`s that were a `check-cast`. A guess is kept only if the checksums confirm it.
    Cast,
    /// There is no guess, and it stays optimised.
    Left,
}

/// One instruction.
#[derive(Clone, Debug)]
pub(super) struct Choice {
    /// Its offset in the DEX.
    pub(super) at: usize,
    pub(super) certainty: Certainty,
    guesses: Range<usize>,
}

/// The choices of one DEX. Their guesses lie in one list, as most have only one.
#[derive(Default)]
pub(super) struct Choices {
    pub(super) list: Vec<Choice>,
    guesses: Vec<Guess>,
}

impl Choices {
    pub(super) fn add(&mut self, at: usize, certainty: Certainty, guesses: &[Guess]) -> Result<()> {
        let start = self.guesses.len();
        if start + guesses.len() > MAX_GUESSES {
            let problem = format_args!("over {MAX_GUESSES} ids fit its instructions");
            return Err(exceeded("code item", at, problem));
        }
        self.guesses.extend(guesses);
        self.guesses[start..].sort_by_key(|guess| guess.cost);
        self.list.push(Choice { at, certainty, guesses: start..self.guesses.len() });
        Ok(())
    }

    /// Adds an instruction that stays as it is.
    pub(super) fn leave(&mut self, at: usize, certainty: Certainty) {
        self.list.push(Choice { at, certainty, guesses: 0..0 });
    }

    /// Takes back the guesses of every choice from number `start` on.
    pub(super) fn withdraw(&mut self, start: usize) {
        for choice in &mut self.list[start..] {
            if choice.certainty != Certainty::Cast {
                (choice.certainty, choice.guesses) = (Certainty::Left, 0..0);
            }
        }
    }

    /// The likeliest first.
    pub(super) fn guesses(&self, of: &Choice) -> &[Guess] {
        &self.guesses[of.guesses.clone()]
    }

    /// The guesses of choice number `index`. The caller leaves the likeliest first.
    pub(super) fn guesses_mut(&mut self, index: usize) -> &mut [Guess] {
        &mut self.guesses[self.list[index].guesses.clone()]
    }

    pub(super) fn count(&self, certainty: Certainty) -> usize {
        self.list.iter().filter(|choice| choice.certainty == certainty).count()
    }

    /// Writes the likeliest guess of each choice into the DEX.
    pub(super) fn apply(&self, dex: &mut [u8]) {
        for choice in &self.list {
            if let Some(guess) = self.guesses(choice).first() {
                dex[choice.at..][..4].copy_from_slice(&guess.bytes);
            }
        }
    }
}

/// How often each field id and method id of a DEX is used.
pub(super) struct Uses([Vec<u32>; 2]);

impl Uses {
    pub(super) fn new(fields: u32, methods: u32) -> Self {
        Self([fields, methods].map(|count| vec![0; count.min(1 << 16) as usize]))
    }

    #[inline]
    pub(super) fn add(&mut self, kind: Kind, id: u32, amount: i32) {
        if let Some(count) = self.0[kind as usize].get_mut(id as usize) {
            *count = count.saturating_add_signed(amount);
        }
    }

    pub(super) fn count(&self, kind: Kind, id: u16) -> u32 {
        self.0[kind as usize].get(usize::from(id)).copied().unwrap_or(0)
    }
}
