//! `symbols`: a copy of an OAT file with a symbol table.

use std::path::PathBuf;

use anyhow::Result;
use oattool_firmware::Search;

use crate::open::{CompanionArgs, Opener};
use crate::print::{self, Status};

/// Write a copy with a symbol for each method, for gdb, objdump, perf, Ghidra and IDA
///
/// Addresses, the checksum and the build ID do not change.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  oattool symbols base.odex -o named.odex && objdump -d named.odex"
)]
pub(crate) struct Args {
    /// The OAT file
    file: PathBuf,
    /// Where to write the copy
    #[arg(short, long, value_name = "OUT", value_parser = crate::open::output())]
    output: PathBuf,
    /// Replace OUT if it exists
    #[arg(long)]
    overwrite: bool,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    companions: CompanionArgs,
}

pub(crate) fn run(args: &Args) -> Result<Status> {
    let firmware = Opener::of([&args.file]).companions(&args.companions).open()?;
    let saved =
        firmware.first_app(Search::DexFiles)?.save_with_symbols(&args.output, args.overwrite)?;
    print::warnings_about(&args.file, saved.warnings());
    print::all(&if args.json {
        print::json_about(&args.file, &saved)
    } else {
        print::wrote(saved.written())
    })
}
