//! The ways in which releases differ. The values are in `versions/`.

#![allow(missing_docs, reason = "internal; documented where the name does not say it all")]

mod elf;
mod hashed;
mod method;
mod rodata;
mod row;
mod vdex;

pub use elf::*;
pub use hashed::*;
pub use method::*;
pub use rodata::*;
pub use row::Layout;
pub use vdex::*;
