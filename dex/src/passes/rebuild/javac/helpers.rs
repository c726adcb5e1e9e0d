//! The order of the accessors and other helpers that javac adds as code needs them.
//!
//! javac goes through a nest (a top-level class with all its inner classes) from top to bottom. It
//! numbers each private member when another class first uses it, and adds a helper for each new way
//! to use it. So the first accessor of each number, its primary, comes in the order of the numbers.
//! The other helpers are fitted in between by where they are first called. See `Lower` in javac.

use std::cmp::Reverse;

use foldhash::HashMap;

use super::method::{first_line, for_each_call, read_lines};
use super::role::{Helper, Role};
use crate::base::error::Result;
use crate::base::limits::Budget;
use crate::items::debug::Position;
use crate::passes::convert::Plan;

/// Placing takes time by the square of a nest's helpers. Real nests have some hundreds at most.
const MAX_HELPERS: usize = 2000;

/// When javac comes to a call.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Time {
    /// Its line; for a call in a lambda, the last line of the class, as the bodies are moved there.
    line: u32,
    /// The number of the lambda, of which the highest comes first, and the line within it.
    lambda: Option<(Reverse<u32>, u32)>,
    /// The left side of an assignment is translated before the right.
    is_read: bool,
    pc: u32,
}

impl Time {
    const NEVER: Self = Self { line: u32::MAX, lambda: None, is_read: true, pc: 0 };
}

/// Sorts the helpers of one class.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct HelperPlace {
    /// The highest number that had been given out when it was added.
    after: Option<u32>,
    /// `None` for the primary of that number.
    time: Option<Time>,
}

impl HelperPlace {
    pub(super) fn is_guessed(self) -> bool {
        self.time.is_some()
    }
}

/// A helper, and when it is first called.
#[derive(Clone, Copy, Debug)]
struct Use {
    /// An index into the plan's methods.
    method: u32,
    helper: Helper,
    time: Time,
}

#[derive(Default)]
struct Nest {
    classes: Vec<u32>,
    uses: Vec<Use>,
}

/// The place of each method that is a helper.
pub(super) fn places(plan: &Plan<'_>, roles: &[Role]) -> Result<HashMap<u32, HelperPlace>> {
    let mut budget = plan.budget;
    let mut nests: HashMap<&[u8], Nest> = HashMap::default();
    for (index, class) in (0..).zip(&plan.classes) {
        let name = name_of(plan, index)?;
        budget.spend(name.len(), "class definitions", index)?;
        let nest =
            nests.entry(name.split(|&byte| byte == b'$').next().unwrap_or(name)).or_default();
        nest.classes.push(index);
        for method in class.methods.clone() {
            if let Role::Helper(helper) = roles[method as usize] {
                nest.uses.push(Use { method, helper, time: Time::NEVER });
            }
        }
    }
    let mut places = HashMap::default();
    for mut nest in nests.into_values().filter(|nest| nest.uses.len() <= MAX_HELPERS) {
        if needs_times(plan, &nest.uses) {
            find_first_calls(plan, roles, &mut nest, &mut budget)?;
        }
        place_all(&mut nest.uses, &mut places);
    }
    Ok(places)
}

/// The descriptor of a class without its semicolon, so that its inner classes' begin with it.
fn name_of<'a>(plan: &Plan<'a>, class: u32) -> Result<&'a [u8]> {
    let descriptor = plan.dex.type_descriptor(plan.classes[class as usize].type_id)?;
    Ok(descriptor.strip_suffix(b";").unwrap_or(descriptor))
}

/// Whether some class has helpers that their numbers alone do not sort. They come by class and name.
fn needs_times(plan: &Plan<'_>, uses: &[Use]) -> bool {
    uses.windows(2).any(|pair| {
        let [first, second] =
            [pair[0], pair[1]].map(|used| plan.methods[used.method as usize].class);
        first == second
            && match (pair[0].helper, pair[1].helper) {
                (Helper::Accessor { number: a, .. }, Helper::Accessor { number: b, .. }) => a == b,
                _ => true,
            }
    })
}

