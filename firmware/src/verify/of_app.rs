//! The checks of an OAT file: the reader's, with what only the search for its files can say.

use oattool_reader::app::CheckKind;

use super::check::{Check, CheckStatus, all_from};
use crate::app::OwnedApp;
use crate::report::Advice;

pub(super) fn checks(app: &OwnedApp) -> Vec<Check> {
    let (view, class_paths) = (app.view(), app.firmware().class_paths());
    let extraction = view.extraction().ok();
    let mut checks =
        all_from(&match extraction.and_then(|it| class_paths.select(app.path(), &it)) {
            Some(class_path) => view.verify_with(&class_path),
            None => view.verify(),
        });
    for check in checks.iter_mut().filter(|check| check.status == CheckStatus::Unchecked) {
        if let Some(explained) = with_reason(app, check.kind) {
            *check = explained;
        }
    }
    add_missing_archive(app, &mut checks);
    checks.extend(missing_image(app));
    checks.extend(boot(app));
    checks
}

/// A check of this `kind` that was not made, with more of a reason than the reader knows.
fn with_reason(app: &OwnedApp, kind: CheckKind) -> Option<Check> {
    let records = app.view().oat().records();
    match kind {
        CheckKind::Vdex => Some(Check::unchecked(
            kind,
            app.vdex_stand_in().unwrap_or("there is none beside the file"),
        )),
        CheckKind::Dex => {
            let mut in_archives =
                (0..records.len()).filter(|&it| records[it].dex_offset().is_none());
            Some(Check::lacking(kind, &in_archives.find_map(|index| app.missing_dex(index))?))
        }
        _ => None,
    }
}

/// The reader checks the archives that it was given. One that it was not given must be said, too.
fn add_missing_archive(app: &OwnedApp, checks: &mut Vec<Check>) {
    let view = app.view();
    let Some(index) = (0..view.dex_count()).find(|&index| view.archive_companion(index).is_none())
    else {
        return;
    };
    let unchecked = Check::lacking(CheckKind::Archive, &app.missing_archive(index));
    match checks.iter().position(|check| check.kind == CheckKind::Archive) {
        Some(at) if checks[at].status == CheckStatus::Ok => checks[at] = unchecked,
        Some(_) => {}
        None => {
            let dex = checks.iter().position(|check| check.kind == CheckKind::Dex);
            checks.insert(dex.map_or(checks.len(), |at| at + 1), unchecked);
        }
    }
}

/// An app needs no image, so its absence is worth a word only for a boot file.
fn missing_image(app: &OwnedApp) -> Option<Check> {
    match app.image()? {
        Err(error) => Some(Check::failed(CheckKind::Image, error)),
        Ok(found) if found.file().is_some() => None,
        Ok(found) => {
            let absent = app.view().oat().is_boot().then_some("there is none beside the file");
            Some(Check::unchecked(CheckKind::Image, found.stand_in().or(absent)?))
        }
    }
}

fn boot(app: &OwnedApp) -> Option<Check> {
    let oat = Some(app.view().oat()).filter(|oat| !oat.is_boot())?;
    Some(match app.firmware().boot_finder().check(app.path(), oat) {
        Some(verdict) => Check::of(CheckKind::Boot, &verdict),
        None => {
            Check::unchecked(CheckKind::Boot, format!("no boot image for {} is at hand", oat.isa()))
                .advising(Advice::NameBootFiles)
        }
    })
}
