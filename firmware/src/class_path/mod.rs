//! Finding the class path that an app was compiled against, and restoring its DEX files with it.

// Each module uses only those above it.
mod note;

mod finder;

pub(crate) use finder::ClassPaths;
pub use finder::RestoredDex;
