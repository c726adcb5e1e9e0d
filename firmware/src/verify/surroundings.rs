//! The checks of an OAT file against the rest of its firmware.

use oattool_reader::Archive;
use oattool_reader::app::CheckKind;
use oattool_reader::boot::{ChangedJar, Library};
use oattool_reader::internal::rules::{FILTER_KEY, Filter, SDK_KEY};

use super::check::Check;
use crate::app::OwnedApp;
use crate::files::paths::folder_of;
use crate::places::sdk_level;
use crate::report::{Advice, first_few, lossy};

/// The failed check, if the archive that lies where ART would look has other DEX files.
pub(super) fn stale_archive(app: &OwnedApp) -> Option<Check> {
    let records = app.view().oat().records();
    let mut first = 0;
    for same in records.chunk_by(|a, b| a.archive_and_entry().0 == b.archive_and_entry().0) {
        let index = first;
        first += same.len();
        let Some(input) = app.placed_input(index) else { continue };
        let Ok(archive) = Archive::parse(input) else { continue };
        let (present, path) = (archive.dex_files(), input.path());
        let differing = same.iter().find_map(|record| {
            Some((record, archive.dex_for(record).filter(|it| it.checksum() != record.checksum())?))
        });
        let difference = match differing {
            Some((record, dex)) => format!(
                "its {} has checksum {:08x}, not {:08x}",
                dex.name(),
                dex.checksum(),
                record.checksum()
            ),
            None if !present.is_empty()
                && present.len() != same.len()
                && app.rules().counts_dex_files =>
            {
                format!("it has {} DEX files, not {}", present.len(), same.len())
            }
            None => continue,
        };
        let check = Check::failed(
            CheckKind::Archive,
            format!("{} is not the one that was compiled: {difference}", path.display()),
        );
        let can_match = present.len() == same.len() && !app.view().oat().is_boot();
        return Some(if can_match {
            check.advising(Advice::MatchArchive).concerning(path)
        } else {
            check
        });
    }
    None
}

/// Also gives the boot JAR that has changed under the file, if one has.
pub(super) fn boot(app: &OwnedApp) -> (Option<Check>, Option<ChangedJar>) {
    let oat = app.view().oat();
    let Some(image) = app.firmware().boot_finder().boot_image_for(app.path(), oat) else {
        let missing = Check::unchecked(
            CheckKind::Boot,
            format!("no boot image for {} is at hand", oat.isa()),
        );
        return ((!oat.is_boot()).then(|| missing.advising(Advice::NameBootFiles)), None);
    };
    let own = match oat.is_boot() {
        true => image.missing_file().map(|missing| Check::unchecked(CheckKind::Boot, missing)),
        false => Some(Check::of(CheckKind::Boot, &image.check(oat))),
    };
    match (own, image.changed_jar(oat)) {
        (Some(own), _) if own.has_failed() => {
            (Some(own.advising(Advice::MatchBoot).concerning(image.folder())), None)
        }
        (_, Some(jar)) => {
            let fault = format!(
                "the boot image is out of date: {} has changed since it was compiled",
                jar.location()
            );
            (Some(Check::failed(CheckKind::Boot, fault)), Some(jar))
        }
        (own, None) => (own, None),
    }
}

/// A file without libraries has no such check.
pub(super) fn libraries(app: &OwnedApp) -> Option<Check> {
    let oat = app.view().oat();
    let libraries = Library::all_of(oat);
    if libraries.is_empty()
        || oat.is_boot()
        || app.rules().filter_of_file(oat.key(FILTER_KEY)) == Filter::Nothing
    {
        return None;
    }
    let (mut stale, mut missing) = (Vec::new(), Vec::new());
    for library in libraries {
        let list = match app.library_checksums(library.location()) {
            Some(present) if library.fits(&present) => continue,
            Some(_) => &mut stale,
            None => &mut missing,
        };
        if !list.iter().any(|known| known == library.location()) {
            list.push(library.location().to_owned());
        }
    }
    Some(match (stale.is_empty(), missing.is_empty()) {
        (false, _) => {
            let fault = format!("it was compiled with another {}", first_few(&stale, ", "));
            Check::failed(CheckKind::Libraries, fault).advising(Advice::MatchLibraries)
        }
        (true, false) => Check::unchecked(
            CheckKind::Libraries,
            format!("not at hand: {}", first_few(&missing, ", ")),
        ),
        (true, true) => Check::passed(CheckKind::Libraries),
    })
}

/// From Android 16, code may take the SDK level for a constant.
pub(super) fn sdk(app: &OwnedApp) -> Option<Check> {
    let assumed = lossy(app.view().oat().key(SDK_KEY)?);
    let firmware = app.firmware();
    let folders = firmware.named().boot.iter().map(|it| &**it).chain([folder_of(app.path())]);
    let found =
        folders.into_iter().find_map(|folder| Some((folder, sdk_level(firmware.files(), folder)?)));
    Some(match found {
        None => Check::unchecked(CheckKind::Sdk, "the firmware's build.prop is not at hand"),
        Some((_, level)) if assumed.parse() == Ok(level) => Check::passed(CheckKind::Sdk),
        Some((folder, level)) => {
            let fault =
                format!("it was compiled for SDK level {assumed}, and the firmware has {level}");
            let image = firmware.boot_finder().boot_image_for(app.path(), app.view().oat());
            let check = Check::failed(CheckKind::Sdk, fault).advising(Advice::MatchBoot);
            check.concerning(image.as_ref().map_or(folder, |image| image.folder()))
        }
    })
}
