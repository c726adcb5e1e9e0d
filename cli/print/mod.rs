//! Everything that reaches the terminal. Text from a file never does so with its control
//! characters.

mod summary;
mod terminal;
mod words;

pub(crate) use summary::summary;
pub(crate) use terminal::*;
pub(crate) use words::*;