/// Looks through all the code of a nest, and sets the time of each helper.
fn find_first_calls(
    plan: &Plan<'_>,
    roles: &[Role],
    nest: &mut Nest,
    budget: &mut Budget,
) -> Result<()> {
    let id_of = |used: &Use| plan.methods[used.method as usize].id;
    nest.uses.sort_by_key(id_of);
    let (mut calls, mut lines) = (Vec::new(), Vec::<Position>::new());
    for &class in &nest.classes {
        let mut end_of_class = None;
        for index in plan.classes[class as usize].methods.clone() {
            let method = &plan.methods[index as usize];
            let code = &plan.dex.data[method.code.instructions()];
            calls.clear();
            for_each_call(code, |call| {
                if let Ok(called) = nest.uses.binary_search_by_key(&call.method_id, id_of) {
                    calls.push((call.pc, called));
                }
            });
            if calls.is_empty() {
                continue;
            }
            read_lines(plan, index, &mut lines, budget)?;
            for &(pc, called) in &calls {
                let before = &lines[..lines.partition_point(|position| position.pc <= pc)];
                let line = before.last().map_or(first_line(plan, method), |position| position.line);
                let used = &mut nest.uses[called];
                let mut time = Time { line, lambda: None, is_read: !is_write(used.helper), pc };
                if let Role::Lambda(number) = roles[index as usize] {
                    if end_of_class.is_none() {
                        end_of_class = Some(last_line(plan, &nest.classes, class, budget)?);
                    }
                    time.line = end_of_class.unwrap_or(line);
                    time.lambda = Some((Reverse(number), line));
                }
                used.time = used.time.min(time);
            }
        }
    }
    Ok(())
}

/// Odd operations go through `super`. Of the even ones, all but 0 change the member.
fn is_write(helper: Helper) -> bool {
    matches!(helper, Helper::Accessor { operation, .. } if operation >= 2 && operation % 2 == 0)
}

/// The last line of `outer` and its inner classes, which are among `classes`.
fn last_line(plan: &Plan<'_>, classes: &[u32], outer: u32, budget: &mut Budget) -> Result<u32> {
    let (prefix, mut last, mut lines) = (name_of(plan, outer)?, 0, Vec::new());
    for &class in classes {
        let name = name_of(plan, class)?;
        budget.spend(name.len() + 1, "class definitions", class)?;
        if !matches!(name.strip_prefix(prefix), Some([] | [b'$', ..])) {
            continue;
        }
        for method in plan.classes[class as usize].methods.clone() {
            read_lines(plan, method, &mut lines, budget)?;
            last = lines.iter().map(|position| position.line).fold(last, u32::max);
        }
    }
    Ok(last)
}

fn place_all(uses: &mut [Use], places: &mut HashMap<u32, HelperPlace>) {
    let number_of = |used: &Use| match used.helper {
        Helper::Accessor { number, .. } => Some(number),
        Helper::Constructor | Helper::Unnumbered => None,
    };
    uses.sort_by_key(|used| (number_of(used), used.time));
    let (mut primaries, mut others) = (Vec::<(u32, Time)>::new(), Vec::new());
    for used in uses.iter() {
        match number_of(used) {
            Some(number) if primaries.last().is_none_or(|last| last.0 != number) => {
                primaries.push((number, used.time));
                places.insert(used.method, HelperPlace { after: Some(number), time: None });
            }
            _ => others.push(used),
        }
    }
    for used in others {
        let place = HelperPlace { after: best_number(used, &primaries), time: Some(used.time) };
        places.insert(used.method, place);
    }
}

/// The number after which `used` leaves the fewest primaries on the wrong side of its time.
fn best_number(used: &Use, primaries: &[(u32, Time)]) -> Option<u32> {
    // Before all of them, each one that is called earlier is on the wrong side.
    let mut wrong = primaries.iter().filter(|(_, time)| *time < used.time).count();
    let (mut best, mut fewest) = (None, usize::MAX);
    for passed in 0..=primaries.len() {
        let previous = passed.checked_sub(1).map(|index| primaries[index].0);
        let next = primaries.get(passed);
        let is_possible = match used.helper {
            Helper::Accessor { number, .. } => previous >= Some(number),
            // It has a number of its own, so there must be one to spare.
            Helper::Constructor => next.is_none_or(|next| next.0 > previous.map_or(0, |n| n + 1)),
            Helper::Unnumbered => true,
        };
        if is_possible && wrong <= fewest {
            (best, fewest) = (previous, wrong);
        }
        if let Some(&(_, time)) = next {
            wrong = wrong + usize::from(time > used.time) - usize::from(time < used.time);
        }
    }
    best
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(line: u32) -> Time {
        Time { line, ..Time::default() }
    }

    fn best(helper: Helper, line: u32) -> Option<u32> {
        let primaries = [(0, at(10)), (1, at(20)), (3, at(30)), (4, at(40))];
        best_number(&Use { method: 0, helper, time: at(line) }, &primaries)
    }

    #[test]
    fn a_second_accessor_goes_by_its_line_but_never_before_its_primary() {
        assert_eq!(best(Helper::Accessor { number: 0, operation: 2 }, 35), Some(3));
        assert_eq!(best(Helper::Accessor { number: 4, operation: 2 }, 15), Some(4));
        assert_eq!(best(Helper::Unnumbered, 5), None);
    }

    #[test]
    fn a_constructor_goes_where_a_number_is_missing() {
        assert_eq!(best(Helper::Constructor, 15), Some(1));
        assert_eq!(best(Helper::Constructor, 45), Some(4));
    }
}
