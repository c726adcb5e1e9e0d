//! Finding the class path that an app was compiled against, and restoring its DEX files with it.

#![allow(dead_code, unused_imports, reason = "no command calls it yet")]

// Each module uses only those above it.
mod folders;
mod note;

mod finder;

pub(crate) use finder::{BootArgs, ClassPaths, Outcome};
