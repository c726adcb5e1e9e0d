//! The arguments of `extract-dex`.

use std::path::PathBuf;

use crate::files::class_path::BootArgs;

/// Get the original DEX files back
///
/// Undoes quickening and converts CompactDex. Each result is exact (the original, bit for bit),
/// equivalent (laid out differently), quickened (some instructions cannot be put back) or damaged.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  oattool extract-dex firmware/ -o dex/\n  \
                        oattool extract-dex Settings.odex -o . --jar")]
pub(crate) struct Args {
    /// OAT, VDEX, Dalvik ODEX, CompactDex or .dm files, folders to search, or - for standard input
    #[arg(required = true, value_name = "PATH")]
    pub(super) paths: Vec<PathBuf>,
    /// The folder to write to
    #[arg(short, long, value_name = "DIR")]
    pub(super) output: PathBuf,
    /// Write the bytes as they are stored: quickened, or CompactDex
    #[arg(long)]
    pub(super) raw: bool,
    /// Write a JAR of only the DEX files for each APK or JAR; `deodex` gives the whole archive
    #[arg(long)]
    pub(super) jar: bool,
    /// Replace files that exist
    #[arg(long)]
    pub(super) overwrite: bool,
    /// The VDEX, if it is not beside the OAT file
    #[arg(long, value_name = "FILE")]
    pub(super) vdex: Option<PathBuf>,
    #[command(flatten)]
    pub(super) boot: BootArgs,
    /// Print one JSON object for each DEX, and for each input that gives none
    #[arg(long)]
    pub(super) json: bool,
}
