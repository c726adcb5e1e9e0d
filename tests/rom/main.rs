//! Whole archives: the writer's `archive` module, and the `deodex` command.

mod archive;
mod choosing;
mod erofs;
mod flashing;
mod forms;
#[cfg(unix)]
mod links;
mod mutations;
mod ordinary;
mod pairing;
mod removing;
mod support;
mod writing;
