//! Patching an OAT file, and with it its VDEX and its image.

use oattool_dex::{Quality, RestoreOptions};
use oattool_reader::Frame;
use oattool_reader::boot::Library;
use oattool_writer::{Change, Checks, Model};

use super::cost;
use super::edit::Edit;
use super::options::Options;
use super::patched::StagedPatch;
use super::step::{Step, input_paths};
use crate::app::OwnedApp;
use crate::report::{Result, bail};

pub(super) fn patch(app: &OwnedApp, steps: &[Step<'_>], options: &Options) -> Result<StagedPatch> {
    let (view, mut patch) = (app.view(), StagedPatch::of(app.path()));
    let mut model = Model::from_app(view, options.checks)?;
    model.set_checksum_policy(options.checksum);
    if steps.iter().any(|step| step.edit.concerns_classes()) {
        // A DEX that cannot be unpacked is an error of its own, and not a name that is missing.
        view.names()?;
    }
    for step in steps {
        patch.add(&apply(app, step, &mut model, options.checks)?);
        if let Edit::ReplaceDex(index, _) = step.edit {
            // A DEX that is too damaged to be compared can still be replaced.
            let _ = cost::add_changed_methods(app, *index, step.bytes(), &mut patch);
        }
    }
    if options.follow_callers {
        patch.add(&model.follow_callers()?);
    }
    deodex_neighbours(app, steps, &mut model, &mut patch)?;

    let checksums: Vec<u32> = model.dex_checksums().collect();
    let staged = app.stage(model, &input_paths(steps), &options.save)?;
    let (before, after) = (view.oat().executable_offset(), staged.executable_offset);
    patch.add_if_changed("executable offset", format!("{before:#x}"), format!("{after:#x}"));
    let (before, after) = (view.oat().checksum(), staged.checksum);
    patch.add_if_changed("checksum", format!("{before:08x}"), format!("{after:08x}"));
    patch.warn(staged.warnings);
    patch.warn(cost::warnings(app, steps, &checksums, options.is_for_all_copies));
    patch.files = staged.files;
    Ok(patch)
}

fn apply<'a>(
    app: &OwnedApp,
    step: &'a Step<'_>,
    model: &mut Model<'a>,
    checks: Checks,
) -> Result<Vec<Change>> {
    let find = |model: &Model<'_>, method: &str| model.names().find_method(method);
    let change = match step.edit {
        Edit::Return(method, value) => model.make_return(find(model, method)?, value, checks),
        Edit::StoreDex => return Ok(model.store_dex()?),
        Edit::MatchLibraries => return match_libraries(app, model),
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
        Edit::ReplaceDex(index, _) => {
            let view = app.view();
            let is_at_hand = |index| matches!(view.dex_in_archive(index), Ok(Some(dex)) if !dex.is_container_member());
            let can_store = !view.stores_dex(*index)
                && view.vdex().is_some()
                && (0..view.dex_count()).all(is_at_hand);
            let stored = if can_store { model.store_dex()? } else { Vec::new() };
            return Ok([stored, vec![model.replace_dex(*index, step.bytes())?]].concat());
        }
        Edit::MatchApk(_) => return Ok(model.match_apk(&step.archive()?)?),
        Edit::MatchBoot(path) => {
            let device = app.firmware().device(path, Some(app.view().oat().isa()))?;
            return Ok(model.match_device(&device)?);
        }
    };
    Ok(vec![change?])
}

fn match_libraries(app: &OwnedApp, model: &mut Model<'_>) -> Result<Vec<Change>> {
    for library in Library::all_of(app.view().oat()) {
        if app.library_checksums(library.location()).is_none() {
            bail!(MissingCompanion => AddToFirmware, "its library {} is not at hand", library.location());
        }
    }
    Ok(Vec::from_iter(model.match_libraries(|location| app.library_checksums(location))?))
}

/// Up to Android 6, only the class path can unquicken the DEX files beside one that was replaced. The
/// model warns of any that stays quickened.
fn deodex_neighbours(
    app: &OwnedApp,
    steps: &[Step<'_>],
    model: &mut Model<'_>,
    patch: &mut StagedPatch,
) -> Result<()> {
    let mut replaced = Vec::new();
    for step in steps {
        if let Edit::ReplaceDex(index, _) = step.edit {
            replaced.push(*index);
        }
    }
    if replaced.is_empty() || app.view().oat().needs_vdex() {
        return Ok(());
    }
    for index in 0..app.view().dex_count() {
        if replaced.contains(&index) || !model.is_quickened(index) {
            continue;
        }
        let result = app.restore(index, RestoreOptions::new())?;
        let is_damaged = matches!(result.restored.quality(), Quality::Damaged(_));
        if result.restored.quickened_opcodes() == 0 && !is_damaged {
            patch.add(&[model.set_deodexed(index, result.restored.bytes().to_vec())?]);
        }
        patch.warn(result.note.map(|note| note.within(format_args!("DEX {index}"))));
    }
    Ok(())
}
