//! What ART would abort on, or ignore, in the file as it is about to be written.
//!
//! These warnings are worked out last, since a later edit may mend what an earlier one broke.

use oattool_reader::internal::faults::{self, FatalStatuses};
use oattool_reader::internal::layout::QuickeningForm;
use oattool_reader::internal::rules::{FILTER_KEY, Filter};
use oattool_reader::{ClassId, MethodId};

use super::definitions::definition;
use super::history::History;
use super::quickening::is_quickened;
use crate::blueprint::{Blueprint, LentDex, lossy};
use crate::warning::{WarningKind, Warnings};

pub(super) fn add_all(blueprint: &Blueprint<'_>, history: &History, warnings: &mut Warnings) {
    let (layout, key) = (blueprint.layout, |key: &str| blueprint.key(key.as_bytes()));
    let locations = blueprint.records.iter().map(|record| &*record.location);
    let of_keys = match blueprint.boot {
        Some(_) => faults::of_boot_keys(layout, &blueprint.wrapper.soname, key),
        None => faults::of_app_keys(layout, key),
    };
    let hazards = [
        (WarningKind::Crash, of_keys),
        (WarningKind::Crash, faults::of_locations(layout, locations)),
        (WarningKind::Crash, of_dex_versions(blueprint)),
        (WarningKind::Crash, of_statuses(blueprint)),
        (WarningKind::Ignored, of_own_image(blueprint, history)),
        (WarningKind::StaleCode, of_quickened_neighbours(blueprint, history)),
        (WarningKind::Crash, of_new_native_methods(blueprint, history)),
    ];
    for (kind, hazard) in hazards {
        if let Some(message) = hazard {
            warnings.add(kind, message);
        }
    }
}

fn of_dex_versions(blueprint: &Blueprint<'_>) -> Option<String> {
    blueprint.records.iter().enumerate().find_map(|(index, record)| {
        let dex = match &record.lent_dex {
            // The app's own archive is not unpacked just for this.
            Some(LentDex::InArchiveOf(_)) => blueprint.stored_dex(index),
            _ => blueprint.dex(index),
        };
        faults::of_dex_version(blueprint.layout, index, dex?.magic())
    })
}

fn of_statuses(blueprint: &Blueprint<'_>) -> Option<String> {
    let fatal = FatalStatuses::of(blueprint.layout);
    for (record, dex) in blueprint.records.iter().zip(0..) {
        if let Some(at) = record.classes.iter().position(|class| fatal.contains(class.status)) {
            return Some(fatal.fault(ClassId::new(dex, at as u32), record.classes[at].status));
        }
    }
    None
}

/// Follows `OatFileManager::OpenDexFilesFromOat`. The methods in such an image never look at the file.
fn of_own_image(blueprint: &Blueprint<'_>, history: &History) -> Option<String> {
    let (rules, filter) = (blueprint.layout.rules, blueprint.key(FILTER_KEY.as_bytes())?);
    let may_be_ignored = rules.makes_app_images
        && blueprint.boot.is_none()
        && rules.filter_of_file(Some(filter)) != Filter::Compiles
        && history.displaced_methods().any(|method| blueprint.target_of(method).is_some());
    may_be_ignored.then(|| {
        format!(
            "the {FILTER_KEY} `{}` compiles nothing, so ART may use an image of the app that it made \
             itself, and ignore the new code; set the key {FILTER_KEY} to `speed`",
            lossy(filter)
        )
    })
}

fn of_quickened_neighbours(blueprint: &Blueprint<'_>, history: &History) -> Option<String> {
    let never_quickens =
        blueprint.layout.vdex.is_some_and(|vdex| vdex.quickening == QuickeningForm::None);
    if history.replaced().is_empty() || never_quickens {
        return None;
    }
    let is_left = |index: &usize| {
        !history.replaced().contains(index)
            && blueprint.stored_dex(*index).is_some_and(is_quickened)
    };
    let index = (0..blueprint.records.len()).find(is_left)?;
    Some(format!(
        "DEX {index} stays quickened, with the field offsets and vtable slots of the old classes; \
         to undo that takes the boot class path that it was compiled against"
    ))
}

/// The first native method without code in a DEX that dex2oat has not seen.
fn of_new_native_methods(blueprint: &Blueprint<'_>, history: &History) -> Option<String> {
    if has_generic_stub(blueprint) {
        return None;
    }
    let is_new =
        |index: &usize| blueprint.text.stored.is_empty() || history.replaced().contains(index);
    for index in (0..blueprint.records.len()).filter(is_new) {
        let Some(dex) = blueprint.dex(index) else { continue };
        for class in 0..dex.class_count() {
            let Ok(methods) = dex.class(class).map(|class| class.methods()) else { continue };
            for (method, position) in methods.flatten().zip(0..) {
                let id = ClassId::new(index as u32, class).method(position);
                if method.is_native() && blueprint.target_of(id).is_none() {
                    return of_missing_stub(blueprint, id);
                }
            }
        }
    }
    None
}

/// The warning if `method` is native, and cannot be called without code.
pub(super) fn of_missing_stub(blueprint: &Blueprint<'_>, method: MethodId) -> Option<String> {
    let is_fatal = !has_generic_stub(blueprint) && definition(blueprint, method).ok()??.is_native();
    is_fatal.then(|| {
        format!(
            "method {method} is native, and Android {} crashes when it calls one that has no code",
            blueprint.layout.release
        )
    })
}

fn has_generic_stub(blueprint: &Blueprint<'_>) -> bool {
    blueprint.layout.trampolines.contains(&"generic-jni")
}
