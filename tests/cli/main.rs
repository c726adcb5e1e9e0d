//! The commands, as a user runs them.

mod bad_input;
mod build;
mod companions;
mod inspect;
mod patch;
#[cfg(unix)]
mod safety;
mod verify;
