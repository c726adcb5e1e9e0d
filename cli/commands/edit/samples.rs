//! `samples`: files for testing a parser.

use std::ops::ControlFlow;
use std::path::PathBuf;

use anyhow::Result;
use oattool_firmware::samples::{self, Defect, Options};
use oattool_reader::{Isa, Version};
use serde_json::json;

use crate::print::{self, Status};

/// Write files for testing a parser: valid ones of every version, and broken ones
///
/// Each is an OAT file with its VDEX and APK. manifest.json says what a right parser finds in each, or
/// which defect it must notice. The same command always gives the same bytes.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  oattool samples -o corpus/\n  oattool samples --list")]
pub(crate) struct Args {
    /// The folder to write to
    #[arg(short, long, value_name = "DIR", value_parser = crate::open::output(), required_unless_present = "list")]
    output: Option<PathBuf>,
    /// Name the defects, each with the check of `verify` that it fails; `build --break` takes them
    #[arg(long, conflicts_with_all = ["output", "oat_version", "isa", "overwrite"])]
    list: bool,
    /// Only this OAT version or release, such as 183 or android-8.1
    #[arg(long, value_name = "N", value_parser = Version::parse_number)]
    oat_version: Option<u16>,
    /// Only this instruction set [default: all, and arm for the broken ones]
    #[arg(long)]
    isa: Option<Isa>,
    /// Replace files that exist
    #[arg(long)]
    overwrite: bool,
    /// Print one JSON object; with --list, one for each defect
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(args: &Args) -> Result<Status> {
    let Some(folder) = &args.output else {
        return print::all(
            &Defect::all().map(|defect| describe(defect, args.json)).collect::<String>(),
        );
    };
    let mut options = Options::to(folder).overwrite(args.overwrite);
    options = args.oat_version.into_iter().fold(options, Options::version);
    options = args.isa.into_iter().fold(options, Options::isa);
    let written = samples::write(&options, |_, _| ControlFlow::Continue(()))?;
    let (valid, broken, manifest) =
        (written.valid(), written.broken(), print::path(written.manifest()));
    print::all(&match args.json {
        true => print::json_line(&written),
        false => format!(
            "wrote {valid} valid and {broken} broken samples, and {}\n",
            print::escape(&manifest)
        ),
    })
}

fn describe(defect: Defect, json: bool) -> String {
    let (name, check, description) = (defect.name(), defect.check().name(), defect.description());
    match json {
        true => {
            print::json_line(&json!({ "name": name, "description": description, "check": check }))
        }
        false => format!("{name:<19} {check:<10} {description}\n"),
    }
}
