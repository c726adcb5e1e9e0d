//! `deodex`: stripped APKs and JARs, whole again.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use oattool_dex::Quality;
use oattool_firmware::Entry;
use oattool_firmware::deodex::{AddedDex, Fate, Flashing, Options, Signature, Written};

use crate::open::{BootArgs, Opener, is_standard_input};
use crate::print::{self, Lines, Status};

const WHOLE: &str = "with a whole signature";
const BROKEN: &str = "with a broken signature";
/// The labels, in the order of the summary.
const SUMMARY: [&str; 8] =
    ["deodexed", "unchanged", "skipped", "failed", "removed", "kept", WHOLE, BROKEN];

/// Put the DEX files back into stripped APKs and JARs
///
/// Every other entry stays as it is. For each archive it says whether its signature is whole again,
/// and in the end whether the result is safe to flash. A DEX that would not run is never put in.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  oattool deodex firmware/ -o deodexed/\n  \
                        oattool deodex firmware/system/app/Clock/Clock.apk -o .\n  \
                        oattool deodex firmware/ --in-place --remove-compiled")]
pub(crate) struct Args {
    /// Firmware trees, folders of apps, or APK, JAR, OAT or VDEX files
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// The folder to write to; each archive keeps its path relative to PATH
    #[arg(short, long, value_name = "DIR", value_parser = crate::open::output(), required_unless_present_any = ["in_place", "dry_run"])]
    output: Option<PathBuf>,
    /// Replace each archive, atomically
    #[arg(long, conflicts_with = "output")]
    in_place: bool,
    /// With --in-place: delete each .odex, .oat, .vdex and .art whose DEX files are in their archive
    #[arg(long, requires = "in_place", conflicts_with = "output")]
    remove_compiled: bool,
    /// With --in-place: keep each file that is replaced or deleted, as NAME.orig
    #[arg(long, requires = "in_place", conflicts_with = "output")]
    backup: bool,
    /// Leave out the APK Signing Block, where a JAR signature then serves a system app
    #[arg(long)]
    drop_signing_block: bool,
    /// Replace other files that exist under DIR
    #[arg(long, conflicts_with = "in_place")]
    overwrite: bool,
    #[command(flatten)]
    boot: BootArgs,
    /// Say what would happen, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Print one JSON object for each archive, and for each compiled file that is worth a word
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: &Args) -> Result<Status> {
    if args.paths.iter().any(|path| is_standard_input(path)) {
        bail!("deodex pairs files by their paths, and so cannot read standard input");
    }
    let firmware = Opener::of(&args.paths).boot(&args.boot).open()?;
    let options = args.output.as_ref().map_or_else(Options::in_place, Options::to);
    let options = options
        .overwrite(args.overwrite)
        .remove_compiled(args.remove_compiled)
        .backup(args.backup)
        .drop_signing_block(args.drop_signing_block)
        .dry_run(args.dry_run);
    let mut lines = Lines::new(args.json);
    let report = lines.watch(|progress| firmware.deodex(&options, progress), describe)?;
    let status = lines.finish(&firmware, &SUMMARY)?;
    describe_flashing(&mut lines, &report.flashing())?;
    if args.dry_run {
        print::note("oattool: this was a dry run; no file was changed");
    }
    Ok(status)
}

fn describe_flashing(lines: &mut Lines, flashing: &Flashing) -> io::Result<()> {
    if flashing.is_safe() {
        return lines.remark(match flashing.accepted_signatures() {
            0 => "safe to flash",
            _ => "safe to flash as it is; do not sign anew, which costs an app its permissions",
        });
    }
    lines.remark("NOT safe to flash:")?;
    let mut by_reason: BTreeMap<String, Vec<&Path>> = BTreeMap::new();
    for obstacle in flashing.obstacles() {
        by_reason
            .entry(print::advised(obstacle.message(), obstacle.advice()))
            .or_default()
            .extend(obstacle.path());
    }
    by_reason.iter().try_for_each(|(reason, paths)| match paths[..] {
        [only] => lines.remark(&format!("  {}: {reason}", only.display())),
        _ => lines.remark(&format!("  each of {} archives: {reason}", paths.len())),
    })
}

fn describe(lines: &mut Lines, entry: &Entry<Fate>, fate: &Fate) -> io::Result<()> {
    let path = entry.path().display();
    match fate {
        Fate::Deodexed(written) => describe_written(lines, written),
        Fate::Unchanged => lines.labelled("unchanged", &format!("{path}: it has its DEX already")),
        Fate::Skipped { reason, .. } => lines.skipped(entry, reason),
        Fate::Removed => lines.labelled("removed", &path.to_string()),
        Fate::Kept { reason, .. } => lines.labelled("kept", &format!("{path}: {reason}")),
        other => lines.labelled("other", &format!("{path}: {other:?}")),
    }
}

fn describe_written(lines: &mut Lines, written: &Written) -> io::Result<()> {
    let verdict = match written.signature() {
        Signature::Whole => {
            lines.count(WHOLE);
            "its signature is whole again".to_owned()
        }
        Signature::Broken(fault) => {
            lines.count(BROKEN);
            match written.refusal() {
                Some((reason, advice)) => print::advised(reason, advice),
                None => format!(
                    "its signature is broken, as {fault}, but this release accepts that on a system partition"
                ),
            }
        }
        _ => "it was not signed".to_owned(),
    };
    let (output, dex_files) = (written.output().display(), describe_dex_files(written.dex_files()));
    lines.labelled("deodexed", &format!("{output}: {dex_files}; {verdict}"))
}

/// Such as `2 DEX files, exact`. The worst of them decides.
fn describe_dex_files(dex_files: &[AddedDex]) -> String {
    let casts: usize = dex_files.iter().filter_map(AddedDex::missing_casts).sum();
    let quality = if casts > 0 {
        format!("{} missing", print::count(casts, "cast"))
    } else if dex_files.iter().all(|dex| *dex.quality() == Quality::Exact) {
        "exact".to_owned()
    } else {
        "equivalent".to_owned()
    };
    format!("{}, {quality}", print::count(dex_files.len(), "DEX file"))
}
