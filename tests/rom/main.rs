//! Whole archives: the writer's `archive` module, and the `deodex` command.

mod archive;
mod choosing;
mod mutations;
mod pairing;
mod removing;
mod support;
mod writing;
