//! `patch`: edits of one OAT file, or of a VDEX alone.

mod edits;
mod parse;

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use clap::ArgMatches;
use oattool_reader::{FileKind, ImageHeader, Vdex};
use oattool_writer::{Change, Checks, ChecksumPolicy, Contents, Model, Output, VdexModel};
use serde_json::json;

use self::edits::{ChecksumArg, Edit, EditArgs};
use super::force::with_force_hint;
use crate::files::companions::{self, Found};
use crate::files::input::Input;
use crate::files::output::{self, Existing, Staged};
use crate::files::subject::{CompanionArgs, Files, Subject};
use crate::print::{self, Status, escape};

/// Edit an OAT file so that ART still loads it
///
/// METHOD is `Lcom/x/Foo;->bar(I)V`, `com.x.Foo.bar` or the id that `list --methods` prints, such
/// as `0:12:3`. Edits apply in the order given.
#[derive(clap::Args)]
#[command(
    override_usage = "oattool patch [OPTIONS] <FILE> <-o <OUT>|--in-place|--dry-run> <EDIT>..."
)]
#[command(
    after_help = "Examples:\n  oattool patch base.odex -o out.odex --clear com.x.Foo.bar\n  \
                        oattool patch base.odex --in-place --match-apk base.apk"
)]
pub(crate) struct Args {
    /// The OAT file; or a VDEX, for --dex-checksum and --match-apk
    file: PathBuf,
    #[command(flatten)]
    destination: Destination,
    /// Replace OUT, and the VDEX beside it, if they exist
    #[arg(long)]
    overwrite: bool,
    /// Make edits that are likely to crash the app, and edit a damaged file
    #[arg(long)]
    force: bool,
    /// Print the changes as one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    companions: CompanionArgs,
    #[command(flatten)]
    edits: EditArgs,
}

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
struct Destination {
    /// The file to write; a changed VDEX goes beside it
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Replace FILE, and its VDEX if that changes
    #[arg(long)]
    in_place: bool,
    /// Only print what would change
    #[arg(long)]
    dry_run: bool,
}

#[derive(Default)]
struct Outcome {
    changes: Vec<Line>,
    warnings: Vec<String>,
    staged: Vec<Staged>,
}

#[derive(serde::Serialize)]
struct Line {
    subject: String,
    before: Option<String>,
    after: Option<String>,
}

impl From<Change> for Line {
    fn from(change: Change) -> Self {
        Self {
            subject: change.subject().to_owned(),
            before: change.before().map(Into::into),
            after: change.after().map(Into::into),
        }
    }
}

pub(crate) fn run(args: &Args, matches: &ArgMatches) -> Result<Status> {
    let outcome =
        patch(args, &edits::in_order(matches)).with_context(|| args.file.display().to_string())?;
    // Only now that the inputs are closed, since Windows does not replace a file that is mapped.
    let written = output::commit_all(outcome.staged)?;
    outcome.warnings.iter().for_each(|warning| print::warning_about(&args.file, warning));
    let mut out = print::stdout();
    if args.json {
        let line = json!({
            "path": print::path(&args.file),
            "changes": outcome.changes,
            "warnings": outcome.warnings,
            "written": written,
        });
        out.write_all(print::json_line(&line).as_bytes())?;
    } else {
        for Line { subject, before, after } in &outcome.changes {
            writeln!(out, "{}", print::change(subject, before.as_deref(), after.as_deref()))?;
        }
        written.iter().try_for_each(|path| writeln!(out, "wrote {}", escape(path)))?;
        if written.is_empty() {
            writeln!(out, "dry run: nothing was written")?;
        }
    }
    out.flush()?;
    Ok(Status::Fine)
}

fn patch(args: &Args, edits: &[Edit]) -> Result<Outcome> {
    let files = Files::open(&args.file, &args.companions)?;
    let inputs: Vec<Option<Input>> = edits.iter().map(Edit::open_file).collect::<Result<_>>()?;
    let edits: Vec<(&Edit, &[u8])> =
        edits.iter().zip(inputs.iter().map(|input| input.as_deref().unwrap_or_default())).collect();
    if files.input.kind() == FileKind::Vdex {
        patch_vdex(args, &files.input, &edits)
    } else {
        patch_oat(args, &files.subject()?, &edits)
    }
}

fn patch_vdex(args: &Args, input: &[u8], edits: &[(&Edit, &[u8])]) -> Result<Outcome> {
    if args.edits.checksum.is_some() {
        bail!("a VDEX has no header checksum");
    }
    let mut model = VdexModel::read(&Vdex::parse(input)?);
    let mut outcome = Outcome::default();
    for (edit, file) in edits {
        outcome.changes.extend(edit.apply_to_vdex(&mut model, file)?.into_iter().map(Line::from));
    }
    outcome.warnings = model.warnings();
    outcome.staged = stage(args, &model.emit(), None)?;
    Ok(outcome)
}

