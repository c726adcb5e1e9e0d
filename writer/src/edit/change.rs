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
}

impl Change {
    pub(super) fn new(
        subject: impl Display,
        before: Option<String>,
        after: Option<String>,
    ) -> Self {
        Self { subject: subject.to_string(), before, after }
    }

    pub(super) fn dex_checksum(index: usize, before: u32, after: u32) -> Self {
        Self::new(
            format_args!("dex {index} checksum"),
            Some(format!("{before:08x}")),
            Some(format!("{after:08x}")),
        )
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
}
