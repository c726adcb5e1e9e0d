//! The one error type of the crate.

use std::fmt::{self, Display};

/// The result of making, editing or writing a model.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a model cannot be made, edited or written.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct Error {
    message: String,
    line: Option<usize>,
    is_forceable: bool,
}

impl Error {
    pub(crate) fn new(message: impl Display) -> Self {
        Self { message: message.to_string(), line: None, is_forceable: false }
    }

    pub(crate) fn forceable(message: impl Display) -> Self {
        Self { is_forceable: true, ..Self::new(message) }
    }

    /// Whether the edit would be made with [`Checks::Force`](crate::Checks::Force).
    pub fn is_forceable(&self) -> bool {
        self.is_forceable
    }

    pub(crate) fn on_line(self, line: usize) -> Self {
        Self { line: self.line.or(Some(line)), ..self }
    }

    /// The line of the spec that has the mistake, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.line
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "line {line}: {}", self.message),
            None => f.write_str(&self.message),
        }
    }
}

impl From<oattool_reader::Error> for Error {
    fn from(error: oattool_reader::Error) -> Self {
        Self::new(error)
    }
}

impl From<oattool_dex::Error> for Error {
    fn from(error: oattool_dex::Error) -> Self {
        Self::new(error)
    }
}

/// Returns an error with this formatted message.
macro_rules! bail {
    ($($message:tt)*) => {
        return Err($crate::error::Error::new(format_args!($($message)*)))
    };
}
pub(crate) use bail;
