//! An OAT file together with its VDEX, its APK or JARs and its image: the one safe way in.
//!
//! Each file of this folder gives [`App`] the methods of one job. `companions` makes it, and the
//! others only ask it questions.

mod archives;
mod companions;
mod diff;
mod members;
mod symbol;
mod verify;

pub use companions::{App, Companion};
pub use diff::{Difference, Topic, Value};
pub use members::{AppClass, AppMethod};
pub use symbol::*;
pub use verify::{Check, Verdict, verify_vdex};
