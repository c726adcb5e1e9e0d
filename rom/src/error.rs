//! The one error type of the crate.

use std::fmt::{self, Display};
use std::io;

/// The result of reading a file or a folder.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a file or a folder cannot be read. The message leaves out the path that was asked for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

/// The sort of an [`Error`], for a program to act on. The message is for people, and may change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// There is nothing of that name.
    NotFound,
    /// It is a pipe or a device.
    Special,
    /// The system has refused.
    Io,
    /// It is another kind of thing than was asked for, such as a file that is no container.
    WrongFormat,
    /// It is cut short.
    Truncated,
    /// A structure has an impossible value, or a checksum does not fit.
    Damaged,
    /// It is of a known form that cannot be read.
    Unsupported,
    /// It asks for more work, memory or disk space than there is, or than any real one does.
    LimitExceeded,
    /// The callback of [`Rom::watched_by`](crate::Rom::watched_by) has asked to stop.
    Cancelled,
}

impl Error {
    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self { kind, message: message.to_string() }
    }

    /// The system's `error`, which came while `doing` something, such as `cannot be opened`.
    pub(crate) fn of_system(doing: &str, error: &io::Error) -> Self {
        let is_absent = error.kind() == io::ErrorKind::NotFound;
        let kind = if is_absent { ErrorKind::NotFound } else { ErrorKind::Io };
        Self::new(kind, format_args!("{doing}: {error}"))
    }

    /// The `error` of a decoder. It may be one of ours, from the data below.
    pub(crate) fn of_stream(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(|error| {
            let problem = format_args!("cannot be unpacked ({error}); it is damaged or cut short");
            Self::new(ErrorKind::Damaged, problem)
        })
    }

    /// Says what the faulty structure belongs to.
    pub(crate) fn within(self, owner: impl Display) -> Self {
        Self::new(self.kind, format_args!("{owner}: {}", self.message))
    }

    /// The sort of fault.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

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
