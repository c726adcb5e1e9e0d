//! The types in the registers of one method, by data flow, as a verifier infers them.
//!
//! Each module uses only those before it: `value`, `locals` and `graph`, `method`, `casts` and `narrow`,
//! `run`.

mod casts;
mod graph;
mod locals;
mod method;
mod narrow;
mod run;
mod value;

pub(super) use casts::CastGuess;
pub(super) use method::{Access, Method};
pub(super) use run::Flow;
pub(super) use value::{Origin, Value};
