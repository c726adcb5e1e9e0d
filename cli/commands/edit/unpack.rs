//! `unpack`: an OAT file as a spec and its blobs.

use std::path::PathBuf;

use anyhow::Result;
use oattool_firmware::Search;
use oattool_writer::Checks;

use crate::open::{CompanionArgs, Opener};
use crate::print::{self, Status, escape};

/// Take an OAT file apart into an editable oat.toml and its blobs
///
/// `oattool build DIR/oat.toml` gives the same bytes back.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  oattool unpack base.odex -o parts/")]
pub(crate) struct Args {
    /// The OAT file
    file: PathBuf,
    /// The folder to write to
    #[arg(short, long, value_name = "DIR", value_parser = crate::open::output())]
    output: PathBuf,
    /// Replace files that exist in DIR; others there are left alone
    #[arg(long)]
    overwrite: bool,
    /// Unpack a file that `build` would not give back byte for byte
    #[arg(long)]
    force: bool,
    /// Print what was written as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    companions: CompanionArgs,
}

pub(crate) fn run(args: &Args) -> Result<Status> {
    let firmware = Opener::of([&args.file]).companions(&args.companions).open()?;
    let checks = if args.force { Checks::Force } else { Checks::Enforce };
    let unpacked =
        firmware.first_app(Search::DexFiles)?.unpack(&args.output, args.overwrite, checks)?;
    print::warnings_about(&args.file, unpacked.warnings());
    let (spec, blobs) =
        (print::path(unpacked.spec()), print::count(unpacked.blobs().len(), "blob"));
    print::all(&match args.json {
        true => print::json_line(&unpacked),
        false => format!("wrote {} and {blobs}\n", escape(&spec)),
    })
}
