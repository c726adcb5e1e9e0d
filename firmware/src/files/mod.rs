//! Reading: the inputs of a job, and what each of them is.

// Each module uses only those above it.
pub(crate) mod paths;

mod lister;

mod refusal;
mod roms;

mod input;

mod job;

pub use input::Input;
pub(crate) use job::{Job, Opened, is_damaged_oat};
pub(crate) use lister::Files;
pub(crate) use refusal::on_unreadable_oat;
