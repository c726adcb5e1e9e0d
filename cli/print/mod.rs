//! Everything that reaches the terminal. Text from a file never does so with its control
//! characters.

// Each module uses only those above it.
mod advice;

mod terminal;

mod watch;
mod words;

pub(crate) use advice::advised;
pub(crate) use oattool_firmware::escape;
pub(crate) use terminal::*;
pub(crate) use watch::{Lines, unpacking_bar};
pub(crate) use words::*;
