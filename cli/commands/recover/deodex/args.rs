//! The arguments of `deodex`.

use std::path::PathBuf;

use crate::files::class_path::BootArgs;

/// Put the DEX files back into stripped APKs and JARs
///
/// Every other entry stays as it is. For each archive it says whether its signature is whole again,
/// or why it must be signed anew. A DEX that would not run is never put in.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  oattool deodex firmware/ -o deodexed/\n  \
                        oattool deodex firmware/system/app/Clock/Clock.apk -o .\n  \
                        oattool deodex firmware/ --in-place --remove-compiled")]
pub(crate) struct Args {
    /// Firmware trees, folders of apps, or APK, JAR, OAT or VDEX files
    #[arg(required = true, value_name = "PATH")]
    pub(super) paths: Vec<PathBuf>,
    /// The folder to write to; each archive keeps its path relative to PATH
    #[arg(short, long, value_name = "DIR", required_unless_present_any = ["in_place", "dry_run"])]
    pub(super) output: Option<PathBuf>,
    /// Replace each archive, atomically
    #[arg(long, conflicts_with = "output")]
    pub(super) in_place: bool,
    /// With --in-place: delete each .odex, .oat, .vdex and .art whose DEX files are in their archive
    #[arg(long, requires = "in_place", conflicts_with = "output")]
    pub(super) remove_compiled: bool,
    /// Replace other files that exist under DIR
    #[arg(long, conflicts_with = "in_place")]
    pub(super) overwrite: bool,
    #[command(flatten)]
    pub(super) boot: BootArgs,
    /// Say what would happen, and change nothing
    #[arg(long)]
    pub(super) dry_run: bool,
    /// Print one JSON object for each archive, and for each compiled file that is worth a word
    #[arg(long)]
    pub(super) json: bool,
}
