//! [`Model`]: a blueprint that can be edited, and that knows whether it has been.
//!
//! `model` has the type, and each other file gives it the methods of one job. An edit either applies
//! in full, or fails and changes nothing: so it checks first, and calls `Tracked::edit` last.

mod change;
mod dex_files;
mod header;
mod methods;
mod model;
mod open;
mod stored_vdex;
mod tracked;
mod vdex_alone;

pub use change::Change;
pub use model::{Checks, ChecksumPolicy, Model};
pub use vdex_alone::VdexModel;
