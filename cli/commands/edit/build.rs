//! `build`: an OAT file from a spec, or from DEX files alone.

use std::path::PathBuf;

use anyhow::Result;
use oattool_firmware::build::Options;
use oattool_firmware::samples::Defect;
use oattool_reader::{Isa, Version};

use crate::open::Opener;
use crate::print::{self, Status};

/// Make an OAT file from a spec, or from DEX files
///
/// Machine code is taken as the spec gives it; bytecode is not compiled. From version 124 on, the
/// VDEX is written beside OUT. A device uses the file only if it was made with --boot or --like.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  oattool build oat.toml -o base.odex\n  \
                        oattool build --dex App.apk --location /system/app/App/App.apk --boot firmware/ -o App.odex\n  \
                        oattool build --dex app.apk --oat-version 183 --isa arm64 -o base.odex")]
pub(crate) struct Args {
    /// The spec, or a folder that `unpack` wrote
    #[arg(required_unless_present = "dex", conflicts_with_all = ["dex", "location"])]
    spec: Option<PathBuf>,
    /// DEX files, APKs or JARs to make a file without code from
    #[arg(long, value_name = "DEX_OR_APK", num_args = 1..)]
    dex: Vec<PathBuf>,
    /// Make it for the device that has this boot file, image or firmware
    #[arg(long, value_name = "PATH", conflicts_with = "like")]
    boot: Option<PathBuf>,
    /// Make it for the device that uses this app's OAT file
    #[arg(long, value_name = "FILE")]
    like: Option<PathBuf>,
    /// The OAT version or the release, such as 183 or android-8.1; it takes the place of the spec's
    #[arg(long, value_name = "N", value_parser = Version::parse_number)]
    #[arg(required_unless_present_any = ["spec", "boot", "like"])]
    oat_version: Option<u16>,
    /// arm, arm64, x86, x86_64, mips, mips64 or riscv64 [default: the spec's, or a firmware's 64-bit one]
    #[arg(long, required_unless_present_any = ["spec", "boot", "like"])]
    isa: Option<Isa>,
    /// Give the file one defect, as `samples --list` names them
    #[arg(long = "break", value_name = "NAME")]
    defect: Option<Defect>,
    /// Their path on the device, as one multidex APK [default: each file's own name]
    #[arg(long, value_name = "PATH")]
    location: Option<String>,
    /// The file to write
    #[arg(short, long, value_name = "OUT", value_parser = crate::open::output())]
    output: PathBuf,
    /// Replace OUT, and the VDEX beside it, if they exist
    #[arg(long)]
    overwrite: bool,
    /// Print what was written as one JSON object
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(args: &Args) -> Result<Status> {
    let inputs = args.spec.iter().chain(&args.dex).chain(&args.boot).chain(&args.like);
    let firmware = Opener::of(inputs).open()?;
    let mut options = Options::to(&args.output).overwrite(args.overwrite);
    options = args.boot.iter().fold(options, Options::boot);
    options = args.like.iter().fold(options, Options::like);
    options = args.location.iter().fold(options, Options::location);
    options = args.oat_version.into_iter().fold(options, Options::version);
    options = args.isa.into_iter().fold(options, Options::isa);
    options = args.defect.into_iter().fold(options, Options::defect);
    let built = match &args.spec {
        Some(spec) => firmware.build_spec(spec, &options)?,
        None => firmware.build_from_dex(&args.dex, &options)?,
    };
    print::warnings_about(&args.output, built.saved().warnings());
    print::all(&if args.json {
        print::json_line(&built)
    } else {
        print::wrote(built.saved().written())
    })
}
