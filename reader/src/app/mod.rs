//! An OAT file together with its VDEX, its APK or JARs and its image: the one safe way in.
//!
//! Each file of this folder gives [`App`] the methods of one job. `companions` makes it, and the
//! others only ask it questions.

mod archives;
mod bytecode;
mod check;
mod companions;
mod diff;
mod difference;
mod lookup;
mod members;
mod rules;
mod stored_dex;
mod symbol;
mod verify;

pub use check::{Check, Verdict};
pub use companions::{App, Companion};
pub use difference::{Difference, Topic, Value};
pub(crate) use lookup::{AddressKind, Lookup};
pub use members::{AppClass, AppMethod};
pub use symbol::*;
pub use verify::verify_vdex;
