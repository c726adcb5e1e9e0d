//! The other orders that the debug info may have had, where javac's order could only be guessed.

use std::ops::Range;

use foldhash::HashMap;

use super::javac::Doubt;
use crate::base::error::Result;
use crate::base::header::class_def;
use crate::items::ids::MethodId;
use crate::passes::convert::{Placement, Plan};

/// A group up to this size is tried in every order. In a larger one, one item is moved.
const MAX_PERMUTED: usize = 4;
const MAX_DISTANCE: usize = 12;
/// The items that may be in doubt in one file. Real files have some hundreds.
const MAX_IN_DOUBT: usize = 4096;

/// Another order for the items of a group.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Alternative {
    /// The first position in the group that changes.
    pub(super) start: usize,
    /// What takes the positions from there on, as positions in the group.
    pub(super) order: Vec<usize>,
    /// How unlikely it is. Combinations are tried by the sum of their costs.
    pub(super) cost: u32,
}

/// One open question: a run of neighbouring items whose order is in doubt, or several such runs
/// that must all have the same answer.
pub(super) struct Question {
    /// Where each run starts in the layout's list of debug info.
    pub(super) runs: Vec<usize>,
    pub(super) alternatives: Vec<Alternative>,
}

/// What decides the order of a group of bridges. Classes that agree in this have the same order.
#[derive(PartialEq, Eq, Hash)]
struct Bridges(Vec<MethodId>);

impl Bridges {
    /// Each bridge is noted with its superclass in the place of its own class.
    fn of(plan: &Plan<'_>, group: &[u32]) -> Result<Self> {
        let mut ids = Vec::new();
        for &index in group {
            let method = &plan.methods[index as usize];
            let class = plan.dex.class(method.class)?.field(class_def::SUPERCLASS);
            ids.push(MethodId { class, ..plan.dex.method_id(method.id)? });
        }
        Ok(Self(ids))
    }
}

/// The open questions about a layout in javac's order. `doubts` has an entry for each method.
pub(super) fn questions(
    plan: &Plan<'_>,
    layout: &Placement,
    doubts: &[Option<Doubt>],
) -> Result<Vec<Question>> {
    let belong_together = |&a: &u32, &b: &u32| {
        let (first, second) = (&plan.methods[a as usize], &plan.methods[b as usize]);
        (first.class, first.is_direct) == (second.class, second.is_direct)
            && match (doubts[a as usize], doubts[b as usize]) {
                (Some(Doubt::SameLine(a)), Some(Doubt::SameLine(b))) => a == b,
                (Some(Doubt::Bridge { .. }), Some(Doubt::Bridge { .. }))
                | (Some(Doubt::Helper { .. }), Some(Doubt::Helper { .. })) => true,
                _ => false,
            }
    };
    let mut questions: Vec<Question> = Vec::new();
    let mut by_bridges: HashMap<Bridges, usize> = HashMap::default();
    let (mut end, mut in_doubt) = (0, 0);
    for group in layout.debug_info.chunk_by(belong_together) {
        let start = end;
        end += group.len();
        if group.len() < 2 || in_doubt + group.len() > MAX_IN_DOUBT {
            continue;
        }
        let doubts: Vec<Doubt> =
            group.iter().filter_map(|&method| doubts[method as usize]).collect();
        if let Doubt::Bridge { .. } = doubts[0] {
            let index = *by_bridges.entry(Bridges::of(plan, group)?).or_insert(questions.len());
            if let Some(question) = questions.get_mut(index) {
                question.runs.push(start);
                continue;
            }
        }
        let alternatives = alternatives(&doubts);
        in_doubt += if alternatives.is_empty() { 0 } else { group.len() };
        questions.push(Question { runs: vec![start], alternatives });
    }
    Ok(questions)
}

fn alternatives(doubts: &[Doubt]) -> Vec<Alternative> {
    let mut all = Vec::new();
    for (from, &doubt) in doubts.iter().enumerate() {
        let (least_cost, reach) = match doubt {
            Doubt::Bridge { is_guessed: true } => (1, MAX_DISTANCE),
            Doubt::Bridge { is_guessed: false } => (3, MAX_DISTANCE),
            Doubt::Helper { is_guessed: true } => (2, 3),
            Doubt::Helper { is_guessed: false } => continue,
            Doubt::SameLine(_) => (2, 2),
        };
        for to in from.saturating_sub(reach)..doubts.len().min(from + reach + 1) {
            if to != from {
                all.push(moved(from, to, least_cost + u32::from(from.abs_diff(to) > 1)));
            }
        }
    }
    if doubts.len() <= MAX_PERMUTED
        && let Some(least) = all.iter().map(|one| one.cost).min()
    {
        all.extend(permutations(doubts.len(), least + 2));
    }
    // The cheapest way to get each order is the one that stays.
    all.sort_by(|a, b| (a.start, &a.order, a.cost).cmp(&(b.start, &b.order, b.cost)));
    all.dedup_by(|a, b| (a.start, &a.order) == (b.start, &b.order));
    all
}

fn moved(from: usize, to: usize, cost: u32) -> Alternative {
    let start = from.min(to);
    let mut order: Vec<usize> = (start..=from.max(to)).collect();
    if from < to {
        order.rotate_left(1);
    } else {
        order.rotate_right(1);
    }
    Alternative { start, order, cost }
}

/// Every other order of `count` items.
fn permutations(count: usize, cost: u32) -> Vec<Alternative> {
    let mut orders = vec![Vec::new()];
    for item in 0..count {
        let mut longer = Vec::new();
        for order in &orders {
            for at in 0..=item {
                longer.push([&order[..at], &[item], &order[at..]].concat());
            }
        }
        orders = longer;
    }
    let mut all = Vec::new();
    for order in orders {
        if let Some(Range { start, end }) = changed_part(&order) {
            all.push(Alternative { start, order: order[start..end].to_vec(), cost });
        }
    }
    all
}

fn changed_part(order: &[usize]) -> Option<Range<usize>> {
    let mut changed = (0..order.len()).filter(|&position| order[position] != position);
    Some(changed.next()?..changed.next_back()? + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_group_gets_each_other_order_once() {
        let all = alternatives(&[Doubt::Bridge { is_guessed: true }; 3]);
        let costs: Vec<_> =
            all.iter().map(|one| (one.start, one.order.clone(), one.cost)).collect();
        assert_eq!(
            costs,
            [
                (0, vec![1, 0], 1),
                (0, vec![1, 2, 0], 2),
                (0, vec![2, 0, 1], 2),
                (0, vec![2, 1, 0], 3),
                (1, vec![2, 1], 1)
            ]
        );
    }

    #[test]
    fn helpers_that_their_numbers_sort_stay() {
        assert_eq!(alternatives(&[Doubt::Helper { is_guessed: false }; 3]), []);
    }
}
