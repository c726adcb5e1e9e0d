//! Saying what became of each input, as text or JSON, and summing up.

use std::io;

use anyhow::{Result, bail};
use oattool_dex::Quality;
use serde_json::json;

use super::args::Args;
use super::source::Skip;
use super::stage::DexResult;
use crate::commands::recover::lines::{Lines, quality_name};
use crate::files::walk::Job;
use crate::print::{self, Status};

/// The results, in the order of the summary.
const RESULTS: [&str; 6] = ["exact", "equivalent", "quickened", "damaged", "skipped", "failed"];

pub(super) struct Reporter<'a> {
    args: &'a Args,
    lines: Lines,
    has_written: bool,
}

impl<'a> Reporter<'a> {
    pub(super) fn new(args: &'a Args) -> Self {
        Self { args, lines: Lines::new(&RESULTS, args.json), has_written: false }
    }

    pub(super) fn dex(&mut self, job: &Job, dex: &DexResult) -> io::Result<()> {
        let (quality, size) = match &dex.written {
            Ok(written) => written,
            Err(error) => return self.lines.failed(&job.path, &format!("{}: {error}", dex.entry)),
        };
        self.has_written = true;
        let (left, damage) = match quality {
            Quality::Quickened(left) => (Some(*left), None),
            Quality::Damaged(error) => (None, Some(error.to_string())),
            _ => (None, None),
        };
        let mut text = print::path(&dex.output).into_owned();
        if self.args.jar {
            text += &format!("!{}", dex.entry);
        }
        if let Some(left) = left {
            text += &format!(" ({} left)", print::count(left, "instruction"));
        }
        let fields = json!({
            "index": dex.index, "location": dex.location, "entry": dex.entry,
            "output": print::path(&dex.output), "size": size, "instructions_left": left, "error": damage,
            "missing_classes": dex.missing_classes, "note": dex.note,
        });
        self.lines.add(&job.path, quality_name(quality), Some(&text), fields)?;
        if let Some(note) = &dex.note {
            self.warn(job, &format!("{}: {note}", dex.entry))?;
        }
        match damage {
            Some(damage) => {
                self.lines.complain(&job.path, &format!("{} is damaged: {damage}", dex.entry))
            }
            None => Ok(()),
        }
    }

    pub(super) fn skipped(&mut self, job: &Job, skip: &Skip) -> io::Result<()> {
        let fields = json!({ "archives": skip.archives });
        self.lines.skipped(&job.path, job.root.is_none(), &skip.reason, fields)
    }

    pub(super) fn failed(&mut self, job: &Job, error: &anyhow::Error) -> io::Result<()> {
        self.lines.failed(&job.path, &print::causes(error))
    }

    pub(super) fn warn(&mut self, job: &Job, warning: &str) -> io::Result<()> {
        self.lines.warn(&job.path, warning)
    }

    pub(super) fn finish(self) -> Result<Status> {
        if self.lines.is_empty() {
            bail!("no OAT, VDEX or ODEX files found");
        }
        let status = self.lines.finish(&self.args.paths, &[])?;
        if self.args.jar && self.has_written {
            print::note(
                "oattool: these JARs hold only the DEX files, and none of the originals' resources; \
                 `oattool deodex` gives whole APKs and JARs",
            );
        }
        Ok(status)
    }
}
