//! What a patch did, and telling the user.

use std::io::Write;
use std::path::Path;

use anyhow::Result;
use oattool_writer::Change;
use serde_json::json;

use crate::files::output::{self, Staged};
use crate::print::{self, escape};

#[derive(Default)]
pub(super) struct Outcome {
    changes: Vec<Line>,
    pub(super) warnings: Vec<String>,
    /// Written, but not yet in their places.
    pub(super) staged: Vec<Staged>,
}

/// A change, as it is printed.
#[derive(serde::Serialize)]
struct Line {
    subject: String,
    before: Option<String>,
    after: Option<String>,
}

impl Outcome {
    /// Notes each change, and after it its consequences.
    pub(super) fn add(&mut self, changes: &[Change]) {
        for change in changes {
            self.changes.push(Line {
                subject: change.subject().to_owned(),
                before: change.before().map(Into::into),
                after: change.after().map(Into::into),
            });
            self.add(change.consequences());
        }
    }

    /// Notes a value that follows from the edits, if it has changed.
    pub(super) fn add_if_changed(&mut self, subject: &str, before: String, after: String) {
        if before != after {
            let subject = subject.to_owned();
            self.changes.push(Line { subject, before: Some(before), after: Some(after) });
        }
    }

    /// Puts the files in their places, and says what became of `input`.
    pub(super) fn commit_and_print(self, input: &Path, as_json: bool) -> Result<()> {
        let written = output::commit_all(self.staged)?;
        for warning in &self.warnings {
            print::warning_about(input, warning);
        }
        let mut out = print::stdout();
        if as_json {
            let line = json!({
                "path": print::path(input),
                "changes": self.changes,
                "warnings": self.warnings,
                "written": written,
            });
            out.write_all(print::json_line(&line).as_bytes())?;
        } else {
            for Line { subject, before, after } in &self.changes {
                writeln!(out, "{}", print::change(subject, before.as_deref(), after.as_deref()))?;
            }
            for path in &written {
                writeln!(out, "wrote {}", escape(path))?;
            }
            if written.is_empty() {
                writeln!(out, "dry run: nothing was written")?;
            }
        }
        Ok(out.flush()?)
    }
}
