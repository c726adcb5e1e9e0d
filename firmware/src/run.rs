//! Working through many files on all cores, and reporting on them in order.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use oattool_reader::FileKind;
use oattool_writer::WarningKind;
use rayon::iter::{ParallelBridge, ParallelIterator};

use crate::files::{Input, Job, Opened};
use crate::firmware::Firmware;
use crate::report::{Entry, Progress, Report, Result, Warning, bail};

type Callback<'c, T> = &'c mut (dyn FnMut(Progress<'_, T>) -> ControlFlow<()> + Send);

/// One job on its way: the report so far, and who is watching.
pub(crate) struct Run<'c, T> {
    firmware: &'c Firmware,
    report: Report<T>,
    callback: Callback<'c, T>,
}

impl<'c, T: Send> Run<'c, T> {
    pub(crate) fn new(firmware: &'c Firmware, callback: Callback<'c, T>) -> Self {
        Self { firmware, report: Report { entries: Vec::new(), warnings: Vec::new() }, callback }
    }

    pub(crate) fn add(&mut self, path: &Path, is_named: bool, result: Result<T>) -> Result<()> {
        let entry = Entry::new(path, is_named, result);
        let answer = (self.callback)(Progress::Entry(&entry));
        self.report.entries.push(entry);
        go_on(answer)
    }

    /// Adds a `warning`, which is about `path` unless it names another.
    pub(crate) fn warn(&mut self, path: &Path, warning: Warning) -> Result<()> {
        let warning = warning.about(path);
        let answer = (self.callback)(Progress::Warning(&warning));
        self.report.warnings.push(warning);
        go_on(answer)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.report.entries.is_empty()
    }

    /// Does `work` for every item in parallel, and hands the results to `consume` in the items' order.
    /// Stops at the first error of `consume`.
    pub(crate) fn in_order<'i, I: Sync, R: Send>(
        &mut self,
        items: &'i [I],
        work: impl Fn(&'i I) -> R + Sync,
        mut consume: impl FnMut(&mut Self, &'i I, R) -> Result<()> + Send,
    ) -> Result<()> {
        if let [only] = items {
            return consume(self, only, work(only));
        }
        let mut consume_next = |run: &mut Self, done: usize, result: R| {
            consume(run, &items[done], result)?;
            go_on((run.callback)(Progress::Files { done: done + 1, total: items.len() }))
        };
        // The position of the next result to consume; none after an error.
        let queue = Mutex::new((Some(0), BTreeMap::new(), self, &mut consume_next));
        items.iter().enumerate().par_bridge().try_for_each(|(index, item)| {
            let result = work(item);
            let mut queue = queue.lock().unwrap_or_else(PoisonError::into_inner);
            let (next, waiting, run, consume_next) = &mut *queue;
            waiting.insert(index, result);
            while let Some((done, result)) = next.and_then(|next| waiting.remove_entry(&next)) {
                *next = None;
                consume_next(run, done, result)?;
                *next = Some(done + 1);
            }
            Ok(())
        })
    }

    pub(crate) fn finish(mut self) -> Result<Report<T>> {
        for warning in self.firmware.take_warnings() {
            self.warn(Path::new(""), warning)?;
        }
        Ok(self.report)
    }
}

/// Fails if a callback has asked to stop.
pub(crate) fn go_on(answer: ControlFlow<()>) -> Result<()> {
    if answer.is_break() {
        bail!(Cancelled, "it was cancelled");
    }
    Ok(())
}

/// # A job of one's own
impl Firmware {
    /// Does `work` on all cores for each file that was named, and for each in a named folder that is of
    /// one of these `kinds`. It may add warnings about its file. Fails if there is no such file.
    pub fn for_each_input<T: Send>(
        &self,
        kinds: &[FileKind],
        work: impl Fn(Input, &mut Vec<Warning>) -> Result<T> + Sync,
        mut progress: impl FnMut(Progress<'_, T>) -> ControlFlow<()> + Send,
    ) -> Result<Report<T>> {
        let look_at = |job: &Job| {
            let mut warnings = Vec::new();
            let result = match job.open(self.files(), kinds) {
                Ok(Opened::File(input)) => Some(work(input, &mut warnings)),
                Ok(Opened::Unrelated) => None,
                Ok(Opened::Impostor(kind)) => {
                    warnings.push(Warning::new(
                        WarningKind::Impostor,
                        format!("skipped: it is {kind}"),
                    ));
                    None
                }
                Err(error) => Some(Err(error)),
            };
            (result.map(|result| result.map_err(|error| error.apart_from(&job.path))), warnings)
        };
        let mut run = Run::new(self, &mut progress);
        run.in_order(self.jobs(), look_at, |run, job, (result, warnings)| {
            if let Some(result) = result {
                run.add(&job.path, job.is_named(), result)?;
            }
            warnings.into_iter().try_for_each(|warning| run.warn(&job.path, warning))
        })?;
        let report = run.finish()?;
        if report.entries.is_empty() {
            bail!(NotFound, "no OAT files found");
        }
        Ok(report)
    }
}
