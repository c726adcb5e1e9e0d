//! The checks of an OAT file: the reader's, with what only the search for its files can say.

use oattool_reader::app::{CheckKind, Trace};

use super::check::{Check, CheckStatus, Verification, all_from};
use super::surroundings;
use super::usage::{self, Facts};
use crate::app::OwnedApp;

pub(super) fn verify(app: &OwnedApp, is_stock_asked: bool) -> Verification {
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
    let stale_archive = surroundings::stale_archive(app);
    let is_archive_stale = stale_archive.is_some();
    if let Some(stale) = stale_archive
        && let Some(check) = checks.iter_mut().find(|check| check.kind == CheckKind::Archive)
    {
        *check = stale;
    }
    let (boot, changed_jar) = surroundings::boot(app);
    checks
        .extend([boot, surroundings::libraries(app), surroundings::sdk(app)].into_iter().flatten());
    let judged = usage::judge(app, &Facts { checks: &checks, is_archive_stale, changed_jar });
    let (stock, traces) = is_stock_asked.then(|| stock(app)).unzip();
    checks.extend(stock);
    let mut verification = Verification::of(checks, judged);
    verification.traces = traces;
    verification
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

/// The check `stock`, and what it has found.
fn stock(app: &OwnedApp) -> (Check, Vec<Trace>) {
    let traces = match app.view().traces_of_edits() {
        Ok(traces) => traces,
        Err(error) => return (Check::failed(CheckKind::Stock, error), Vec::new()),
    };
    let check =
        match (&traces[..], (0..app.view().dex_count()).find_map(|index| app.missing_dex(index))) {
            ([], None) => Check::passed(CheckKind::Stock),
            ([], Some(missing)) => Check::lacking(
                CheckKind::Stock,
                &missing.within("only what needs no bytecode was compared"),
            ),
            (_, _) => Check::failed(CheckKind::Stock, "it is not as dex2oat left it"),
        };
    (check, traces)
}
