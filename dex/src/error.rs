//! The one error type of the crate.

use std::fmt;

/// The result of reading a DEX.
pub type Result<T> = std::result::Result<T, Error>;

/// What is wrong with a DEX: which structure, where, and how.
// Boxed, so that a `Result` of an integer fits in registers.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("DEX {} at offset {:#x}: {}", .0.structure, .0.offset, .0.problem)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    structure: &'static str,
    offset: usize,
    problem: String,
}

impl Error {
    #[cold]
    pub(crate) fn new(structure: &'static str, offset: usize, problem: impl fmt::Display) -> Self {
        Self(Box::new(Details { structure, offset, problem: problem.to_string() }))
    }

    #[cold]
    pub(crate) fn truncated(structure: &'static str, offset: usize) -> Self {
        Self::new(structure, offset, "runs past the end of the data")
    }

    /// The name of the faulty structure, such as `code item`.
    pub fn structure(&self) -> &'static str {
        self.0.structure
    }

    /// Where the fault lies, counted as the DEX counts offsets to that structure.
    pub fn offset(&self) -> usize {
        self.0.offset
    }
}
