//! Linking classes as a runtime does, to learn which member has an offset or a vtable slot.
//!
//! Each module uses only those before it: `types`, `hierarchy`, `fields` and `vtable`, `resolve`.
//! A class is linked when an instruction first needs it.

mod fields;
mod hierarchy;
mod resolve;
mod types;
mod vtable;

pub(super) use hierarchy::{Hierarchy, SearchedDex};
pub(super) use resolve::{Found, Operand, Resolution, Resolver};
pub(super) use types::Type;
