//! `unpack`: an OAT file as a spec and its blobs.

use std::fs;
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use oattool_writer::{Model, Unpacked};
use serde_json::json;

use crate::output::{self, Existing, Staged};
use crate::print::{self, Status, escape};
use crate::roundtrip::require_faithful;
use crate::subject::{CompanionArgs, Files, VdexState};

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
    subject.require_right_vdex()?;
    let mut model = Model::read(&subject.oat, subject.vdex())?;
    if !args.force {
        require_faithful(&subject.oat, &model)?;
    }
    subject.layout_warning().iter().for_each(|warning| print::warning_about(&args.file, warning));
    if let VdexState::Absent(stand_in) = subject.vdex_state {
        print::warning_about(
            &args.file,
            &format!(
                "unpacked without its VDEX: {}",
                stand_in.unwrap_or("there is none beside it")
            ),
        );
    }
    subject.supply_archive_dex(&mut model)?;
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
