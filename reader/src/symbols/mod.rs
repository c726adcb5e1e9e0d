//! The parts that names and source lines are found with. `app::Symbolizer` joins them.

pub(crate) mod bss;
pub(crate) mod bytecode;
pub(crate) mod definition;
pub(crate) mod java;
pub(crate) mod source;
pub(crate) mod stored;
