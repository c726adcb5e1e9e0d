//! Giving each id a user.
//!
//! A compiler writes an id only for a member that the DEX defines or uses. So if no instruction
//! has taken an id, one of those that it fits has guessed wrong.

use crate::deodex::choices::{Choices, Uses};
use crate::deodex::ids::Kind;

/// Added for taking an instruction from an id that would then have no user itself.
const ROBS_ANOTHER: u32 = 100;

/// An instruction that could use an id that has no user.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Offer {
    kind: Kind,
    id: u16,
    choice: usize,
}

/// `uses` counts the definitions, and the instructions that were not optimised.
pub(super) fn give_each_id_a_user(choices: &mut Choices, mut uses: Uses) {
    for choice in &choices.list {
        if let Some((kind, id)) = choices.guesses(choice).first().and_then(|best| best.id()) {
            uses.add(kind, id.into(), 1);
        }
    }
    let mut offers = Vec::new();
    for (index, choice) in choices.list.iter().enumerate() {
        for (kind, id) in choices.guesses(choice).iter().skip(1).filter_map(|guess| guess.id()) {
            if uses.count(kind, id) == 0 {
                offers.push(Offer { kind, id, choice: index });
            }
        }
    }
    offers.sort_unstable();
    for offers in offers.chunk_by(|one, other| (one.kind, one.id) == (other.kind, other.id)) {
        let Some(&taker) = offers.iter().min_by_key(|offer| price(choices, &uses, offer)) else {
            continue;
        };
        for offer in offers {
            promote(choices, &mut uses, offer, *offer == taker, offers.len());
        }
    }
}

/// How much less likely the instruction becomes if it takes the id.
fn price(choices: &Choices, uses: &Uses, offer: &Offer) -> u32 {
    let guesses = choices.guesses(&choices.list[offer.choice]);
    let offered = guesses.iter().find(|guess| guess.id() == Some((offer.kind, offer.id)));
    let is_only_user = guesses[0].id().is_some_and(|(kind, id)| uses.count(kind, id) == 1);
    let step = offered.map_or(0, |offered| offered.cost - guesses[0].cost);
    u32::from(step) + if is_only_user { ROBS_ANOTHER } else { 0 }
}

/// Makes the id the best guess of the taker, and a near second for its rivals.
fn promote(choices: &mut Choices, uses: &mut Uses, offer: &Offer, is_taker: bool, rivals: usize) {
    let guesses = choices.guesses_mut(offer.choice);
    let is_offered = |id| id == Some((offer.kind, offer.id));
    let Some(position) = guesses.iter().position(|guess| is_offered(guess.id())) else { return };
    let (best, step) = (guesses[0], guesses[position].cost - guesses[0].cost);
    if is_taker {
        if let Some((kind, id)) = best.id() {
            uses.add(kind, id.into(), -1);
        }
        uses.add(offer.kind, offer.id.into(), 1);
        let doubt = if rivals == 1 { 16 } else { 1 };
        guesses.iter_mut().for_each(|guess| guess.cost = guess.cost.saturating_add(doubt));
        guesses[position].cost = best.cost;
    } else {
        guesses[position].cost = best.cost + (step / 3 + rivals.ilog2() as u8).min(step);
    }
    guesses.sort_by_key(|guess| guess.cost);
}
