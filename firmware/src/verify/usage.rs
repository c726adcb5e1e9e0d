//! Whether ART would use a file, from its checks.
//!
//! Follows `OatFileAssistant::GivenOatFileStatus` and `GetBestInfo` in ART's
//! `runtime/oat_file_assistant.cc`, and before Android 6 `ClassLinker::OpenDexFilesFromOat`.

use std::path::Path;

use oattool_reader::app::CheckKind;
use oattool_reader::boot::ChangedJar;
use oattool_reader::internal::rules::StaleContext;

use super::check::{Check, CheckStatus, Usage};
use crate::app::OwnedApp;
use crate::files::paths::{by_name, folder_of};
use crate::places::{device_path, on_device};
use crate::report::lossy;

/// The verdict, and its reason.
pub(super) type Judged = (Usage, Option<String>);

/// What is known of a file beyond its checks.
pub(super) struct Facts<'f> {
    pub(super) checks: &'f [Check],
    /// The archive where ART looks has other DEX files.
    pub(super) is_archive_stale: bool,
    pub(super) changed_jar: Option<ChangedJar>,
}

pub(super) fn judge(app: &OwnedApp, facts: &Facts<'_>) -> Judged {
    if let Some((usage, reason)) = refusal(app, facts) {
        return (usage, Some(reason));
    }
    if let Some(reason) = doubt(app, facts) {
        return (Usage::Unknown, Some(reason));
    }
    let remark = match &facts.changed_jar {
        Some(jar) => Some(format!("this release does not look at {}, and runs its old classes", jar.location())),
        None => facts.detail(CheckKind::Libraries, CheckStatus::Failed).map(|_| {
            "with changed libraries it is refused only if they have one of its classes, and its archive has a DEX".to_owned()
        }),
    };
    (Usage::Used, remark)
}

impl Facts<'_> {
    fn detail(&self, kind: CheckKind, status: CheckStatus) -> Option<&str> {
        self.checks.iter().find(|check| (check.kind, check.status) == (kind, status))?.detail()
    }
}

/// In the order in which ART looks.
fn refusal(app: &OwnedApp, facts: &Facts<'_>) -> Option<(Usage, String)> {
    let (rules, is_boot) = (app.rules(), app.view().oat().is_boot());
    let has_failed = |kind| facts.detail(kind, CheckStatus::Failed).is_some();
    let ignored = |reason: &str| Some((Usage::Ignored, reason.to_owned()));
    let out_of_date = |reason: &str| {
        let has_vdex = rules.uses_vdex_alone && !is_boot && app.view().vdex().is_some();
        Some((if has_vdex { Usage::VdexOnly } else { Usage::Ignored }, reason.to_owned()))
    };
    let is_trusted = facts.changed_jar.as_ref().is_some_and(|jar| !jar.is_noticed());
    if has_failed(CheckKind::Vdex) {
        ignored("its VDEX is another file's (kOatCannotOpen)")
    } else if has_failed(CheckKind::Rules) {
        ignored("ART aborts on it, or cannot open it")
    } else if facts.is_archive_stale && !(is_boot && is_trusted) {
        ignored("its DEX is out of date (kOatDexOutOfDate)")
    } else if let Some(reason) = moved(app) {
        ignored(&reason)
    } else if is_boot && app.view().image_companion().is_some_and(|image| image.refusal().is_some())
    {
        ignored("its image was made for another OAT file")
    } else if has_failed(CheckKind::Boot) && !is_trusted {
        out_of_date("its boot image is out of date (kOatBootImageOutOfDate)")
    } else if has_failed(CheckKind::Libraries) && rules.stale_context == StaleContext::Refused {
        out_of_date("its class loader context is out of date (kOatContextOutOfDate)")
    } else if has_failed(CheckKind::Libraries)
        && rules.stale_context == StaleContext::Recompiled
        && has_original(app)
    {
        ignored(
            "its class loader context is out of date, so the device compiles the app anew (kDex2OatFromScratch)",
        )
    } else if has_failed(CheckKind::Sdk) {
        out_of_date("it assumes another SDK level (kOatAssumedValuesOutOfDate)")
    } else {
        None
    }
}

fn doubt(app: &OwnedApp, facts: &Facts<'_>) -> Option<String> {
    let (view, is_boot) = (app.view(), app.view().oat().is_boot());
    if facts.detail(CheckKind::Structure, CheckStatus::Failed).is_some() {
        return Some("it is damaged in a way that ART may notice only by crashing".to_owned());
    }
    let mut needed = vec![CheckKind::Vdex, CheckKind::Boot, CheckKind::Sdk];
    needed.extend(is_boot.then_some(CheckKind::Image).filter(|_| view.image().is_none()));
    if app.rules().stale_context == StaleContext::Refused
        || app.rules().stale_context == StaleContext::Recompiled && has_original(app)
    {
        needed.push(CheckKind::Libraries);
    }
    let unchecked = needed.into_iter().find_map(|kind| {
        Some(format!("{}: {}", kind.name(), facts.detail(kind, CheckStatus::Unchecked)?))
    });
    // An archive that was stripped has no checksum, and ART then takes the stored DEX as it is.
    let is_settled = |index: &usize| {
        let is_trusted = is_boot && !app.rules().validates_boot_jars;
        let is_stripped =
            app.placed_input(*index).is_some_and(|it| oattool_reader::Archive::parse(it).is_ok());
        view.archive_companion(*index).is_some_and(|it| it.refusal().is_none())
            || view.stores_dex(*index) && (is_stripped || is_trusted)
    };
    unchecked.or_else(|| {
        Some(format!(
            "apk: {}",
            app.missing_archive((0..view.dex_count()).find(|it| !is_settled(it))?)
        ))
    })
}

/// Whether the device could compile it anew.
fn has_original(app: &OwnedApp) -> bool {
    app.view().archive_companion(0).is_some()
}

/// Why ART finds no DEX for the archive beside the file, if the app was moved or renamed.
fn moved(app: &OwnedApp) -> Option<String> {
    let (oat, files) = (app.view().oat(), app.firmware().files());
    let location = lossy(oat.records().first()?.archive_and_entry().0);
    let stated = device_path(Path::new(&*location)).filter(|_| location.starts_with('/'))?;
    let own = device_path(app.placed_input(0)?.path())?;
    // Partitions have several names, as `/vendor` and `/system/vendor`.
    let within = |path: &Path| {
        let mut parts: Vec<_> = path.iter().map(|part| part.to_ascii_lowercase()).collect();
        parts.split_off(
            parts
                .iter()
                .rposition(|part| ["app", "priv-app", "framework"].iter().any(|it| part == it))
                .unwrap_or(parts.len()),
        )
    };
    let is_moved = !oat.is_boot()
        && !by_name(app.path(), |name| name.is_cached())
        && [&stated, &own].iter().all(|path| !within(path).is_empty())
        && within(&stated) != within(&own)
        && on_device(files, folder_of(app.path()), &location).placed().next().is_none();
    is_moved.then(|| {
        format!("it was compiled for {location}, and ART looks in it for /{}", own.display())
    })
}
