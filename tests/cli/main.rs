//! The commands, as a user runs them.

mod bad_input;
mod build;
mod companions;
mod inspect;
mod patch;
#[cfg(unix)]
mod safety;
#[allow(dead_code, reason = "shared with the other tests")]
#[path = "../common/scratch.rs"]
mod scratch;
#[path = "../common/synthetic.rs"]
mod synthetic;
mod verify;
