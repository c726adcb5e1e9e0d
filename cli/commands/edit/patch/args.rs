//! The arguments of `patch`.

use std::path::PathBuf;

use oattool_firmware::SaveOptions;
use oattool_firmware::patch::{ChecksumPolicy, Edit, Options};

use super::parse;
use crate::open::{BootArgs, CompanionArgs};

/// Change what a method does, or anything else in an OAT file, so that ART still runs it
///
/// METHOD is `Lcom/x/Foo;->bar(I)V`, `com.x.Foo.bar` or the id that `list --methods` prints, such
/// as `0:12:3`. Edits apply in the order given.
#[derive(clap::Args)]
#[command(
    override_usage = "oattool patch [OPTIONS] <FILE> <-o <OUT>|--in-place|--dry-run> <EDIT>..."
)]
#[command(
    after_help = "Examples:\n  oattool patch base.odex -o out.odex --return com.x.Foo.isValid=true\n  \
                        oattool patch firmware/ -o changed/ --edits mods.toml\n  \
                        oattool patch base.odex --in-place --match-apk base.apk"
)]
pub(crate) struct Args {
    /// The OAT file; a firmware, for edits by name; or a VDEX, for --dex-checksum and --match-apk
    pub(super) file: PathBuf,
    #[command(flatten)]
    destination: Destination,
    /// Replace OUT, and the VDEX and the .art image beside it, if they exist
    #[arg(long)]
    overwrite: bool,
    /// Keep each file that is replaced, as NAME.orig
    #[arg(long, conflicts_with = "dry_run")]
    backup: bool,
    /// Clear the compiled callers that may have inlined a method which gets other code
    #[arg(long)]
    follow_callers: bool,
    /// Make edits that are likely to crash the app, and edit a damaged file
    #[arg(long)]
    force: bool,
    /// Print the changes as one JSON object for each file
    #[arg(long)]
    pub(super) json: bool,
    #[command(flatten)]
    pub(super) companions: CompanionArgs,
    #[command(flatten)]
    pub(super) class_path: BootArgs,
    #[command(flatten)]
    pub(super) edits: EditArgs,
}

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
struct Destination {
    /// The file to write; a changed VDEX and the .art image go beside it. For a firmware, the folder for its changed files
    #[arg(short, long, value_name = "OUT", value_parser = crate::open::output())]
    output: Option<PathBuf>,
    /// Replace FILE, and its VDEX and .art image if those change
    #[arg(long)]
    in_place: bool,
    /// Only print what would change
    #[arg(long)]
    dry_run: bool,
}

#[derive(clap::Args)]
#[group(id = "edit", required = true, multiple = true)]
#[command(next_help_heading = "Edits (each may repeat; all apply, or none)")]
pub(super) struct EditArgs {
    /// Make a method return true, false, a number, null or void, however ART runs it
    #[arg(long, value_name = "METHOD=VALUE", value_parser = parse::make_return)]
    r#return: Vec<Edit>,
    /// Apply the edits in this file, before any others
    #[arg(id = "edits", long, value_name = "FILE.toml")]
    pub(super) file: Option<PathBuf>,
    /// Copy the DEX files from the APK into the VDEX, where they can be edited
    #[arg(long, num_args = 0, default_missing_value = "", value_parser = parse::store_dex)]
    store_dex: Vec<Edit>,
    /// Make a method run the code at OFFSET, as `list --methods` prints it
    #[arg(long, value_name = "METHOD=OFFSET", value_parser = parse::code_offset)]
    code_offset: Vec<Edit>,
    /// Make the first method run the second's code
    #[arg(long, value_name = "METHOD=METHOD", value_parser = parse::redirect)]
    redirect: Vec<Edit>,
    /// Take away a method's compiled code, so that it is interpreted
    #[arg(long, value_name = "METHOD", value_parser = parse::clear)]
    clear: Vec<Edit>,
    /// Give a method the raw machine code in FILE
    #[arg(long, value_name = "METHOD=FILE", value_parser = parse::code)]
    code: Vec<Edit>,
    /// Set a class's status, such as verified or not-ready
    #[arg(long, value_name = "CLASS=STATUS", value_parser = parse::class_status)]
    class_status: Vec<Edit>,
    /// Add a key, or change its value
    #[arg(long, value_name = "KEY=VALUE", value_parser = parse::set_key)]
    set_key: Vec<Edit>,
    /// Remove a key
    #[arg(long, value_name = "KEY", value_parser = parse::remove_key)]
    remove_key: Vec<Edit>,
    /// Set the location of DEX N, counted from 0; the others of its APK follow
    #[arg(long, value_name = "N=PATH", value_parser = parse::dex_location)]
    dex_location: Vec<Edit>,
    /// Set the location checksum of DEX N, also in the VDEX
    #[arg(long, value_name = "N=HEX", value_parser = parse::dex_checksum)]
    dex_checksum: Vec<Edit>,
    /// Take every DEX's checksum and SHA-1 from this APK or JAR
    #[arg(long, value_name = "APK", value_parser = parse::match_apk)]
    match_apk: Vec<Edit>,
    /// Take the boot checksums and keys from this boot file, image or firmware
    #[arg(long, value_name = "PATH", value_parser = parse::match_boot)]
    match_boot: Vec<Edit>,
    /// Take the checksums in the key classpath from the libraries of the file's firmware
    #[arg(long, num_args = 0, default_missing_value = "", value_parser = parse::match_libraries)]
    match_libraries: Vec<Edit>,
    /// Replace DEX N; its compiled code and verification results are dropped
    #[arg(long, value_name = "N=FILE", value_parser = parse::replace_dex)]
    replace_dex: Vec<Edit>,
    /// The header checksum [default: recompute; for a boot file, keep]
    #[arg(long, value_name = "HOW", overrides_with = "checksum")]
    checksum: Option<ChecksumArg>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum ChecksumArg {
    Recompute,
    Keep,
}

impl Args {
    pub(super) fn options(&self) -> Options {
        let save = match &self.destination.output {
            Some(path) => SaveOptions::to(path),
            None if self.destination.in_place => SaveOptions::in_place(),
            None => SaveOptions::dry_run(),
        };
        let checksum = match self.edits.checksum {
            None => ChecksumPolicy::Default,
            Some(ChecksumArg::Keep) => ChecksumPolicy::Keep,
            Some(ChecksumArg::Recompute) => ChecksumPolicy::Recompute,
        };
        Options::new(save.overwrite(self.overwrite).backup(self.backup))
            .force(self.force)
            .follow_callers(self.follow_callers)
            .checksum(checksum)
    }
}
