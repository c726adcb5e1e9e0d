//! `unpack`: an OAT file as a spec and its blobs.

use std::fs;
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use oattool_writer::{Checks, ErrorKind, Model, Unpacked};
use serde_json::json;

use super::force::with_force_hint;
use crate::files::output::{self, Existing, Staged};
use crate::files::subject::{CompanionArgs, Files};
use crate::print::{self, Status, escape};

/// Take an OAT file apart into an editable oat.toml and its blobs
///
/// `oattool build DIR/oat.toml` gives the same bytes back.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  oattool unpack base.odex -o parts/")]
pub(crate) struct Args {
    /// The OAT file
    file: PathBuf,
    /// The folder to write to
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// Replace files that exist in DIR; others there are left alone
    #[arg(long)]
    overwrite: bool,
    /// Unpack a file that `build` would not give back byte for byte
    #[arg(long)]
    force: bool,
    /// Print what was written as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    companions: CompanionArgs,
}

pub(crate) fn run(args: &Args) -> Result<Status> {
    let blobs = unpack(args).with_context(|| args.file.display().to_string())?;
    let spec = args.output.join("oat.toml");
    let mut out = print::stdout();
    if args.json {
        let line =
            json!({ "path": print::path(&args.file), "spec": print::path(&spec), "blobs": blobs });
        out.write_all(print::json_line(&line).as_bytes())?;
    } else {
        writeln!(
            out,
            "wrote {} and {}",
            escape(&print::path(&spec)),
            print::count(blobs.len(), "blob")
        )?;
    }
    out.flush()?;
    Ok(Status::Fine)
}

/// Gives the names of the blobs.
fn unpack(args: &Args) -> Result<Vec<String>> {
    let files = Files::open(&args.file, &args.companions)?;
    let subject = files.subject()?;
    let app = &subject.app;
    let model = match Model::from_app(app, Checks::Enforce) {
        Err(error) if error.kind() == ErrorKind::NotReproducible && !args.force => {
            return Err(with_force_hint(error));
        }
        // A broken method header is no obstacle: it is unpacked as it is.
        Err(error) if error.is_forceable() => Model::from_app(app, Checks::Force)?,
        model => model?,
    };
    if let Some(warning) = subject.layout_warning() {
        print::warning_about(&args.file, &warning);
    }
    if app.oat().needs_vdex() && app.vdex().is_none() {
        let reason = files.vdex_stand_in().unwrap_or("there is none beside it");
        print::warning_about(&args.file, &format!("unpacked without its VDEX: {reason}"));
    }
    let unpacked = model.unpack()?;

    let is_new = !args.output.exists();
    fs::create_dir_all(&args.output)
        .with_context(|| format!("{} cannot be made", args.output.display()))?;
    let staged = stage_all(args, &unpacked)
        .inspect_err(|_| _ = is_new.then(|| fs::remove_dir(&args.output)))?;
    output::commit_all(staged)?;
    Ok(unpacked.files().map(|(name, _)| name.to_owned()).collect())
}

/// The spec comes last, so that it never names a blob that is not there.
fn stage_all(args: &Args, unpacked: &Unpacked<'_>) -> Result<Vec<Staged>> {
    let existing = Existing::replace_if(args.overwrite);
    let blobs = unpacked.files().map(|(name, contents)| {
        output::stage(&args.output.join(name), existing, |file| contents.write_to(file))
    });
    let spec = || {
        output::stage(&args.output.join("oat.toml"), existing, |file| {
            file.write_all(unpacked.spec().as_bytes())
        })
    };
    blobs.chain(std::iter::once_with(spec)).collect()
}
