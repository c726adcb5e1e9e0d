//! The commands that look inside a file.

pub(crate) mod diff;
mod disassemble;
pub(crate) mod dump;
pub(crate) mod info;
mod info_text;
pub(crate) mod list;
mod log;
mod members;
mod symbol;
pub(crate) mod symbolize;
mod tombstone;
