//! Searching for the order of the debug info that gives a file the CRC-32 of the original.
//!
//! Another order within a group changes no size: only that run of bytes, and the offsets that lead
//! into it. So its effect on the checksums is worked out once, and combinations are cheap to try.

use std::ops::ControlFlow;

use foldhash::HashMap;

use super::alternatives::{Alternative, Question};
use super::effect::{Effect, Predictor, Words};
use crate::classes::code::CodeItem;
use crate::items::checksum;
use crate::items::section::Section;
use crate::passes::convert::{Placement, Plan, Written};

/// The combinations that are tried before giving up: some milliseconds' worth.
const MAX_TRIES: u32 = 1 << 20;
/// A small file gets fewer, so that many of them take no longer than one large one.
const TRIES_PER_BYTE: u32 = 8;
/// How many files with the right CRC-32 are looked at. A second one is already most unlikely.
const MAX_HITS: u32 = 4;
/// The bytes that may be gone through to work out the effects.
const MAX_PREPARATION: usize = 16 << 20;
/// What an alternative counts for besides its bytes.
const OVERHEAD: usize = 256;
/// The highest sum of costs that is looked at.
const MAX_COST: u32 = 24;

/// One alternative to one question.
#[derive(Clone, Copy)]
struct Choice<'q> {
    question: usize,
    alternative: &'q Alternative,
    cost: u32,
    effect: Effect,
}

/// A file as it was first written, and the questions about it.
pub(super) struct Search<'s, 'a> {
    pub(super) plan: &'s Plan<'a>,
    pub(super) layout: &'s Placement,
    /// Its header must have the right Adler-32.
    pub(super) written: &'s Written,
    pub(super) questions: &'s [Question],
}