fn patch_oat<'a>(
    args: &Args,
    subject: &'a Subject<'a>,
    edits: &[(&Edit, &'a [u8])],
) -> Result<Outcome> {
    let oat = subject.app.oat();
    let checks = if args.force { Checks::Force } else { Checks::Enforce };
    let mut model = Model::from_app(&subject.app, checks).map_err(with_force_hint)?;
    let concerns_classes = edits.iter().any(|(edit, _)| edit.concerns_classes());
    if concerns_classes {
        // A DEX that cannot be unpacked is an error of its own, and not a name that is missing.
        subject.app.names()?;
    }
    model.set_checksum_policy(match args.edits.checksum {
        None => ChecksumPolicy::Default,
        Some(ChecksumArg::Keep) => ChecksumPolicy::Keep,
        Some(ChecksumArg::Recompute) => ChecksumPolicy::Recompute,
    });

    let mut outcome =
        Outcome { warnings: subject.layout_warning().into_iter().collect(), ..Outcome::default() };
    for (edit, file) in edits {
        outcome.changes.extend(edit.apply(&mut model, file, checks)?.into_iter().map(Line::from));
    }
    let output = model.emit()?;
    let vdex = output.vdex().filter(|_| output.is_vdex_changed()).zip(subject.files.vdex_path());
    outcome.staged = stage(args, output.oat(), vdex)?;

    let mut follow = |subject: &str, before: String, after: String| {
        outcome.changes.extend((before != after).then(|| Line {
            subject: subject.to_owned(),
            before: Some(before),
            after: Some(after),
        }));
    };
    follow(
        "executable offset",
        format!("{:#x}", oat.executable_offset()),
        format!("{:#x}", output.executable_offset()),
    );
    follow("checksum", format!("{:08x}", oat.checksum()), format!("{:08x}", output.checksum()));
    outcome.warnings.extend_from_slice(output.warnings());
    outcome.warnings.extend(image_warning(subject, &output, concerns_classes));

    Ok(outcome)
}

/// Says what the edit means for an .art image, which holds the checksum and addresses of its OAT.
fn image_warning(
    subject: &Subject<'_>,
    output: &Output<'_>,
    concerns_classes: bool,
) -> Option<String> {
    let oat = subject.app.oat();
    let image = match companions::image(&subject.files.path) {
        Ok(Found::File(path, input)) => {
            ImageHeader::parse(&input).ok().map(|header| (path, header.oat_checksum()))
        }
        _ => None,
    };
    let name = image
        .as_ref()
        .map_or_else(|| "its image".to_owned(), |(path, _)| path.display().to_string());
    let is_outdated = image.as_ref().map_or(oat.checksum(), |image| image.1) != output.checksum();
    match (oat.is_boot(), is_outdated) {
        (true, true) => Some(format!(
            "{name} and every app hold the old checksum of this boot file, and ART \
             will refuse them; use --checksum keep, or compile them again"
        )),
        (true, false) if concerns_classes => Some(format!(
            "{name} holds the entry points and status of its own classes, which \
             this edit does not reach; for those, compile the image again"
        )),
        (false, _) if image.is_some() && output.oat().first_difference(oat.bytes()).is_some() => {
            Some(format!(
                "{name} was made for the unedited file; delete it, and the app starts without it"
            ))
        }
        _ => None,
    }
}

/// Stages `main`, and a changed VDEX that came from the given path.
fn stage(
    args: &Args,
    main: &Contents<'_>,
    vdex: Option<(&Contents<'_>, &Path)>,
) -> Result<Vec<Staged>> {
    if let Some(out) = &args.destination.output {
        return output::stage_pair(
            out,
            main,
            vdex.map(|vdex| vdex.0),
            Existing::replace_if(args.overwrite),
        );
    }
    let update = |(contents, path): (&Contents<'_>, &Path)| {
        let kind = Input::open_raw(path)?.kind();
        if !matches!(kind, FileKind::Oat | FileKind::Vdex) {
            bail!(
                "{} is {kind}, and output never is; use -o instead of --in-place",
                path.display()
            );
        }
        output::stage(path, Existing::Update, |file| contents.write_seeking(file))
    };
    let files = [Some((main, &*args.file)), vdex];
    files.into_iter().flatten().filter(|_| args.destination.in_place).map(update).collect()
}
