//! What a patch did.

use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::output::{Staged, commit_all};
use crate::report::{Result, Warning, path_as_text};
use crate::save::Saved;

/// What became of one patched file.
#[derive(Clone, Debug, Serialize)]
pub struct Patched {
    #[serde(serialize_with = "path_as_text")]
    path: PathBuf,
    changes: Vec<Change>,
    #[serde(flatten)]
    saved: Saved,
}

/// One value that an edit changed, or that followed from one.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Change {
    subject: String,
    before: Option<String>,
    after: Option<String>,
}

impl Patched {
    /// The file that was read.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Each change, and after it its consequences.
    pub fn changes(&self) -> &[Change] {
        &self.changes
    }

    /// Every warning.
    pub fn warnings(&self) -> &[Warning] {
        self.saved.warnings()
    }

    /// The files that were written. None in a dry run.
    pub fn written(&self) -> &[PathBuf] {
        self.saved.written()
    }

    pub(super) fn having_written(mut self, paths: impl IntoIterator<Item = PathBuf>) -> Self {
        self.saved.written.extend(paths);
        self
    }
}

impl Change {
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

/// A patch whose files are written, but not yet in their places.
pub(super) struct StagedPatch {
    pub(super) patched: Patched,
    pub(super) files: Vec<Staged>,
}

impl StagedPatch {
    pub(super) fn of(path: &Path) -> Self {
        let patched =
            Patched { path: path.to_owned(), changes: Vec::new(), saved: Saved::default() };
        Self { patched, files: Vec::new() }
    }

    pub(super) fn add(&mut self, changes: &[oattool_writer::Change]) {
        for change in changes {
            self.note(change.subject().to_owned(), change.before(), change.after());
            self.add(change.consequences());
        }
    }

    pub(super) fn note(&mut self, subject: String, before: Option<&str>, after: Option<&str>) {
        self.patched.changes.push(Change {
            subject,
            before: before.map(Into::into),
            after: after.map(Into::into),
        });
    }

    /// Notes a value that follows from the edits, if it has changed.
    pub(super) fn add_if_changed(&mut self, subject: &str, before: String, after: String) {
        if before != after {
            self.note(subject.to_owned(), Some(&before), Some(&after));
        }
    }

    pub(super) fn warn(&mut self, warnings: impl IntoIterator<Item = Warning>) {
        self.patched.saved.warnings.extend(warnings);
    }

    pub(super) fn commit(self) -> Result<Patched> {
        Ok(self.patched.having_written(commit_all(self.files)?))
    }
}
