//! Classes and methods by name: how people write one, and finding it in the DEX files.

pub(crate) mod java;
mod lookup;
mod pattern;

pub use lookup::Names;
pub use pattern::MethodPattern;
