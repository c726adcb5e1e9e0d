//! Printing the results of a job as they come, under a progress bar.

use std::collections::BTreeMap;
use std::io::{self, BufWriter, Stdout, Write};
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};
use oattool_firmware::{Entry, Firmware, Progress, Warning, WarningKind, escape};
use serde::Serialize;

use super::advice::advised;
use super::terminal::{self, Status};

/// Shows how far a part of a ROM is unpacked.
pub(crate) fn unpacking_bar() -> impl Fn(u64, Option<u64>) -> ControlFlow<()> + Send + Sync {
    let shown: Mutex<Option<ProgressBar>> = Mutex::default();
    move |done, total| {
        let mut shown = shown.lock().unwrap_or_else(PoisonError::into_inner);
        let bar = shown.get_or_insert_with(|| {
            let template = if total.is_some() {
                "unpacking {wide_bar} {bytes}/{total_bytes}"
            } else {
                "unpacking {bytes}"
            };
            ProgressBar::new(total.unwrap_or(0)).with_style(
                ProgressStyle::with_template(template)
                    .unwrap_or_else(|_| ProgressStyle::default_bar()),
            )
        });
        bar.set_position(done);
        shown.take_if(|_| total == Some(done)).iter().for_each(ProgressBar::finish_and_clear);
        ControlFlow::Continue(())
    }
}

/// Standard output for a job over many files, with the counts for its summary.
pub(crate) struct Lines {
    json: bool,
    out: BufWriter<Stdout>,
    /// Each label that has come, and how often.
    counts: BTreeMap<&'static str, usize>,
    status: Status,
}

impl Lines {
    pub(crate) fn new(json: bool) -> Self {
        Self { json, out: terminal::stdout(), counts: BTreeMap::new(), status: Status::Fine }
    }

    /// Runs `job`. Warnings and failures are printed here, and `describe` gets each other entry. With
    /// JSON, every entry is printed as it is.
    pub(crate) fn watch<T: Serialize, R>(
        &mut self,
        job: impl FnOnce(
            &mut (dyn FnMut(Progress<'_, T>) -> ControlFlow<()> + Send),
        ) -> oattool_firmware::Result<R>,
        mut describe: impl FnMut(&mut Self, &Entry<T>, &T) -> io::Result<()> + Send,
    ) -> Result<R> {
        let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} files");
        let bar = ProgressBar::no_length()
            .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        let mut printed = Ok(());
        let report = job(&mut |progress| {
            printed = match progress {
                Progress::Entry(entry) => bar.suspend(|| self.entry(entry, &mut describe)),
                Progress::Warning(warning) => bar.suspend(|| self.warning(warning)),
                Progress::Files { done, total } => {
                    bar.set_length(total as u64);
                    bar.set_position(done as u64);
                    Ok(())
                }
                _ => Ok(()),
            };
            if printed.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        bar.finish_and_clear();
        printed?;
        self.out.flush()?;
        Ok(report?)
    }

    fn entry<T: Serialize>(
        &mut self,
        entry: &Entry<T>,
        describe: &mut impl FnMut(&mut Self, &Entry<T>, &T) -> io::Result<()>,
    ) -> io::Result<()> {
        if self.json {
            self.out.write_all(terminal::json_line(entry).as_bytes())?;
        }
        match entry.result() {
            Ok(value) => describe(self, entry, value)?,
            Err(error) => {
                self.count("failed");
                self.complain(entry.path(), &advised(&error, error.advice()))?;
            }
        }
        if terminal::is_terminal() { self.out.flush() } else { Ok(()) }
    }

    fn warning(&mut self, warning: &Warning) -> io::Result<()> {
        if warning.kind() == WarningKind::Impostor {
            self.count("skipped");
        }
        self.out.flush()?;
        terminal::library_warning(warning);
        Ok(())
    }

    pub(crate) fn count(&mut self, label: &'static str) {
        *self.counts.entry(label).or_default() += 1;
    }

    /// Such as `3 used, 1 ignored`. The summary then leaves these `labels` out.
    pub(crate) fn take_counts(&mut self, labels: &[&'static str]) -> String {
        let counts = labels
            .iter()
            .filter_map(|label| Some(format!("{} {label}", self.counts.remove(label)?)));
        counts.collect::<Vec<_>>().join(", ")
    }

    pub(crate) fn has(&self, label: &str) -> bool {
        self.counts.contains_key(label)
    }

    /// Prints `text`, which is escaped already, unless JSON is wanted.
    pub(crate) fn text(&mut self, text: &str) -> io::Result<()> {
        if self.json { Ok(()) } else { self.out.write_all(text.as_bytes()) }
    }

    /// Counts `label`, and prints it in a column before `text`.
    pub(crate) fn labelled(&mut self, label: &'static str, text: &str) -> io::Result<()> {
        self.count(label);
        self.text(&format!("{label:<10}  {}\n", escape(text)))
    }

    /// A file that was asked for by name and gives nothing is a failure; one that was found is not.
    pub(crate) fn skipped<T>(&mut self, entry: &Entry<T>, reason: &str) -> io::Result<()> {
        if entry.is_named() {
            self.count("skipped");
            return self.complain(entry.path(), reason);
        }
        self.labelled("skipped", &format!("{}: {reason}", entry.path().display()))
    }

    /// Makes the command fail in the end.
    pub(crate) fn fail(&mut self) {
        self.status = Status::Failed;
    }

    /// Prints an error, and makes the command fail in the end.
    pub(crate) fn complain(&mut self, path: &Path, message: &str) -> io::Result<()> {
        self.fail();
        self.out.flush()?;
        terminal::error(&escape(&format!("{}: {message}", path.display())));
        Ok(())
    }

    /// Prints `3 ok, 1 failed`, unless `firmware` is one file. Labels that are not in `order` come
    /// first. With JSON, it goes to standard error.
    pub(crate) fn finish(&mut self, firmware: &Firmware, order: &[&str]) -> io::Result<Status> {
        if !firmware.is_one_file() {
            let mut counts: Vec<_> = self.counts.iter().collect();
            counts.sort_by_key(|(label, _)| order.iter().position(|known| known == *label));
            let counts: Vec<_> =
                counts.iter().map(|(label, count)| format!("{count} {label}")).collect();
            self.remark(&counts.join(", "))?;
        }
        Ok(self.status)
    }

    /// Prints a line that is about the whole job. With JSON, it goes to standard error.
    pub(crate) fn remark(&mut self, line: &str) -> io::Result<()> {
        self.text(&format!("{}\n", escape(line)))?;
        self.out.flush()?;
        if self.json {
            terminal::note(line);
        }
        Ok(())
    }
}
