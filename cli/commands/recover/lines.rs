//! One line for each result, as text or JSON, with a summary at the end.

use std::io::{self, BufWriter, Stdout, Write};
use std::path::{Path, PathBuf};

use oattool_dex::Quality;
use serde_json::{Value, json};

use crate::print::{self, Status, escape};

pub(super) struct Lines {
    json: bool,
    out: BufWriter<Stdout>,
    /// Each result that there can be, with how often it has come.
    counts: Vec<(&'static str, usize)>,
    status: Status,
}

impl Lines {
    /// `results` has every result, in the order of the summary.
    pub(super) fn new(results: &[&'static str], json: bool) -> Self {
        let counts = results.iter().map(|&result| (result, 0)).collect();
        Self { json, out: print::stdout(), counts, status: Status::Fine }
    }

    /// Prints a `result` about `path`: with the object `fields` as JSON, or else with its `text`.
    pub(super) fn add(
        &mut self,
        path: &Path,
        result: &str,
        text: Option<&str>,
        fields: Value,
    ) -> io::Result<()> {
        if let Some((_, count)) = self.counts.iter_mut().find(|(name, _)| *name == result) {
            *count += 1;
        }
        if self.json {
            let line = joined(json!({ "path": print::path(path), "result": result }), fields);
            self.out.write_all(print::json_line(&line).as_bytes())?;
        } else if let Some(text) = text {
            writeln!(self.out, "{result:<10}  {}", escape(text))?;
        }
        if print::is_terminal() { self.out.flush() } else { Ok(()) }
    }

    /// A file that was asked for by name and gives nothing is a failure; one that was found is not.
    pub(super) fn skipped(
        &mut self,
        path: &Path,
        is_named: bool,
        reason: &str,
        fields: Value,
    ) -> io::Result<()> {
        let text = (!is_named).then(|| format!("{}: {reason}", print::path(path)));
        self.add(path, "skipped", text.as_deref(), joined(json!({ "reason": reason }), fields))?;
        if is_named { self.complain(path, reason) } else { Ok(()) }
    }

    pub(super) fn failed(&mut self, path: &Path, error: &str) -> io::Result<()> {
        self.add(path, "failed", None, json!({ "error": error }))?;
        self.complain(path, error)
    }

    /// Prints an error, and makes the command fail in the end.
    pub(super) fn complain(&mut self, path: &Path, message: &str) -> io::Result<()> {
        self.status = Status::Failed;
        self.out.flush()?;
        print::error(&escape(&format!("{}: {message}", print::path(path))));
        Ok(())
    }

    pub(super) fn warn(&mut self, path: &Path, warning: &str) -> io::Result<()> {
        self.out.flush()?;
        print::warning_about(path, &escape(warning));
        Ok(())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.counts.iter().all(|&(_, count)| count == 0)
    }

    /// Sums up the results for `paths`, and then `more`.
    pub(super) fn finish(
        mut self,
        paths: &[PathBuf],
        more: &[(&str, usize)],
    ) -> io::Result<Status> {
        let counts = self.counts.iter().chain(more).copied().filter(|&(_, count)| count > 0);
        print::summary(&mut self.out, paths, counts, self.json)?;
        Ok(self.status)
    }
}

/// The result that stands for a DEX of this quality.
pub(super) fn quality_name(quality: &Quality) -> &'static str {
    match quality {
        Quality::Exact => "exact",
        Quality::Equivalent => "equivalent",
        Quality::Quickened(_) => "quickened",
        _ => "damaged",
    }
}

/// The fields of the object `first`, and then those of `second`.
fn joined(mut first: Value, second: Value) -> Value {
    if let (Value::Object(first), Value::Object(second)) = (&mut first, second) {
        first.extend(second);
    }
    first
}
