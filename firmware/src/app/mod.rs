//! One OAT file with its companions, as a value that owns their bytes.

// Each module uses only those above it.
mod boot_jars;

mod parts;

mod owned;

mod boot_objects;
mod libraries;
mod missing;

pub use boot_objects::BootObjects;
pub use owned::OwnedApp;
pub use parts::Search;
