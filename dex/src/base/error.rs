//! The one error type of the crate.

use std::fmt;

/// The result of reading a DEX.
pub type Result<T> = std::result::Result<T, Error>;

/// What is wrong with a DEX: which structure, where, and how.
// Boxed, so that a `Result` of an integer fits in registers.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("DEX {} at offset {:#x}: {}", .0.structure, .0.offset, .0.problem)]
pub struct Error(Box<Details>);

/// The sort of an error, for a program to act on. The message is for people, and may change.
///
/// The crates above this one use this type too, so an error keeps its kind on its way
/// up through the crates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The bytes are another kind of file than the one that was asked for.
    WrongFormat,
    /// The file has a version whose layout is not known.
    UnknownVersion,
    /// A structure runs past the end of the data: the file is cut short, or an offset is wrong.
    Truncated,
    /// A structure has an impossible value, or a checksum does not fit.
    Damaged,
    /// The input asks for more work or memory than any real one does.
    LimitExceeded,
    /// Two files do not belong together, such as an OAT file and another app's VDEX.
    Mismatch,
    /// The answer needs a file that is not at hand, such as the VDEX or the APK.
    MissingCompanion,
    /// There is no class, method, key or DEX of that name or number.
    NotFound,
    /// A name fits more than one class or method.
    Ambiguous,
    /// An argument, or a value in a spec, makes no sense.
    InvalidInput,
    /// The request makes sense, but cannot be met for this file.
    Unsupported,
    /// An edit needs more room than the file can be given.
    NoRoom,
    /// An edit is likely to crash the app.
    Risky,
    /// Writing the file would change bytes that no edit asked to change.
    NotReproducible,
    /// The system cannot read or write a file or folder.
    Io,
    /// A file is in the way of an output.
    Exists,
    /// The caller's progress callback has asked to stop.
    Cancelled,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    kind: ErrorKind,
    structure: &'static str,
    offset: usize,
    problem: String,
}

impl Error {
    /// Damage in the `structure` at `offset`.
    #[cold]
    pub(crate) fn new(structure: &'static str, offset: usize, problem: impl fmt::Display) -> Self {
        let problem = problem.to_string();
        Self(Box::new(Details { kind: ErrorKind::Damaged, structure, offset, problem }))
    }

    /// The same error, as another kind than damage.
    #[cold]
    pub(crate) fn with_kind(mut self, kind: ErrorKind) -> Self {
        self.0.kind = kind;
        self
    }

    #[cold]
    pub(crate) fn truncated(structure: &'static str, offset: usize) -> Self {
        Self::new(structure, offset, "runs past the end of the data")
            .with_kind(ErrorKind::Truncated)
    }

    /// The sort of fault.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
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

/// Reports damage in the `structure` at `offset`, unless `holds`.
#[inline]
pub(crate) fn require(
    holds: bool,
    structure: &'static str,
    offset: usize,
    problem: &str,
) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::new(structure, offset, problem)) }
}
