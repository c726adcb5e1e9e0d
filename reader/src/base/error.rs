//! The one error type of the crate.

use std::fmt::Display;

use oattool_dex::ErrorKind;

use super::offset::FileOffset;

/// The result of reading a file.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a file cannot be read, or what is wrong with it.
///
/// The message is complete by itself. A fault within a DEX also has that DEX's
/// [`oattool_dex::Error`] as its [`source`](std::error::Error::source).
///
/// ```
/// use oattool_reader::{ErrorKind, Oat};
///
/// let error = Oat::parse(b"PK\x03\x04").unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::WrongFormat);
/// ```
// Boxed, so that a `Result` of an integer fits in registers.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error(transparent)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
struct Details {
    kind: ErrorKind,
    message: String,
    offset: Option<usize>,
    source: Option<oattool_dex::Error>,
}

impl Error {
    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self(Box::new(Details { kind, message: message.to_string(), offset: None, source: None }))
    }

    /// Damage in the `structure` at `offset` in its file.
    #[cold]
    pub(crate) fn at(structure: impl Display, offset: FileOffset, problem: impl Display) -> Self {
        let message = format_args!("{structure} at file offset {offset}: {problem}");
        let mut error = Self::new(ErrorKind::Damaged, message);
        error.0.offset = Some(offset.get());
        error
    }

    /// A fault in what is wrapped around a file.
    pub(crate) fn of_container(error: oattool_rom::Error) -> Self {
        Self::new(kind_of_container(&error), error)
    }

    /// The same error, as another kind.
    pub(crate) fn with_kind(mut self, kind: ErrorKind) -> Self {
        self.0.kind = kind;
        self
    }

    /// Says what the faulty structure belongs to.
    pub(crate) fn within(mut self, owner: impl Display) -> Self {
        self.0.message = format!("{owner}: {}", self.0.message);
        self
    }

    /// The sort of fault.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The file offset of the faulty structure, if the fault has one. Within a DEX, it counts as
    /// that DEX counts its offsets.
    pub fn offset(&self) -> Option<usize> {
        self.0.offset
    }
}

/// The kind that stands for that of `error`.
pub fn kind_of_container(error: &oattool_rom::Error) -> ErrorKind {
    use oattool_rom::ErrorKind as Own;
    match error.kind() {
        Own::NotFound => ErrorKind::NotFound,
        Own::WrongFormat | Own::Special => ErrorKind::WrongFormat,
        Own::Truncated => ErrorKind::Truncated,
        Own::Damaged => ErrorKind::Damaged,
        Own::Unsupported => ErrorKind::Unsupported,
        Own::LimitExceeded => ErrorKind::LimitExceeded,
        Own::Cancelled => ErrorKind::Cancelled,
        _ => ErrorKind::Io,
    }
}

impl From<oattool_dex::Error> for Error {
    fn from(source: oattool_dex::Error) -> Self {
        let mut error = Self::new(source.kind(), &source);
        error.0.offset = Some(source.offset());
        error.0.source = Some(source);
        error
    }
}

/// Returns an error of this [`ErrorKind`], with this formatted message.
macro_rules! bail {
    ($kind:ident, $($message:tt)*) => {
        return Err($crate::base::error::Error::new(
            oattool_dex::ErrorKind::$kind,
            format_args!($($message)*),
        ))
    };
}
pub(crate) use bail;
