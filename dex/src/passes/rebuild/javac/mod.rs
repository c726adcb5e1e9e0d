//! The order of the methods in a class file that javac wrote.
//!
//! The D8 that built Android 9 writes debug info in that order. A DEX sorts its methods by name, so
//! the order has to be worked out again, from line numbers and from how javac goes about its work.

mod bridges;
mod helpers;
mod method;
mod role;

use std::cmp::Reverse;

use bridges::{BridgePlace, Bridges};
use helpers::HelperPlace;
use method::first_line;
use role::Role;

use crate::base::error::Result;
use crate::passes::convert::Plan;

/// Where a method stands in its class file. The variants are in that order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Place {
    EnumValues,
    EnumValueOf,
    Declared { line: u32 },
    Bridge(BridgePlace),
    Lambda(Reverse<u32>),
    Helper(Option<HelperPlace>),
    ClassInitializer,
}

/// Why the order of some neighbouring methods may be wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Doubt {
    /// They start on this line.
    SameLine(u32),
    /// They are bridges. `is_guessed` if the line of this one's declaration is not known.
    Bridge { is_guessed: bool },
    /// They are helpers. `is_guessed` if this one is not placed by its number.
    Helper { is_guessed: bool },
}

/// Sorts each class's part of `methods`, with direct methods still before virtual ones. Gives the
/// doubt about each of the plan's methods.
pub(super) fn sort(plan: &Plan<'_>, methods: &mut [u32]) -> Result<Vec<Option<Doubt>>> {
    let mut roles = Vec::with_capacity(plan.methods.len());
    for method in &plan.methods {
        roles.push(Role::of(plan, method)?);
    }
    let helpers = helpers::places(plan, &roles)?;
    let mut bridges = Bridges::new(plan)?;
    let mut places = Vec::with_capacity(plan.methods.len());
    for (index, (method, role)) in (0..).zip(plan.methods.iter().zip(roles)) {
        places.push(match role {
            Role::EnumValues => Place::EnumValues,
            Role::EnumValueOf => Place::EnumValueOf,
            Role::Declared => Place::Declared { line: first_line(plan, method) },
            Role::Bridge => Place::Bridge(bridges.place(method)?),
            Role::Lambda(number) => Place::Lambda(Reverse(number)),
            Role::Helper(_) => Place::Helper(helpers.get(&index).copied()),
            Role::ClassInitializer => Place::ClassInitializer,
        });
    }

    let list_of = |index: u32| {
        let method = &plan.methods[index as usize];
        (method.class, method.is_direct)
    };
    for list in methods.chunk_by_mut(|&a, &b| list_of(a) == list_of(b)) {
        list.sort_by_key(|&index| &places[index as usize]);
    }
    Ok(places.into_iter().map(doubt_about).collect())
}

fn doubt_about(place: Place) -> Option<Doubt> {
    match place {
        Place::Declared { line } => Some(Doubt::SameLine(line)),
        Place::Bridge(place) => Some(Doubt::Bridge { is_guessed: place.is_guessed() }),
        Place::Helper(place) => {
            Some(Doubt::Helper { is_guessed: place.is_some_and(HelperPlace::is_guessed) })
        }
        _ => None,
    }
}
