//! `info`: what a file is, what goes with it, and what its bytes are spent on.

mod describe;
mod fields;
mod text;

use std::path::PathBuf;

use anyhow::Result;
use oattool_firmware::{Input, Search, Warning};
use oattool_reader::{FileKind, Vdex};

use self::describe::{dalvik_info, image_info, oat_info, vdex_info};
use crate::open::{CompanionArgs, Opener};
use crate::print::{self, Lines, Status};

/// Show header, keys, DEX files, companions and regions
///
/// A .vdex or .art file that is named is described by itself.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  oattool info base.odex\n  oattool info firmware/ --json")]
pub(crate) struct Args {
    /// OAT, VDEX, ART or Dalvik ODEX files, or folders to search for OAT and ODEX files
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Print one JSON object for each file
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    companions: CompanionArgs,
}

pub(crate) fn run(args: &Args) -> Result<Status> {
    let firmware = Opener::of(&args.paths).companions(&args.companions).open()?;
    let look_at = |input: Input, warnings: &mut Vec<Warning>| match input.kind() {
        FileKind::Vdex => Ok(vdex_info(&Vdex::parse(&input)?)),
        FileKind::Image => image_info(&input, warnings),
        FileKind::DalvikOdex => dalvik_info(&input),
        _ => {
            let app = firmware.app_of(input, Search::Everything)?;
            warnings.extend(app.warnings());
            Ok(oat_info(&app))
        }
    };
    let mut lines = Lines::new(args.json);
    lines.watch(
        |progress| {
            firmware.for_each_input(&[FileKind::Oat, FileKind::DalvikOdex], look_at, progress)
        },
        |lines, entry, info| {
            lines.count("described");
            if info.has_wrong_vdex() {
                lines.fail();
            }
            if args.json { Ok(()) } else { lines.text(&info.text(entry.path())) }
        },
    )?;
    Ok(lines.finish(&firmware, &[])?)
}

/// What `info` prints for `app`.
pub(super) fn describe_oat(app: &oattool_firmware::OwnedApp, json: bool) -> String {
    let info = oat_info(app);
    if json { print::json_about(app.path(), &info) } else { info.text(app.path()) }
}
