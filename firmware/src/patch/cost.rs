//! What an edit means beyond its own file, and what a new DEX has changed.

use std::path::Path;

use oattool_dex::{Comparer, Dex, DifferenceKind, RestoreOptions};
use oattool_reader::Oat;
use oattool_reader::boot::Library;
use oattool_reader::internal::rules::CONTEXT_KEY;
use oattool_writer::WarningKind;

use super::edit::Edit;
use super::patched::StagedPatch;
use super::step::Step;
use crate::app::OwnedApp;
use crate::places::companions::other_copies;
use crate::places::{Tree, compiled_apps};
use crate::report::{Advice, Result, Warning, first_few, lossy};

/// So many changed methods get a line each.
const MOST_LISTED: usize = 200;

/// Adds the methods in which `new` differs from DEX `index`.
pub(super) fn add_changed_methods(
    app: &OwnedApp,
    index: usize,
    new: &[u8],
    patch: &mut StagedPatch,
) -> Result<()> {
    let restored = app
        .view()
        .stores_dex(index)
        .then(|| app.restore(index, RestoreOptions::new()))
        .transpose()?;
    let old = match &restored {
        Some(result) => Some(Dex::parse(result.restored.bytes())?),
        None => app.view().dex(index)?,
    };
    let Some(old) = old else { return Ok(()) };
    let comparison = Comparer::new(&old, &Dex::parse(new)?).allow_quickened(true).files()?;
    let mut changes = Vec::new();
    for difference in comparison.differences() {
        let (before, after) = match difference.kind() {
            DifferenceKind::OnlyLeft => (Some("defined"), None),
            DifferenceKind::OnlyRight => (None, Some("defined")),
            DifferenceKind::Bytecode => (Some("its old bytecode"), Some("other bytecode")),
            _ => continue,
        };
        let subject = match difference.member() {
            Some(member) if member.contains('(') => {
                format!("method {}->{member}", difference.class())
            }
            Some(member) => format!("field {}->{member}", difference.class()),
            None => format!("class {}", difference.class()),
        };
        changes.push((subject, before, after));
    }
    let rest = changes.split_off(changes.len().min(MOST_LISTED));
    changes.into_iter().for_each(|(subject, before, after)| patch.note(subject, before, after));
    if !rest.is_empty() {
        patch.note(
            "further changed methods, fields and classes".into(),
            None,
            Some(&rest.len().to_string()),
        );
    }
    Ok(())
}

/// Warns of the files that `steps` should reach, and do not. `checksums` are the new location checksums.
pub(super) fn warnings(
    app: &OwnedApp,
    steps: &[Step<'_>],
    checksums: &[u32],
    is_for_all_copies: bool,
) -> Vec<Warning> {
    let oat = app.view().oat();
    let changes_behaviour = steps.iter().any(|step| step.edit.changes_behaviour());
    let has_new_checksums =
        !oat.records().iter().map(|record| record.checksum()).eq(checksums.iter().copied());
    let mut warnings = Vec::new();
    if changes_behaviour && !is_for_all_copies {
        warnings.extend(of_other_copies(app));
    }
    if changes_behaviour && oat.is_boot() {
        let message = "other boot files and apps may have inlined a boot method, and keep the old one; \
                       deleting their compiled code settles that";
        warnings.push(Warning::new(WarningKind::Callers, message));
    } else if changes_behaviour || has_new_checksums {
        warnings.extend(of_dependents(app, checksums));
    }
    if steps.iter().any(|step| matches!(step.edit, Edit::ReplaceDex(..))) {
        warnings.extend(of_old_archive(app, checksums));
    }
    warnings
}

fn of_other_copies(app: &OwnedApp) -> Option<Warning> {
    let copies = names(&other_copies(app.firmware().files(), app.path()))?;
    let message =
        format!("a process of another instruction set runs {copies}, which is not edited");
    Some(Warning::new(WarningKind::Ignored, message).advising(Advice::PatchFirmware))
}

/// The apps that have this one, which is a library, in their class loader context.
fn of_dependents(app: &OwnedApp, checksums: &[u32]) -> Option<Warning> {
    let (files, location) =
        (app.firmware().files(), app.view().oat().records().first()?.archive_and_entry().0);
    // An APK can be a library too, but few are, and the search opens every app.
    app.view().oat().key(CONTEXT_KEY).filter(|_| location.ends_with(b".jar"))?;
    let (mut stale, mut current) = (Vec::new(), Vec::new());
    for path in compiled_apps(files, &Tree::around(files, app.path().parent()?)) {
        let Ok(input) = files.open(&path) else { continue };
        let libraries = Oat::parse(&input).map(|oat| Library::all_of(&oat)).unwrap_or_default();
        match libraries.iter().find(|library| library.location() == lossy(location)) {
            Some(library) if library.fits(checksums) => current.push(path),
            Some(_) => stale.push(path),
            None => {}
        }
    }
    Some(match names(&stale) {
        Some(stale) => {
            let message = format!(
                "the key classpath has this library's old checksum in {stale}, so ART will not use their code"
            );
            Warning::new(WarningKind::StaleCode, message).advising(Advice::MatchLibraries)
        }
        None => {
            let message =
                format!("this library's old methods may be inlined in {}", names(&current)?);
            Warning::new(WarningKind::Callers, message)
        }
    })
}

fn of_old_archive(app: &OwnedApp, checksums: &[u32]) -> Option<Warning> {
    let view = app.view();
    let is_left_behind = |&index: &usize| {
        view.stores_dex(index) && view.oat().records()[index].checksum() != checksums[index]
    };
    let index = (0..view.dex_count()).find(is_left_behind)?;
    let archive = view.archive_companion(index).filter(|it| it.refusal().is_none())?.name();
    let message = format!(
        "{archive} still has the old DEX, so ART will not use this file with it; put the new one in \
         there, or give DEX {index} its old checksum again"
    );
    Some(Warning::new(WarningKind::Ignored, message))
}

fn names(paths: &[impl AsRef<Path>]) -> Option<String> {
    let names: Vec<_> = paths.iter().map(|path| path.as_ref().display().to_string()).collect();
    (!names.is_empty()).then(|| first_few(&names, ", "))
}
