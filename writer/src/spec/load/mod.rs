//! From a spec to its model. `file` has the order of the steps.

// The layers, lowest first.
mod loader;

mod version;

mod edits;

mod dex;

mod elf;

mod file;

pub(super) use loader::Loader;