impl<'s> Search<'s, '_> {
    /// Looks for a file whose CRC-32 is `wanted` once its Adler-32 is updated. Among millions, one
    /// may have that by chance, so `confirm` has the last word.
    pub(super) fn run(&self, wanted: u32, confirm: impl Fn(&[u8]) -> bool) -> Option<Vec<u8>> {
        let choices = self.choices();
        let predictor = Predictor::new(&self.written.file);
        let (mut found, mut hits) = (None, 0);
        let mut walk = Walk {
            choices: &choices,
            chosen: Vec::new(),
            tries_left: MAX_TRIES
                .min(TRIES_PER_BYTE.saturating_mul(self.written.file.len() as u32)),
            test: |effect, chosen: &[&Choice<'_>]| {
                if predictor.crc_after(effect) == wanted {
                    found = Some(self.apply(chosen)).filter(|file| confirm(file));
                    hits += 1;
                }
                found.is_some() || hits == MAX_HITS
            },
        };
        for cost in 1..=MAX_COST {
            if walk.extend(0, cost, Effect::default()).is_break() {
                break;
            }
        }
        found
    }

    /// The item of debug info at this position of the layout.
    fn item(&self, position: usize) -> usize {
        let method = &self.plan.methods[self.layout.debug_info[position] as usize];
        method.debug_info.unwrap_or_default() as usize
    }

    /// Appends the items of the run at `run`, in the order of `alternative`, to `bytes`. Passes each
    /// with its new offset to `visit`. Gives the offset at which `bytes` belong.
    fn reorder(
        &self,
        run: usize,
        alternative: &Alternative,
        bytes: &mut Vec<u8>,
        mut visit: impl FnMut(usize, u32),
    ) -> usize {
        let start = self.written.debug_info[self.item(run + alternative.start)] as usize;
        bytes.clear();
        for position in &alternative.order {
            let item = self.item(run + position);
            visit(item, (start + bytes.len()) as u32);
            bytes.extend_from_slice(self.plan.items(Section::DebugInfo)[item].bytes);
        }
        start
    }

    /// Passes each method's item of debug info, and the place of the word that leads to it.
    fn for_each_user(&self, mut visit: impl FnMut(usize, usize)) {
        for (method, &code) in self.plan.methods.iter().zip(&self.written.code) {
            if let Some(item) = method.debug_info {
                visit(item as usize, code as usize + CodeItem::DEBUG_INFO);
            }
        }
    }

    /// For each item that may move, the words that lead to it.
    fn users(&self) -> HashMap<usize, Words> {
        let mut users = HashMap::default();
        for question in self.questions {
            let mut positions: Vec<usize> =
                question.alternatives.iter().flat_map(|one| one.order.iter().copied()).collect();
            positions.sort_unstable();
            positions.dedup();
            for run in &question.runs {
                users.extend(positions.iter().map(|at| (self.item(run + at), Words::default())));
            }
        }
        self.for_each_user(|item, at| {
            if let Some(words) = users.get_mut(&item) {
                words.add(self.written.file.len() - at);
            }
        });
        users
    }

    /// Every alternative with its effect, the cheapest first.
    fn choices(&self) -> Vec<Choice<'s>> {
        let mut choices = Vec::new();
        for (question, Question { alternatives, .. }) in self.questions.iter().enumerate() {
            for alternative in alternatives {
                let (cost, effect) = (alternative.cost, Effect::default());
                choices.push(Choice { question, alternative, cost, effect });
            }
        }
        choices.sort_by_key(|choice| choice.cost);

        let (file, users) = (&self.written.file, self.users());
        let (mut bytes, mut work) = (Vec::new(), 0);
        choices.retain_mut(|choice| {
            for &run in &self.questions[choice.question].runs {
                if work > MAX_PREPARATION {
                    return false;
                }
                let start = self.reorder(run, choice.alternative, &mut bytes, |item, offset| {
                    let effect = users[&item].change(self.written.debug_info[item], offset);
                    choice.effect = choice.effect.plus(effect);
                });
                let (old, after) = file[start..].split_at(bytes.len());
                choice.effect = choice.effect.plus(Effect::of_run(old, &bytes, after.len()));
                work += bytes.len() + OVERHEAD;
            }
            true
        });
        choices
    }

    /// A copy of the file with these choices made.
    fn apply(&self, chosen: &[&Choice<'_>]) -> Vec<u8> {
        let (mut file, mut offsets) = (self.written.file.clone(), self.written.debug_info.clone());
        let mut bytes = Vec::new();
        for choice in chosen {
            for &run in &self.questions[choice.question].runs {
                let start = self.reorder(run, choice.alternative, &mut bytes, |item, offset| {
                    offsets[item] = offset;
                });
                file[start..start + bytes.len()].copy_from_slice(&bytes);
            }
        }
        self.for_each_user(|item, at| {
            file[at..at + 4].copy_from_slice(&offsets[item].to_le_bytes())
        });
        checksum::update(&mut file);
        file
    }
}

/// Goes through the combinations that have at most one choice for each question.
struct Walk<'w, F> {
    choices: &'w [Choice<'w>],
    chosen: Vec<&'w Choice<'w>>,
    tries_left: u32,
    /// Says whether a combination with this effect ends the search.
    test: F,
}

impl<F: FnMut(Effect, &[&Choice<'_>]) -> bool> Walk<'_, F> {
    /// Tries each way to add choices from index `first` on whose costs come to exactly `cost`.
    fn extend(&mut self, first: usize, cost: u32, effect: Effect) -> ControlFlow<()> {
        let choices = self.choices;
        let mut index = first;
        while let Some(choice) = choices.get(index).filter(|choice| choice.cost <= cost) {
            let rest = cost - choice.cost;
            if rest != 0 && rest < choice.cost {
                // Later choices cost no less, so nothing can fill up what this one would leave.
                index = choices.partition_point(|choice| choice.cost < cost);
                continue;
            }
            index += 1;
            if self.tries_left == 0 {
                return ControlFlow::Break(());
            }
            self.tries_left -= 1;
            if self.chosen.iter().any(|earlier| earlier.question == choice.question) {
                continue;
            }
            self.chosen.push(choice);
            if rest != 0 {
                self.extend(index, rest, effect.plus(choice.effect))?;
            } else if (self.test)(effect.plus(choice.effect), &self.chosen) {
                return ControlFlow::Break(());
            }
            self.chosen.pop();
        }
        ControlFlow::Continue(())
    }
}
