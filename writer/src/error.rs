//! The one error type of the crate.

use std::fmt::{self, Display};

pub use oattool_reader::ErrorKind;

/// The result of making, editing or writing a model.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a model cannot be made, edited or written.
///
/// The message is complete by itself. A fault in an input also has the reader's or the DEX's own
/// error as its [`source`](std::error::Error::source).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    line: Option<usize>,
    offset: Option<usize>,
    is_forceable: bool,
    source: Option<Cause>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum Cause {
    Reader(oattool_reader::Error),
    Dex(oattool_dex::Error),
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Display) -> Self {
        let message = message.to_string();
        Self { kind, message, line: None, offset: None, is_forceable: false, source: None }
    }

    /// An edit that is refused only because it is likely to crash the app.
    pub(crate) fn risky(message: impl Display) -> Self {
        Self::new(ErrorKind::Risky, message).forceable()
    }

    pub(crate) fn forceable(self) -> Self {
        Self { is_forceable: true, ..self }
    }

    pub(crate) fn at(self, offset: oattool_reader::FileOffset) -> Self {
        Self { offset: Some(offset.get()), ..self }
    }

    /// Says what the fault belongs to.
    pub(crate) fn within(self, owner: impl Display) -> Self {
        Self { message: format!("{owner}: {}", self.message), ..self }
    }

    /// The innermost field that states a line is the one with the mistake.
    pub(crate) fn on_line(self, line: usize) -> Self {
        Self { line: self.line.or(Some(line)), ..self }
    }

    /// The sort of fault.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// Whether the call would succeed with [`Checks::Force`](crate::Checks::Force).
    pub fn is_forceable(&self) -> bool {
        self.is_forceable
    }

    /// The line of the spec that has the mistake, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    /// Where in an input the fault lies, as [`oattool_reader::Error::offset`] counts.
    pub fn offset(&self) -> Option<usize> {
        self.offset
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

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self.source.as_ref()? {
            Cause::Reader(error) => Some(error),
            Cause::Dex(error) => Some(error),
        }
    }
}

impl From<oattool_reader::Error> for Error {
    fn from(error: oattool_reader::Error) -> Self {
        let plain = Self::new(error.kind(), &error);
        Self { offset: error.offset(), source: Some(Cause::Reader(error)), ..plain }
    }
}

impl From<oattool_dex::Error> for Error {
    fn from(error: oattool_dex::Error) -> Self {
        let plain = Self::new(error.kind(), &error);
        Self { offset: Some(error.offset()), source: Some(Cause::Dex(error)), ..plain }
    }
}

/// Returns an error of this [`ErrorKind`], with this formatted message.
macro_rules! bail {
    ($kind:ident, $($message:tt)*) => {
        return Err($crate::error::Error::new(
            $crate::error::ErrorKind::$kind,
            format_args!($($message)*),
        ))
    };
}
pub(crate) use bail;
