//! The one error type of the crate.

use std::fmt::{self, Display};
use std::io;
use std::path::{Path, PathBuf};

use oattool_reader::ErrorKind;
use oattool_reader::internal::kind_of_container;

use super::advice::Advice;

/// The result of a job, or of one of its files.
pub type Result<T> = std::result::Result<T, Error>;

/// Why something could not be done. It displays as its path, if it has one, and its message.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    kind: ErrorKind,
    message: String,
    path: Option<PathBuf>,
    offset: Option<usize>,
    advice: Option<Advice>,
}

impl Error {
    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: impl Display) -> Self {
        let message = message.to_string();
        Self(Box::new(Details { kind, message, path: None, offset: None, advice: None }))
    }

    /// The system's `error`, which came while writing `path`.
    pub(crate) fn of_writing(path: &Path, error: &io::Error) -> Self {
        let is_in_the_way = error.kind() == io::ErrorKind::AlreadyExists;
        let kind = if is_in_the_way { ErrorKind::Exists } else { ErrorKind::Io };
        let cause = match error.kind() {
            io::ErrorKind::NotFound => "its folder does not exist".to_owned(),
            _ => error.to_string(),
        };
        Self::new(kind, format_args!("{} cannot be written: {cause}", path.display()))
    }

    pub(crate) fn advising(mut self, advice: impl Into<Option<Advice>>) -> Self {
        self.0.advice = advice.into().or(self.0.advice);
        self
    }

    /// Adds `more` to the message.
    pub(crate) fn and(mut self, more: impl Display) -> Self {
        self.0.message = format!("{}; {more}", self.0.message);
        self
    }

    /// Says what the fault belongs to, such as an entry of an archive.
    pub(crate) fn within(mut self, owner: impl Display) -> Self {
        self.0.message = format!("{owner}: {self}");
        self.0.path = None;
        self
    }

    /// Says which file was being worked on. One that it names already stays in the message.
    pub(crate) fn about(mut self, path: &Path) -> Self {
        if self.path() != Some(path) {
            self.0.message = self.to_string();
            self.0.path = Some(path.to_owned());
        }
        self
    }

    /// Without `path`, where that is said already.
    pub(crate) fn apart_from(mut self, path: &Path) -> Self {
        self.0.path.take_if(|own| own == path);
        self
    }

    /// The sort of fault.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What is wrong, without the [path](Error::path).
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The file that was being worked on. An error in an [`Entry`](crate::Entry) has one only if
    /// that is another file than the entry's.
    pub fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    /// Where the fault lies, as [`oattool_reader::Error::offset`] counts.
    pub fn offset(&self) -> Option<usize> {
        self.0.offset
    }

    /// What would help, if anything is known to.
    pub fn advice(&self) -> Option<Advice> {
        self.0.advice
    }

    fn at(mut self, offset: Option<usize>) -> Self {
        self.0.offset = offset;
        self
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.path() {
            Some(path) => write!(f, "{}: {}", path.display(), self.0.message),
            None => f.write_str(&self.0.message),
        }
    }
}

impl std::error::Error for Error {}

impl From<&Error> for Error {
    fn from(error: &Error) -> Self {
        error.clone()
    }
}

impl From<oattool_dex::Error> for Error {
    fn from(error: oattool_dex::Error) -> Self {
        Self::new(error.kind(), &error).at(Some(error.offset()))
    }
}

impl From<oattool_reader::Error> for Error {
    fn from(error: oattool_reader::Error) -> Self {
        Self::new(error.kind(), &error).at(error.offset())
    }
}

impl From<oattool_writer::Error> for Error {
    fn from(error: oattool_writer::Error) -> Self {
        let advice = error.is_forceable().then_some(Advice::Force);
        Self::new(error.kind(), &error).at(error.offset()).advising(advice)
    }
}

impl From<oattool_rom::Error> for Error {
    fn from(error: oattool_rom::Error) -> Self {
        let advice = (error.kind() == oattool_rom::ErrorKind::Special).then_some(Advice::PassBytes);
        Self::new(kind_of_container(&error), &error).advising(advice)
    }
}

/// [`Error::about`] for a result.
pub(crate) trait Context<T> {
    fn about(self, path: &Path) -> Result<T>;
}

impl<T, E: Into<Error>> Context<T> for std::result::Result<T, E> {
    fn about(self, path: &Path) -> Result<T> {
        self.map_err(|error| error.into().about(path))
    }
}

/// Returns an error of this [`ErrorKind`], with this [`Advice`] if one is given, and this message.
macro_rules! bail {
    ($kind:ident => $advice:ident, $($message:tt)*) => {
        return Err($crate::report::Error::new(
            oattool_reader::ErrorKind::$kind,
            format_args!($($message)*),
        ).advising($crate::report::Advice::$advice))
    };
    ($kind:ident, $($message:tt)*) => {
        return Err($crate::report::Error::new(
            oattool_reader::ErrorKind::$kind,
            format_args!($($message)*),
        ))
    };
}
pub(crate) use bail;
