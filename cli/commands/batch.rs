//! Working through many files on all cores, and reporting on them in order.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use anyhow::{Result, bail};
use indicatif::{ProgressBar, ProgressStyle};
use oattool_reader::FileKind;
use rayon::iter::{ParallelBridge, ParallelIterator};
use serde_json::json;

use crate::files::input::Input;
use crate::files::walk::{self, Job, Opened};
use crate::print::{self, Status};

/// Runs `work` on every job in parallel, and hands the results to `consume` in the jobs' order.
/// Stops at the first error of `consume`. Shows a progress bar on a terminal.
pub(crate) fn in_order<J: Sync, T: Send>(
    jobs: &[J],
    work: impl Fn(&J) -> T + Sync,
    mut consume: impl FnMut(&J, T) -> io::Result<()> + Send,
) -> io::Result<()> {
    if let [only] = jobs {
        return consume(only, work(only));
    }
    let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} files")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = ProgressBar::new(jobs.len() as u64).with_style(style);
    let failed = AtomicBool::new(false);
    let queue = Mutex::new((0, BTreeMap::new(), consume));
    let result = jobs.iter().enumerate().par_bridge().try_for_each(|(index, job)| {
        let outcome = work(job);
        let (next, waiting, consume) = &mut *queue.lock().unwrap_or_else(PoisonError::into_inner);
        waiting.insert(index, outcome);
        while let Some(outcome) = waiting.remove(next).filter(|_| !failed.load(Ordering::Relaxed)) {
            bar.suspend(|| consume(&jobs[*next], outcome))
                .inspect_err(|_| failed.store(true, Ordering::Relaxed))?;
            bar.inc(1);
            *next += 1;
        }
        Ok(())
    });
    bar.finish_and_clear();
    result
}

/// What a command has to say about one file.
#[derive(Default)]
pub(crate) struct Report {
    /// For standard output, already escaped.
    pub(crate) text: String,
    pub(crate) warnings: Vec<String>,
    /// What the summary counts it as.
    pub(crate) label: &'static str,
    pub(crate) failed: bool,
}

/// Runs a command that only reports, over files and folders. A folder ends with a summary.
pub(crate) fn report_on(
    paths: &[PathBuf],
    wanted: &[FileKind],
    json: bool,
    command: impl Fn(&Job, Input) -> Result<Report> + Sync,
) -> Result<Status> {
    let work = |job: &Job| match job.open(wanted)? {
        Opened::File(input) => command(job, input).map(Some),
        Opened::Unrelated => Ok(None),
        Opened::Impostor(kind) => Ok(Some(Report {
            warnings: vec![format!("skipped: it is {kind}")],
            label: "skipped",
            ..Report::default()
        })),
    };
    let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
    let mut status = Status::Fine;
    let mut out = print::stdout();
    in_order(&walk::find(paths), work, |job, result: Result<Option<Report>>| {
        let report = match result {
            Ok(None) => return Ok(()),
            Ok(Some(report)) => report,
            Err(error) => {
                out.flush()?;
                failure(job, &error, json)
            }
        };
        out.write_all(report.text.as_bytes())?;
        if !report.warnings.is_empty() || print::is_terminal() {
            out.flush()?;
        }
        report.warnings.iter().for_each(|warning| print::warning_about(&job.path, warning));
        *counts.entry(report.label).or_default() += 1;
        if report.failed {
            status = Status::Failed;
        }
        Ok(())
    })?;
    out.flush()?;
    if counts.keys().all(|&label| label == "skipped") {
        bail!("no OAT files found");
    }
    print::summary(&mut out, paths, counts, json)?;
    Ok(status)
}

/// Says why a file could not be read, and gives the report that stands for it.
fn failure(job: &Job, error: &anyhow::Error, json: bool) -> Report {
    let (path, error) = (print::path(&job.path), print::causes(error));
    print::error(&format!("{path}: {error}"));
    let mut report = Report { label: "failed", failed: true, ..Report::default() };
    if json {
        report.text = print::json_line(&json!({ "path": path, "error": error }));
    }
    report
}
