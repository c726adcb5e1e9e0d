//! The table of versions, and the recipes that reading and writing share. Nothing here looks at a
//! whole file.

pub mod checksum;
pub mod faults;
pub(crate) mod isa;
pub mod layout;
pub mod lookup;
pub(crate) mod piece;
pub mod rules;
pub(crate) mod store;
pub mod versions;

pub use isa::Isa;
