//! Saying what became of each input, as text or JSON, and summing up.

use std::collections::BTreeMap;
use std::io::{self, BufWriter, Stdout, Write};

use anyhow::{Result, bail};
use oattool_dex::Quality;
use serde_json::{Value, json};

use super::Args;
use super::source::Skip;
use super::stage::DexResult;
use crate::files::walk::Job;
use crate::print::{self, Status, escape};

/// In the order of the summary.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Verdict {
    Exact,
    Equivalent,
    Quickened,
    Damaged,
    Skipped,
    Failed,
}

impl Verdict {
    fn name(self) -> &'static str {
        ["exact", "equivalent", "quickened", "damaged", "skipped", "failed"][self as usize]
    }
}

pub(super) struct Reporter<'a> {
    args: &'a Args,
    out: BufWriter<Stdout>,
    counts: BTreeMap<Verdict, usize>,
    status: Status,
}

impl<'a> Reporter<'a> {
    pub(super) fn new(args: &'a Args) -> Self {
        Self { args, out: print::stdout(), counts: BTreeMap::new(), status: Status::Fine }
    }

    pub(super) fn dex(&mut self, job: &Job, dex: &DexResult) -> io::Result<()> {
        let (quality, size) = match &dex.written {
            Ok(written) => written,
            Err(error) => return self.failed(job, &anyhow::anyhow!("{}: {error}", dex.entry)),
        };
        let (verdict, left, damage) = match quality {
            Quality::Exact => (Verdict::Exact, None, None),
            Quality::Equivalent => (Verdict::Equivalent, None, None),
            Quality::Quickened(left) => (Verdict::Quickened, Some(left), None),
            Quality::Damaged(error) => (Verdict::Damaged, None, Some(error.to_string())),
            other => (Verdict::Damaged, None, Some(format!("{other:?}"))),
        };
        let mut text = print::path(&dex.output).into_owned();
        if self.args.jar {
            text += &format!("!{}", dex.entry);
        }
        if let Some(left) = left {
            text += &format!(" ({} left)", print::count(*left, "instruction"));
        }
        let fields = json!({
            "index": dex.index, "location": dex.location, "entry": dex.entry,
            "output": print::path(&dex.output), "size": size, "instructions_left": left, "error": damage,
        });
        self.line(job, verdict, Some(text), fields)?;
        damage.map_or(Ok(()), |damage| {
            self.complain(job, &format!("{} is damaged: {damage}", dex.entry))
        })
    }

    /// A file that was asked for by name and gives nothing is a failure; one that was found is not.
    pub(super) fn skipped(&mut self, job: &Job, skip: &Skip) -> io::Result<()> {
        let text =
            job.root.is_some().then(|| format!("{}: {}", print::path(&job.path), skip.reason));
        let fields = json!({ "reason": skip.reason, "archives": skip.archives });
        self.line(job, Verdict::Skipped, text, fields)?;
        match job.root {
            Some(_) => Ok(()),
            None => self.complain(job, &skip.reason),
        }
    }

    pub(super) fn failed(&mut self, job: &Job, error: &anyhow::Error) -> io::Result<()> {
        let error = print::causes(error);
        self.line(job, Verdict::Failed, None, json!({ "error": error }))?;
        self.complain(job, &error)
    }

    pub(super) fn warn(&mut self, job: &Job, warning: Option<&str>) -> io::Result<()> {
        if let Some(warning) = warning {
            self.out.flush()?;
            print::warning_about(&job.path, warning);
        }
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<Status> {
        if self.counts.is_empty() {
            bail!("no OAT, VDEX or ODEX files found");
        }
        let counts = self.counts.iter().map(|(verdict, &count)| (verdict.name(), count));
        print::summary(&mut self.out, &self.args.paths, counts, self.args.json)?;
        Ok(self.status)
    }

    fn line(
        &mut self,
        job: &Job,
        verdict: Verdict,
        text: Option<String>,
        fields: Value,
    ) -> io::Result<()> {
        *self.counts.entry(verdict).or_default() += 1;
        if self.args.json {
            let mut line = json!({ "path": print::path(&job.path), "result": verdict.name() });
            if let (Value::Object(line), Value::Object(fields)) = (&mut line, fields) {
                line.extend(fields);
            }
            self.out.write_all(print::json_line(&line).as_bytes())?;
        } else if let Some(text) = text {
            writeln!(self.out, "{:<10}  {}", verdict.name(), escape(&text))?;
        }
        if print::is_terminal() { self.out.flush() } else { Ok(()) }
    }

    fn complain(&mut self, job: &Job, message: &str) -> io::Result<()> {
        self.status = Status::Failed;
        self.out.flush()?;
        print::error(&escape(&format!("{}: {message}", print::path(&job.path))));
        Ok(())
    }
}
