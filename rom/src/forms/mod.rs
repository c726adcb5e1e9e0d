//! The containers, a module each, and telling them apart by their contents.

// Each of these reads one form.
mod ext4;
mod zip;

mod open;

mod package;

pub(crate) use open::open;
pub use package::Package;
