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
pub(crate) mod inliners;
mod members;
mod rules;
mod stock;
mod stored_dex;
mod symbol;
mod symbolizer;
mod verify;

pub use check::{Check, CheckKind, Verdict};
pub use companions::{App, Companion};
pub use difference::{Difference, Topic, Value};
pub use members::{AppClass, AppMethod};
pub use stock::{Trace, TraceKind};
pub use symbol::Symbol;
pub(crate) use symbol::{AddressKind, Lookup};
pub use symbolizer::*;
pub use verify::{verify_dalvik_odex, verify_vdex};
