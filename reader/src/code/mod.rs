//! The compiled code of one method: the header before it, and the maps that the header leads to.

pub(crate) mod header;
pub(crate) mod maps;
mod method;
pub(crate) mod tables;

pub use header::Frame;
pub use method::*;
