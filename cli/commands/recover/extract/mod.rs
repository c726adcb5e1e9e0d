//! `extract-dex`: the original DEX files of OAT, VDEX and Dalvik ODEX files.
//!
//! Workers restore each input into temporary files (`source`, `stage`). These then get their names
//! one input after another (`place`), so that names do not depend on which worker was first.

// The layers, lowest first. A module imports only those before it.
mod args;

mod name;

mod stage;

mod source;

mod place;

mod report;

use std::io;

use anyhow::Result;
use oattool_reader::FileKind;

pub(super) use self::args::Args;
use self::place::Places;
use self::report::Reporter;
use self::source::{Outcome, Sources, StagedInput};
use crate::commands::batch;
use crate::files::walk;
use crate::print::Status;

pub(crate) fn run(args: &Args) -> Result<Status> {
    keep_freed_memory();
    let jobs = walk::find(&args.paths);
    let sources = Sources::new(args)?;
    let mut places = Places::new(args);
    let mut reporter = Reporter::new(args);

    // VDEX files come last: by then it is known which of them an OAT file has used.
    let is_vdex = |job: &walk::Job| job.kind_by_name() == Some(FileKind::Vdex);
    let (mut last, mut round): (Vec<_>, Vec<_>) =
        jobs.iter().enumerate().partition(|(_, job)| is_vdex(job));
    for is_last_round in [false, true] {
        batch::in_order(
            &round,
            |&(number, job)| sources.extract(number, job, is_last_round),
            |&(number, job), outcome| match outcome {
                Ok(Outcome::Unrelated) => Ok(()),
                Ok(Outcome::Postponed) => {
                    last.push((number, job));
                    Ok(())
                }
                Ok(Outcome::Skipped(skip)) => reporter.skipped(job, &skip),
                Ok(Outcome::Staged(input)) if !sources.is_first_user(number, &input) => Ok(()),
                Ok(Outcome::Staged(input)) => commit(job, input, &mut places, &mut reporter),
                Err(error) => reporter.failed(job, &error),
            },
        )?;
        round = std::mem::take(&mut last);
    }
    reporter.finish()
}

/// Gives the files of one input their names, and reports on each.
fn commit(
    job: &walk::Job,
    input: StagedInput,
    places: &mut Places<'_>,
    reporter: &mut Reporter<'_>,
) -> io::Result<()> {
    if let Some(warning) = &input.warning {
        reporter.warn(job, warning)?;
    }
    for archive in input.archives {
        match places.commit(archive) {
            Ok(results) => results.iter().try_for_each(|dex| reporter.dex(job, dex))?,
            Err(error) => reporter.failed(job, &error)?,
        }
    }
    Ok(())
}

/// Once glibc has seen a block this large freed, it reuses smaller ones instead of handing them
/// back to the kernel. That spares each DEX the page faults of fresh buffers, up to a fifth of the
/// time. The block is never touched, so it costs nothing with any allocator.
fn keep_freed_memory() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(30 << 20)));
}
