//! `build`: an OAT file from a spec, or from DEX files alone.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use oattool_reader::Isa;
use oattool_writer::{Builder, Model, Spec};
use serde_json::json;

use crate::files::input::Input;
use crate::files::output::{self, Existing};
use crate::files::paths::folder_of;
use crate::print::{self, Status, escape};

/// Make an OAT file from a spec, or from DEX files
///
/// Machine code is taken as the spec gives it; bytecode is not compiled. From version 124 on, the
/// VDEX is written beside OUT.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  oattool build oat.toml -o base.odex\n  \
                        oattool build --dex app.apk --oat-version 183 --isa arm64 -o base.odex")]
pub(crate) struct Args {
    /// The spec, or a folder that `unpack` wrote
    #[arg(required_unless_present = "dex", conflicts_with_all = ["dex", "oat_version", "isa", "location"])]
    spec: Option<PathBuf>,
    /// DEX files, APKs or JARs to make a file without code from
    #[arg(long, value_name = "DEX_OR_APK", num_args = 1.., requires_all = ["oat_version", "isa"])]
    dex: Vec<PathBuf>,
    /// The OAT version, such as 45 or 183
    #[arg(long, value_name = "N")]
    oat_version: Option<u16>,
    /// arm, arm64, x86, x86_64, mips, mips64 or riscv64
    #[arg(long)]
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
    match (&args.spec, args.oat_version.zip(args.isa)) {
        (Some(folder), _) if folder.is_dir() => from_spec(args, &folder.join("oat.toml")),
        (Some(spec), _) => from_spec(args, spec),
        (None, Some((version, isa))) => from_dex_files(args, version, isa),
        (None, None) => bail!("--dex needs --oat-version and --isa"),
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
    let model = spec.model(name_of(&args.output), read).with_context(named)?;
    drop(spec);
    write(args, &model)
}

fn from_dex_files(args: &Args, version: u16, isa: Isa) -> Result<Status> {
    let open = |path: &PathBuf| Input::open_raw(path).with_context(|| path.display().to_string());
    let inputs: Vec<Input> = args.dex.iter().map(open).collect::<Result<_>>()?;
    let mut builder = Builder::new(version, isa)?.soname(name_of(&args.output))?;
    for (path, input) in args.dex.iter().zip(&inputs) {
        let location = args.location.as_ref().map_or_else(|| name_of(path), String::as_bytes);
        builder = builder.dex(input, location).with_context(|| path.display().to_string())?;
    }
    write(args, &builder.into_model())
}

fn write(args: &Args, model: &Model<'_>) -> Result<Status> {
    let output = model.emit().with_context(|| args.output.display().to_string())?;
    output.warnings().iter().for_each(|warning| print::warning_about(&args.output, warning));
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
            "warnings": output.warnings(),
        });
        out.write_all(print::json_line(&line).as_bytes())?;
    } else {
        written.iter().try_for_each(|path| writeln!(out, "wrote {}", escape(path)))?;
    }
    out.flush()?;
    Ok(Status::Fine)
}
