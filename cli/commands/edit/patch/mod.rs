//! `patch`: edits of one OAT file, or of a VDEX alone.

// Each module uses only those above it.
mod edits;
mod parse;

mod outcome;

mod destination;

mod step;

mod args;

mod of_oat;
mod of_vdex;

use anyhow::{Context, Result};
use clap::ArgMatches;
use oattool_reader::FileKind;

pub(super) use self::args::Args;
use self::outcome::Outcome;
use self::step::Step;
use crate::files::subject::{Files, Search};
use crate::print::Status;

pub(super) fn run(args: &Args, matches: &ArgMatches) -> Result<Status> {
    let outcome = patch(args, matches).with_context(|| args.file.display().to_string())?;
    // Only now that the inputs are closed, since Windows does not replace a file that is mapped.
    outcome.commit_and_print(&args.file, args.json)?;
    Ok(Status::Fine)
}

fn patch(args: &Args, matches: &ArgMatches) -> Result<Outcome> {
    let files = Files::open(&args.file, &args.companions)?.searching(Search::DexFilesAndImage);
    let mut steps = Vec::new();
    for edit in edits::in_order(matches) {
        steps.push(Step::open(edit)?);
    }
    match files.input.kind() {
        FileKind::Vdex => of_vdex::patch(args, &files.input, &steps),
        _ => of_oat::patch(args, &files.subject()?, &steps),
    }
}
