//! `info`: what a file is, what goes with it, and what its bytes are spent on.

mod describe;
mod fields;
mod profile;
mod text;

use std::path::{Path, PathBuf};

use anyhow::Result;
use oattool_firmware::{Input, RomInfo, Search, Warning};
use oattool_reader::{FileKind, Vdex};

use self::describe::{dalvik_info, image_info, oat_info, vdex_info};
use crate::open::{CompanionArgs, Opener};
use crate::print::{self, Lines, Status};

/// Show header, keys, DEX files, companions and regions
///
/// A .vdex or .art file that is named is described by itself. Of a ROM it shows layers, partitions and
/// release; name ROM! for its files.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  oattool info base.odex\n  oattool info firmware/ --json")]
pub(crate) struct Args {
    /// OAT, VDEX, ART, Dalvik ODEX or .prof files, ROMs, or folders to search for OAT and ODEX files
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
    let roms = firmware.roms()?;
    for rom in &roms {
        print::all(&if args.json { print::json_line(rom) } else { describe_rom(rom) })?;
    }
    let mut described: Vec<&Path> = roms.iter().map(RomInfo::path).collect();
    for path in &args.paths {
        let Some(profile) = firmware.profile(path).transpose() else { continue };
        // A .dm file may have a VDEX too, and JSON has one line for a file.
        let has_more = firmware.input(path).is_ok_and(|input| input.kind() != FileKind::Profile);
        let profile = match profile {
            Err(error) if has_more || args.paths.len() > 1 => {
                print::warning(&error.to_string());
                continue;
            }
            profile => profile?,
        };
        match args.json {
            true if has_more => continue,
            true => print::all(&print::json_about(path, &profile::fields(&profile)))?,
            false => print::all(&profile::text(path, &profile))?,
        };
        described.extend((!has_more).then_some(&**path));
    }
    let others: Vec<_> =
        args.paths.iter().filter(|path| !described.contains(&path.as_path())).collect();
    let firmware = match (described.is_empty(), others.is_empty()) {
        (true, _) => firmware,
        (false, true) => return Ok(Status::Fine),
        (false, false) => Opener::of(others).companions(&args.companions).open()?,
    };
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

fn describe_rom(rom: &RomInfo) -> String {
    let android =
        rom.android().map_or("an unknown release".to_owned(), |it| format!("Android {it}"));
    let mut lines = vec![format!("{}: a ROM of {android}", rom.path().display())];
    lines.extend(rom.sdk().map(|level| format!("  sdk    {level}")));
    lines.extend(rom.build().map(|build| format!("  build  {build}")));
    lines.push(format!("  files  {}/", rom.root().display()));
    lines.extend((!rom.partitions().is_empty()).then(|| "partitions".to_owned()));
    lines.extend(
        rom.partitions()
            .iter()
            .map(|it| format!("  {:<12} {}", it.name(), it.layers().join(" > "))),
    );
    lines.iter().map(|line| format!("{}\n", print::escape(line))).collect()
}

/// What `info` prints for `app`.
pub(super) fn describe_oat(app: &oattool_firmware::OwnedApp, json: bool) -> String {
    let info = oat_info(app);
    if json { print::json_about(app.path(), &info) } else { info.text(app.path()) }
}
