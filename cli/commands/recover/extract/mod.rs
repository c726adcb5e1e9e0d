//! `extract-dex`: the original DEX files of OAT, VDEX and Dalvik ODEX files.
//!
//! Workers restore each input into temporary files (`source`, `stage`). These then get their names
//! one input after another (`place`), so that names do not depend on which worker was first.

mod name;
mod place;
mod report;
mod source;
mod stage;

use std::path::PathBuf;

use anyhow::Result;

use self::place::Places;
use self::report::Reporter;
use self::source::{Outcome, Sources};
use crate::commands::batch;
use crate::files::paths::unpacked_name;
use crate::files::walk;
use crate::print::Status;

/// Get the original DEX files back
///
/// Undoes quickening and converts CompactDex. Each result is exact (the original, bit for bit),
/// equivalent (laid out differently), quickened (some instructions cannot be put back) or damaged.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  oattool extract-dex firmware/ -o dex/\n  \
                        oattool extract-dex Settings.odex -o . --jar")]
pub(crate) struct Args {
    /// OAT, VDEX, Dalvik ODEX, CompactDex or .dm files, folders to search, or - for standard input
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// The folder to write to
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// Write the bytes as they are stored: quickened, or CompactDex
    #[arg(long)]
    raw: bool,
    /// Write one JAR for each APK or JAR, instead of a folder
    #[arg(long)]
    jar: bool,
    /// Replace files that exist
    #[arg(long)]
    overwrite: bool,
    /// The VDEX, if it is not beside the OAT file
    #[arg(long, value_name = "FILE")]
    vdex: Option<PathBuf>,
    /// Print one JSON object for each DEX, and for each input that gives none
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(args: &Args) -> Result<Status> {
    keep_freed_memory();
    let jobs = walk::find(&args.paths);
    let sources = Sources::new(args);
    let mut places = Places::new(args);
    let mut reporter = Reporter::new(args);

    // VDEX files come last: by then it is known which of them an OAT file has used.
    let is_vdex = |job: &walk::Job| unpacked_name(&job.path).extension() == Some("vdex".as_ref());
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
                Ok(Outcome::Staged(input)) => {
                    reporter.warn(job, input.warning.as_deref())?;
                    input.archives.into_iter().try_for_each(|archive| {
                        match places.commit(archive) {
                            Ok(results) => {
                                results.iter().try_for_each(|dex| reporter.dex(job, dex))
                            }
                            Err(error) => reporter.failed(job, &error),
                        }
                    })
                }
                Err(error) => reporter.failed(job, &error),
            },
        )?;
        round = std::mem::take(&mut last);
    }
    reporter.finish()
}

/// Once glibc has seen a block this large freed, it reuses smaller ones instead of handing them
/// back to the kernel. That spares each DEX the page faults of fresh buffers, up to a fifth of the
/// time. The block is never touched, so it costs nothing with any allocator.
fn keep_freed_memory() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(30 << 20)));
}
