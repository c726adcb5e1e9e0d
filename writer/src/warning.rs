//! What the user should know of an edit that was made all the same.

use std::fmt::Display;

/// The sort of a warning, for a program to act on. The message is for people, and may change.
///
/// `oattool-firmware` uses this type too, so some kinds are about finding and reading files.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WarningKind {
    /// ART would abort on the file, or the app would crash.
    Crash,
    /// ART may not use the file, or not the edited part of it.
    Ignored,
    /// A method was given code that may not fit it.
    UnfitCode,
    /// Code or verification results that stay in the file were made for what it was before.
    StaleCode,
    /// The `.art` image does not follow the edit.
    StaleImage,
    /// A boot file has a new checksum, and the files that were compiled against it hold the old one.
    BootChecksum,
    /// Some calls will not reach the edited method.
    Callers,
    /// ART may run the old bytecode of a method in the place of its new machine code.
    Bytecode,
    /// Something that the file had is gone, such as compiled code or a debug section.
    Loss,
    /// A file that is needed for all of the work is not at hand, or is another one.
    MissingCompanion,
    /// A file is read or written with another layout than its own version's.
    Layout,
    /// A file or folder was passed over.
    Skipped,
    /// A file that is named like an input is something else, and was passed over.
    Impostor,
    /// A file is damaged, and was used as far as it goes.
    Damaged,
    /// Two files, or a file and a log, contradict each other.
    Disagreement,
    /// There was nothing to work on.
    Empty,
}

/// Warnings in the order in which they arose, each once.
#[derive(Clone, Debug, Default)]
pub(crate) struct Warnings {
    kinds: Vec<WarningKind>,
    messages: Vec<String>,
}

impl Warnings {
    pub(crate) fn add(&mut self, kind: WarningKind, message: impl Display) {
        let message = message.to_string();
        if !self.messages.contains(&message) {
            self.kinds.push(kind);
            self.messages.push(message);
        }
    }

    pub(crate) fn messages(&self) -> &[String] {
        &self.messages
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (WarningKind, &str)> {
        self.kinds.iter().copied().zip(self.messages.iter().map(String::as_str))
    }
}
