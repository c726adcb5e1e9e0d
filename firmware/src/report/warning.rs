//! What the user should know of work that was done all the same.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

use oattool_writer::WarningKind;
use serde::{Serialize, Serializer};

use super::advice::Advice;

/// Something that did not stop the work. It displays and serializes as its path, if it has one, and
/// its message.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Warning {
    kind: WarningKind,
    message: String,
    path: Option<PathBuf>,
    advice: Option<Advice>,
}

impl Warning {
    /// One of a caller's own, such as for [`Firmware::for_each_input`](crate::Firmware::for_each_input).
    pub fn new(kind: WarningKind, message: impl Display) -> Self {
        Self { kind, message: message.to_string(), path: None, advice: None }
    }

    /// One that the writer has given.
    pub(crate) fn of_edit((kind, message): (WarningKind, &str)) -> Self {
        let advice = (kind == WarningKind::BootChecksum).then_some(Advice::KeepChecksum);
        Self::new(kind, message).advising(advice)
    }

    /// One of the writer's doubts whether new machine code will run.
    pub(crate) fn of_doubt(kind: WarningKind, message: &str) -> Self {
        Self::new(kind, message).advising(match kind {
            WarningKind::Callers => Some(Advice::FollowCallers),
            WarningKind::Bytecode => Some(Advice::EditBytecode),
            _ => None,
        })
    }

    pub(crate) fn advising(self, advice: impl Into<Option<Advice>>) -> Self {
        Self { advice: advice.into(), ..self }
    }

    pub(crate) fn within(self, owner: impl Display) -> Self {
        Self { message: format!("{owner}: {}", self.message), ..self }
    }

    /// Names its file, unless it has one.
    pub(crate) fn about(self, path: &Path) -> Self {
        Self { path: self.path.or_else(|| Some(path.to_owned())), ..self }
    }

    /// The sort of warning.
    pub fn kind(&self) -> WarningKind {
        self.kind
    }

    /// What the user should know, without the [path](Warning::path).
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The file or folder that it is about. The warnings of one app leave out that app's.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// What would help, if anything is known to.
    pub fn advice(&self) -> Option<Advice> {
        self.advice
    }
}

impl Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.path {
            Some(path) => write!(f, "{}: {}", path.display(), self.message),
            None => f.write_str(&self.message),
        }
    }
}

impl Serialize for Warning {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
