//! The one error type of the crate.

use std::fmt::Display;

/// The result of reading a file.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a file cannot be read, or what is wrong with it.
// Boxed, so that a `Result` of an integer fits in registers.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", .0.message)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    message: String,
    offset: Option<usize>,
}

impl Error {
    #[cold]
    pub(crate) fn new(message: impl Display) -> Self {
        Self(Box::new(Details { message: message.to_string(), offset: None }))
    }

    /// A fault in the `structure` at `offset` in its file.
    #[cold]
    pub(crate) fn at(structure: impl Display, offset: usize, problem: impl Display) -> Self {
        let message = format!("{structure} at file offset {offset:#x}: {problem}");
        Self(Box::new(Details { message, offset: Some(offset) }))
    }

    /// Says what the faulty structure belongs to.
    pub(crate) fn within(mut self, owner: impl Display) -> Self {
        self.0.message = format!("{owner}: {}", self.0.message);
        self
    }

    /// The file offset of the faulty structure, if the fault has one.
    pub fn offset(&self) -> Option<usize> {
        self.0.offset
    }
}

impl From<oattool_dex::Error> for Error {
    fn from(error: oattool_dex::Error) -> Self {
        Self::new(error)
    }
}
