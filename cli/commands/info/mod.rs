//! `info`: what a file is, what goes with it, and what its bytes are spent on.

mod describe;
mod fields;
mod text;

use std::path::PathBuf;

use anyhow::Result;
use oattool_reader::{FileKind, Vdex};

pub(super) use self::describe::describe_oat;
use self::describe::{image_info, vdex_info};
use super::batch::{self, Report};
use crate::files::subject::{CompanionArgs, Files, Search};
use crate::print::Status;

/// Show header, keys, DEX files, companions and regions
///
/// A .vdex or .art file that is named is described by itself.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  oattool info base.odex\n  oattool info firmware/ --json")]
pub(crate) struct Args {
    /// OAT, VDEX or ART files, or folders to search for OAT files
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Print one JSON object for each file
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    companions: CompanionArgs,
}

pub(crate) fn run(args: &Args) -> Result<Status> {
    batch::report_on(&args.paths, &[FileKind::Oat], args.json, |job, input| {
        let report = Report { label: "described", ..Report::default() };
        let info = match input.kind() {
            FileKind::Vdex => vdex_info(&job.path, &Vdex::parse(&input)?),
            FileKind::Image => image_info(&job.path, &input)?,
            _ => {
                let files =
                    Files::new(&job.path, input, &args.companions).searching(Search::Everything);
                let subject = files.subject()?;
                let warnings = subject.layout_warning().into_iter().collect();
                return Ok(Report {
                    text: describe_oat(&subject, args.json),
                    warnings,
                    failed: subject.require_right_vdex().is_err(),
                    ..report
                });
            }
        };
        Ok(Report { text: info.render(args.json), warnings: info.warnings(), ..report })
    })
}
