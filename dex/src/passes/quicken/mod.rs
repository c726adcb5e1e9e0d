//! Undoing quickening: dex2oat's rewriting of instructions to hold field offsets and vtable slots.
//!
//! `tables` finds what was recorded, `revert` applies that to one method, and `walk` to a whole DEX.

mod revert;
mod tables;
mod walk;

pub(crate) use revert::Tally;
pub use tables::Quickening;
pub(crate) use tables::Tables;
pub(crate) use walk::Unquickener;
