//! `extract-dex`: the original DEX files of OAT, VDEX and Dalvik ODEX files.

use std::io;
use std::path::{Path, PathBuf};

use anyhow::Result;
use oattool_dex::Quality;
use oattool_firmware::extract::{DexFile, Extracted, Options};

use crate::open::{BootArgs, CompanionArgs, Opener};
use crate::print::{self, Lines, Status};

/// The labels, in the order of the summary.
const SUMMARY: [&str; 8] =
    ["exact", "equivalent", "edited", "quickened", "damaged", "copy", "skipped", "failed"];

/// Get the original DEX files back
///
/// Undoes quickening and converts CompactDex. Each result is exact (the original, bit for bit),
/// equivalent (laid out differently), edited (by `patch`), quickened (some instructions cannot be put
/// back) or damaged.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  oattool extract-dex firmware/ -o dex/\n  \
                        oattool extract-dex Settings.odex -o . --jar")]
pub(crate) struct Args {
    /// OAT, VDEX, Dalvik ODEX, CompactDex or .dm files, APKs, JARs, APEX packages, folders, ROMs, or - for standard input
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// The folder to write to
    #[arg(short, long, value_name = "DIR", value_parser = crate::open::output())]
    output: PathBuf,
    /// Take the DEX files of APKs, JARs and APEX packages too, each DEX once, with an index.json
    #[arg(long, conflicts_with_all = ["raw", "jar"])]
    all: bool,
    /// Write the bytes as they are stored: quickened, or CompactDex
    #[arg(long)]
    raw: bool,
    /// Write a JAR of only the DEX files for each APK or JAR; `deodex` gives the whole archive
    #[arg(long)]
    jar: bool,
    /// Replace files that exist
    #[arg(long)]
    overwrite: bool,
    /// The VDEX, if it is not beside the OAT file
    #[arg(long, value_name = "FILE")]
    vdex: Option<PathBuf>,
    #[command(flatten)]
    boot: BootArgs,
    /// Print one JSON object for each DEX, and for each input that gives none
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: &Args) -> Result<Status> {
    keep_freed_memory();
    let companions = CompanionArgs { vdex: args.vdex.clone(), apk: None };
    let firmware = Opener::of(&args.paths).companions(&companions).boot(&args.boot).open()?;
    let options = Options::to(&args.output)
        .all(args.all)
        .raw(args.raw)
        .jar(args.jar)
        .overwrite(args.overwrite);
    let mut lines = Lines::new(args.json);
    lines.watch(
        |progress| firmware.extract(&options, progress),
        |lines, entry, extracted| match extracted {
            Extracted::Dex(dex) => describe(lines, entry.path(), dex, args.jar),
            Extracted::Skipped(skip) => {
                lines.skipped(entry, &print::advised(skip.reason(), skip.advice()))
            }
            _ => Ok(()),
        },
    )?;
    if let left @ 1.. = firmware.archives_left(&options).len() {
        let archives = print::count(left, "APK, JAR or APEX file");
        lines.remark(&format!("the code in {archives} was left there; --all takes it too"))?;
    }
    let status = lines.finish(&firmware, &SUMMARY)?;
    if args.jar && SUMMARY[..5].iter().any(|label| lines.has(label)) {
        print::note(
            "oattool: these JARs hold only the DEX files, and none of the originals' resources; \
             `oattool deodex` gives whole APKs and JARs",
        );
    }
    Ok(status)
}

fn describe(lines: &mut Lines, input: &Path, dex: &DexFile, is_in_jar: bool) -> io::Result<()> {
    if dex.is_copy() {
        return lines.labelled(
            "copy",
            &format!("{}: {} is {}", input.display(), dex.entry(), dex.output().display()),
        );
    }
    let mut text = dex.output().display().to_string();
    if is_in_jar {
        text += &format!("!{}", dex.entry());
    }
    if let Quality::Quickened(left) = dex.quality() {
        text += &format!(" ({} left)", print::count(*left, "instruction"));
    }
    lines.labelled(dex.quality_name(), &text)?;
    match dex.quality() {
        Quality::Damaged(damage) => {
            lines.complain(input, &format!("{} is damaged: {damage}", dex.entry()))
        }
        _ => Ok(()),
    }
}

/// Once glibc has seen a block this large freed, it reuses smaller ones instead of handing them
/// back to the kernel. That spares each DEX the page faults of fresh buffers, up to a fifth of the
/// time. The block is never touched, so it costs nothing with any allocator.
fn keep_freed_memory() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(30 << 20)));
}
