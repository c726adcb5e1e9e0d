//! [`Model`]: a blueprint that can be edited, and that knows whether it has been.
//!
//! An edit either applies in full, or fails and changes nothing: so it checks first, and calls
//! `Tracked::edit` last.

// What the edits are made of, lowest first.
mod change;
mod definitions;
mod history;
mod machine_code;
mod quickening;
mod tracked;
mod value;

mod donors;
mod hazards;
mod stored_vdex;

mod bytecode;

// The type.
mod model;

// Each of these gives it the methods of one job.
mod callers;
mod classes;
mod device;
mod dex_files;
mod header;
mod methods;
mod open;
mod reach;
mod replace;
mod returns;

// A VDEX by itself has a model of its own.
mod vdex_alone;

pub use change::Change;
pub(crate) use machine_code::returning_small;
pub use model::{Checks, ChecksumPolicy, Model};
pub use vdex_alone::VdexModel;
