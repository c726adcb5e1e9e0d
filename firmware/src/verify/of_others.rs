//! The checks of a VDEX by itself, and of a Dalvik ODEX.

use oattool_reader::app::{CheckKind, verify_dalvik_odex, verify_vdex};
use oattool_reader::{Archive, Extraction, Vdex};

use super::check::{Check, Usage, Verification, all_from};
use super::usage::Judged;
use crate::files::Input;
use crate::files::paths::folder_of;
use crate::firmware::Firmware;
use crate::places::{Claim, archives, on_device};
use crate::report::{Advice, Context, Result, lossy};
use oattool_dex::deodex::DalvikOdex;

pub(super) fn vdex(firmware: &Firmware, input: &Input) -> Result<Verification> {
    let vdex = Vdex::parse(input)?;
    let checks = with_archive(firmware, input, |archive| verify_vdex(&vdex, archive))?;
    Ok(Verification::of(checks, (Usage::Unknown, Some("that depends on its OAT file".to_owned()))))
}

pub(super) fn dalvik_odex(firmware: &Firmware, input: &Input) -> Result<Verification> {
    let class_path =
        firmware.class_paths().select(input.path(), &Extraction::of_dalvik_odex(input));
    let checks = with_archive(firmware, input, |archive| {
        verify_dalvik_odex(input, archive, class_path.as_ref())
    })?;
    Ok(Verification::of(checks, dalvik_usage(firmware, input)))
}

/// Follows `dvmCheckOptHeaderAndDependencies` in Dalvik's `vm/analysis/DexPrepare.cpp`.
fn dalvik_usage(firmware: &Firmware, input: &Input) -> Judged {
    let files = firmware.files();
    let judged = |usage, reason: String| (usage, Some(reason));
    let parsed = DalvikOdex::parse(input)
        .and_then(|odex| Ok((odex.source_checksum(), odex.dependencies()?)));
    let Ok((source_checksum, dependencies)) = parsed else {
        return judged(Usage::Ignored, "it is damaged".to_owned());
    };
    let found = archives(files, input.path(), Claim::Only(None));
    let archive = firmware
        .named()
        .archive
        .as_deref()
        .or(found.placed().next())
        .and_then(|path| files.open_raw(path).ok());
    let mut missing = None;
    match archive.as_deref().map(Archive::parse) {
        Some(Ok(archive))
            if archive.dex_files().first().is_some_and(|dex| dex.checksum() != source_checksum) =>
        {
            return judged(Usage::Ignored, "its archive has another DEX".to_owned());
        }
        Some(Ok(_)) => {}
        _ => missing = Some("its APK or JAR".to_owned()),
    }
    for dependency in dependencies {
        let location = lossy(dependency.path());
        let found = on_device(files, folder_of(input.path()), &location);
        let file = found.placed().next().and_then(|path| files.open(path).ok());
        match file.as_deref().and_then(|file| DalvikOdex::parse(file).ok()) {
            Some(own) if own.dex().signature() == dependency.signature() => {}
            Some(_) => {
                return judged(
                    Usage::Ignored,
                    format!("it was optimised against another {location}"),
                );
            }
            None => missing = missing.or(Some(location.into_owned())),
        }
    }
    missing.map_or((Usage::Used, None), |missing| {
        judged(Usage::Unknown, format!("{missing} is not at hand"))
    })
}

/// Makes the checks with the archive that was named, or else with the one where Android puts it.
fn with_archive(
    firmware: &Firmware,
    input: &Input,
    verify: impl Fn(Option<&Archive<'_>>) -> Vec<oattool_reader::app::Check>,
) -> Result<Vec<Check>> {
    let files = firmware.files();
    if let Some(path) = &firmware.named().archive {
        let bytes = files.open_raw(path).about(path)?;
        let checks = verify(Some(&Archive::parse(&bytes).about(path)?));
        return Ok(all_from(&checks));
    }
    let found = archives(files, input.path(), Claim::Only(None));
    let missing = match found.placed().next() {
        None => Check::unchecked(CheckKind::Archive, "its APK or JAR is not at hand")
            .advising(Advice::NameArchive),
        Some(path) => match files.open_raw(path).as_deref().map(Archive::parse) {
            Ok(Ok(archive)) if !archive.dex_files().is_empty() => {
                return Ok(all_from(&verify(Some(&archive))));
            }
            _ => Check::unchecked(
                CheckKind::Archive,
                format!("{} has no DEX to compare", path.display()),
            ),
        },
    };
    let mut checks = all_from(&verify(None));
    checks.push(missing);
    Ok(checks)
}
