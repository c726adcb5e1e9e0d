//! `build`: an OAT file from a spec, or from DEX files alone.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use oattool_reader::boot::Device;
use oattool_reader::{Isa, Version};
use oattool_writer::{Builder, Model, Spec};
use serde_json::json;

use crate::files::boot::{device_like, device_of};
use crate::files::input::Input;
use crate::files::output::{self, Existing};
use crate::files::paths::folder_of;
use crate::print::{self, Status, escape};

const FOR_NO_DEVICE: &str = "a device will not use this file, because it states no boot image; \
                             name the device's with --boot or --like";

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
    #[arg(required_unless_present = "dex", conflicts_with_all = ["dex", "oat_version", "location"])]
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
    /// The OAT version or the release, such as 183 or android-8.1
    #[arg(long, value_name = "N", value_parser = Version::parse_number)]
    #[arg(required_unless_present_any = ["spec", "boot", "like"])]
    oat_version: Option<u16>,
    /// arm, arm64, x86, x86_64, mips, mips64 or riscv64 [default for a firmware: its 64-bit one]
    #[arg(long, required_unless_present_any = ["spec", "boot", "like"], conflicts_with = "spec")]
    isa: Option<Isa>,
    /// Their path on the device, as one multidex APK [default: each file's own name]
    #[arg(long, value_name = "PATH")]
    location: Option<String>,
    /// The file to write
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Replace OUT, and the VDEX beside it, if they exist
    #[arg(long)]
    overwrite: bool,
    /// Print what was written as one JSON object
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(args: &Args) -> Result<Status> {
    match &args.spec {
        Some(folder) if folder.is_dir() => from_spec(args, &folder.join("oat.toml")),
        Some(spec) => from_spec(args, spec),
        None => from_dex_files(args),
    }
}

/// The device of `--boot` or `--like`. `isa` chooses among the boot images of a firmware.
fn device(args: &Args, isa: Option<Isa>) -> Result<Option<Device>> {
    match (&args.boot, &args.like) {
        (Some(boot), _) => device_of(boot, isa).map(Some),
        (_, Some(app)) => device_like(app).map(Some),
        (None, None) => Ok(None),
    }
}

fn name_of(path: &Path) -> &[u8] {
    path.file_name().map(OsStr::as_encoded_bytes).unwrap_or_default()
}

fn from_spec(args: &Args, path: &Path) -> Result<Status> {
    let named = || path.display().to_string();
    let spec =
        Input::open_raw(path).and_then(|text| Ok(Spec::parse(&text)?)).with_context(named)?;
    // A spec from Windows may have backslashes.
    let open = |name: &str| Input::open_raw(&folder_of(path).join(name.replace('\\', "/")));
    let blobs: HashMap<String, Result<Input>> =
        spec.files().into_iter().map(|name| (name.to_owned(), open(name))).collect();
    let read = |name: &str| match blobs.get(name) {
        Some(blob) => blob.as_deref().map_err(print::causes),
        None => Err("was not read".to_owned()),
    };
    let model = match device(args, spec.isa())? {
        Some(device) => spec.model_for(&device, name_of(&args.output), read),
        None => spec.model(name_of(&args.output), read),
    };
    let model = model.with_context(named)?;
    drop(spec);
    write(args, &model)
}

fn from_dex_files(args: &Args) -> Result<Status> {
    let open = |path: &PathBuf| Input::open_raw(path).with_context(|| path.display().to_string());
    let inputs: Vec<Input> = args.dex.iter().map(open).collect::<Result<_>>()?;
    let mut builder = start(args)?.soname(name_of(&args.output))?;
    for (path, input) in args.dex.iter().zip(&inputs) {
        let location = args.location.as_ref().map_or_else(|| name_of(path), String::as_bytes);
        builder = builder.dex(input, location).with_context(|| path.display().to_string())?;
    }
    write(args, &builder.into_model())
}

fn start<'a>(args: &Args) -> Result<Builder<'a>> {
    let Some(device) = device(args, args.isa)? else {
        let (version, isa) =
            args.oat_version.zip(args.isa).context("--dex needs --oat-version and --isa")?;
        return Ok(Builder::new(version, isa)?);
    };
    let (version, isa) = (device.version(), device.isa());
    if args.oat_version.is_some_and(|own| own != version) || args.isa.is_some_and(|own| own != isa)
    {
        bail!("the device has OAT {version:03} for {isa}; leave out --oat-version and --isa");
    }
    Ok(Builder::for_device(&device)?)
}

fn write(args: &Args, model: &Model<'_>) -> Result<Status> {
    let output = model.emit().with_context(|| args.output.display().to_string())?;
    let mut warnings = output.warnings().to_vec();
    if model.lacks_boot_image() {
        warnings.push(FOR_NO_DEVICE.to_owned());
    }
    warnings.iter().for_each(|warning| print::warning_about(&args.output, warning));
    let written = output::commit_all(output::stage_pair(
        &args.output,
        output.oat(),
        output.vdex(),
        Existing::replace_if(args.overwrite),
    )?)?;
    let mut out = print::stdout();
    if args.json {
        let line = json!({
            "written": written,
            "size": output.oat().size(),
            "checksum": output.checksum(),
            "warnings": warnings,
        });
        out.write_all(print::json_line(&line).as_bytes())?;
    } else {
        written.iter().try_for_each(|path| writeln!(out, "wrote {}", escape(path)))?;
    }
    out.flush()?;
    Ok(Status::Fine)
}
