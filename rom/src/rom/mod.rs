//! [`Rom`]: one set of questions for files on the disk, in memory and in containers.

// Each module uses only those above it.
mod entry;

mod places;

mod reading;

mod firmware;
mod walk;

pub use entry::{Entry, Kind};
pub use places::{Rom, inside};
pub use walk::Walk;
