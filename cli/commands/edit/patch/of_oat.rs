//! Patching an OAT file, and with it its VDEX and its image.

use anyhow::Result;
use oattool_dex::{Quality, RestoreOptions};
use oattool_reader::{Frame, Isa, Oat};
use oattool_writer::{Change, Checks, ChecksumPolicy, Model, Output, image};

use super::args::{Args, ChecksumArg};
use super::destination::Edited;
use super::edits::Edit;
use super::outcome::Outcome;
use super::step::Step;
use crate::commands::art;
use crate::commands::edit::force::with_force_hint;
use crate::files::boot::device_of;
use crate::files::class_path::ClassPaths;
use crate::files::subject::Subject;

pub(super) fn patch<'a>(
    args: &Args,
    subject: &'a Subject<'a>,
    steps: &'a [Step],
) -> Result<Outcome> {
    let (app, mut outcome) = (&subject.app, Outcome::default());
    outcome.warnings.extend(subject.layout_warning());

    let checks = if args.force { Checks::Force } else { Checks::Enforce };
    let mut model = Model::from_app(app, checks).map_err(with_force_hint)?;
    model.set_checksum_policy(match args.edits.checksum {
        None => ChecksumPolicy::Default,
        Some(ChecksumArg::Keep) => ChecksumPolicy::Keep,
        Some(ChecksumArg::Recompute) => ChecksumPolicy::Recompute,
    });
    if steps.iter().any(|step| step.edit.concerns_classes()) {
        // A DEX that cannot be unpacked is an error of its own, and not a name that is missing.
        app.names()?;
    }
    for step in steps {
        outcome.add(&apply(step, &mut model, app.oat().isa(), checks)?);
    }
    deodex_neighbours(args, subject, steps, &mut model, &mut outcome)?;

    image::make_room(&mut model, app);
    let output = model.emit()?;
    outcome.warnings.extend_from_slice(output.warnings());
    stage(args, subject, &output, &mut outcome)?;
    // After staging, because the checksum of a large file is computed while it is written.
    note_what_followed(app.oat(), &output, &mut outcome);
    Ok(outcome)
}

fn apply<'a>(
    step: &'a Step,
    model: &mut Model<'a>,
    isa: Isa,
    checks: Checks,
) -> Result<Vec<Change>> {
    let find = |model: &Model<'_>, method: &str| model.names().find_method(method);
    let change = match &step.edit {
        Edit::CodeOffset(method, offset) => {
            model.set_code_offset(find(model, method)?, *offset, checks)
        }
        Edit::Redirect(method, donor) => {
            model.redirect(find(model, method)?, find(model, donor)?, checks)
        }
        Edit::Clear(method) => model.clear(find(model, method)?),
        Edit::Code(method, _) => {
            model.set_code(find(model, method)?, step.bytes(), Frame::default())
        }
        Edit::ClassStatus(class, status) => {
            let class = model.names().find_class(class)?;
            model.set_class_status(class, status)
        }
        Edit::SetKey(key, value) => model.set_key(key.as_bytes(), value.as_bytes()),
        Edit::RemoveKey(key) => model.remove_key(key.as_bytes()),
        Edit::DexLocation(index, location) => model.set_dex_location(*index, location.as_bytes()),
        Edit::DexChecksum(index, checksum) => model.set_dex_checksum(*index, *checksum),
        Edit::ReplaceDex(index, _) => model.replace_dex(*index, step.bytes()),
        Edit::MatchApk(_) => return Ok(model.match_apk(&step.archive()?)?),
        Edit::MatchBoot(path) => return Ok(model.match_device(&device_of(path, Some(isa))?)?),
    };
    Ok(vec![change.map_err(with_force_hint)?])
}

/// Up to Android 6, only the class path can unquicken the DEX files beside one that was replaced. The
/// model warns of any that stays quickened.
fn deodex_neighbours(
    args: &Args,
    subject: &Subject<'_>,
    steps: &[Step],
    model: &mut Model<'_>,
    outcome: &mut Outcome,
) -> Result<()> {
    let mut replaced = Vec::new();
    for step in steps {
        if let Edit::ReplaceDex(index, _) = step.edit {
            replaced.push(index);
        }
    }
    if replaced.is_empty() || subject.app.oat().needs_vdex() {
        return Ok(());
    }
    let (class_paths, extraction) = (ClassPaths::new(&args.class_path)?, subject.app.extraction()?);
    for index in 0..subject.app.dex_count() {
        if replaced.contains(&index) || !model.is_quickened(index) {
            continue;
        }
        let result = class_paths.restore(&args.file, &extraction, index, RestoreOptions::new())?;
        let is_damaged = matches!(result.restored.quality(), Quality::Damaged(_));
        if result.restored.quickened_opcodes() == 0 && !is_damaged {
            outcome.add(&[model.set_deodexed(index, result.restored.bytes().to_vec())?]);
        }
        outcome.warnings.extend(result.note.map(|note| format!("DEX {index}: {note}")));
    }
    Ok(())
}

fn note_what_followed(old: &Oat<'_>, new: &Output<'_>, outcome: &mut Outcome) {
    let (before, after) = (old.executable_offset(), new.executable_offset());
    outcome.add_if_changed("executable offset", format!("{before:#x}"), format!("{after:#x}"));
    let (before, after) = (old.checksum(), new.checksum());
    outcome.add_if_changed("checksum", format!("{before:08x}"), format!("{after:08x}"));
}

fn stage(
    args: &Args,
    subject: &Subject<'_>,
    output: &Output<'_>,
    outcome: &mut Outcome,
) -> Result<()> {
    let oat = Edited { source: &args.file, contents: output.oat() };
    let vdex = match (subject.files.vdex_path(), output.vdex()) {
        (Some(source), Some(contents)) if output.is_vdex_changed() => {
            Some(Edited { source, contents })
        }
        _ => None,
    };
    outcome.staged = args.destination.stage(oat, vdex, args.overwrite)?;
    let destination = args.destination.for_image(args.overwrite);
    outcome.staged.extend(art::patch::stage(subject, output, destination, &mut outcome.warnings)?);
    Ok(())
}
