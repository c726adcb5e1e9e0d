//! Finding the class path that an app was compiled against, and restoring its DEX files with it.

// Each module uses only those above it.
mod folders;
mod note;

mod finder;

pub(crate) use finder::{BootArgs, ClassPaths};
pub(crate) use folders::{Tree, files_in};
