//! The tables that describe a method's code, each in its own encoding.

pub(crate) mod code_info;
pub(crate) mod positions;
