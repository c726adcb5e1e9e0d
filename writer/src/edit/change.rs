//! What an edit reports.

use std::fmt::Display;

pub(super) const STALE_CODE: &str = "if the bytecode has changed, the compiled code and the verifier's \
     results are stale, and ART will trust them all the same";

/// What an edit changed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Change {
    subject: String,
    before: Option<String>,
    after: Option<String>,
    consequences: Vec<Change>,
}

impl Change {
    pub(super) fn new(
        subject: impl Display,
        before: Option<String>,
        after: Option<String>,
    ) -> Self {
        Self { subject: subject.to_string(), before, after, consequences: Vec::new() }
    }

    /// The change of a value that is there before and after.
    pub(super) fn between(
        subject: impl Display,
        before: impl Display,
        after: impl Display,
    ) -> Self {
        Self::new(subject, Some(before.to_string()), Some(after.to_string()))
    }

    pub(super) fn with_consequences(self, consequences: Vec<Change>) -> Self {
        Self { consequences, ..self }
    }

    pub(super) fn unquickened(index: usize) -> Self {
        Self::between(format_args!("dex {index} bytecode"), "quickened", "standard")
    }

    pub(super) fn dex_checksum(index: usize, before: u32, after: u32) -> Self {
        let subject = format_args!("dex {index} checksum");
        Self::between(subject, format_args!("{before:08x}"), format_args!("{after:08x}"))
    }

    /// What was edited, such as `key debuggable` or `method 0:12:3 code`.
    pub fn subject(&self) -> &str {
        &self.subject
    }

    /// Its value before, if it had one.
    pub fn before(&self) -> Option<&str> {
        self.before.as_deref()
    }

    /// Its value now, if it has one.
    pub fn after(&self) -> Option<&str> {
        self.after.as_deref()
    }

    /// What else the edit had to change, such as the locations of the other DEX files of an APK.
    pub fn consequences(&self) -> &[Change] {
        &self.consequences
    }
}
