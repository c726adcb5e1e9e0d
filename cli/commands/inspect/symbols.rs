//! `symbols`: a copy of an OAT file with a symbol table.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use oattool_reader::app::Symbolizer;
use oattool_writer::Model;
use serde_json::json;

use super::naming::{self, Advice};
use crate::files::output::{self, Existing};
use crate::files::subject::{CompanionArgs, Search, with_subject};
use crate::print::{self, Status, escape};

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
    #[arg(short, long, value_name = "OUT")]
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
    let existing = Existing::replace_if(args.overwrite);
    output::check_target(&args.output, existing)?;
    with_subject(&args.file, &args.companions, Search::DexFiles, |subject| {
        naming::warn_of_missing_dex(subject, &Symbolizer::new(&subject.app), Advice::Flags);
        let model = Model::with_symbols(&subject.app)?;
        let emitted = model.emit()?;
        let written =
            output::commit_all(output::stage_pair(&args.output, emitted.oat(), None, existing)?)?;
        for warning in emitted.warnings() {
            print::warning_about(&args.file, warning);
        }
        if subject.app.oat().entries().next().is_none() {
            print::warning_about(&args.file, "it has no compiled methods to name");
        }

        let mut out = print::stdout();
        if args.json {
            let (path, warnings) = (print::path(&args.file), emitted.warnings());
            let line = json!({ "path": path, "written": written, "warnings": warnings });
            out.write_all(print::json_line(&line).as_bytes())?;
        } else {
            writeln!(out, "wrote {}", escape(&written.concat()))?;
        }
        out.flush()?;
        Ok(Status::Fine)
    })
}
