//! Bytes, numbers and names that the format fixes.

pub(crate) mod access;
pub(crate) mod cursor;
pub(crate) mod dialect;
pub(crate) mod error;
pub(crate) mod header;
pub(crate) mod java;
pub(crate) mod limits;
pub(crate) mod mutf8;
pub(crate) mod offset_table;
pub(crate) mod opcode;
