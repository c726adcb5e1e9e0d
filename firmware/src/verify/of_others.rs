//! The checks of a VDEX by itself, and of a Dalvik ODEX.

use oattool_reader::app::{CheckKind, verify_dalvik_odex, verify_vdex};
use oattool_reader::{Archive, Extraction, Vdex};

use super::check::{Check, Verification, all_from};
use crate::files::Input;
use crate::firmware::Firmware;
use crate::places::{Claim, archives};
use crate::report::{Advice, Context, Result};

pub(super) fn vdex(firmware: &Firmware, input: &Input) -> Result<Verification> {
    let vdex = Vdex::parse(input)?;
    with_archive(firmware, input, |archive| verify_vdex(&vdex, archive))
}

pub(super) fn dalvik_odex(firmware: &Firmware, input: &Input) -> Result<Verification> {
    let class_path =
        firmware.class_paths().select(input.path(), &Extraction::of_dalvik_odex(input));
    with_archive(firmware, input, |archive| verify_dalvik_odex(input, archive, class_path.as_ref()))
}

/// Makes the checks with the archive that was named, or else with the one where Android puts it.
fn with_archive(
    firmware: &Firmware,
    input: &Input,
    verify: impl Fn(Option<&Archive<'_>>) -> Vec<oattool_reader::app::Check>,
) -> Result<Verification> {
    let files = firmware.files();
    if let Some(path) = &firmware.named().archive {
        let bytes = files.open_raw(path).about(path)?;
        let checks = verify(Some(&Archive::parse(&bytes).about(path)?));
        return Ok(Verification::of(all_from(&checks)));
    }
    let found = archives(files, input.path(), Claim::Only(None));
    let missing = match found.placed().next() {
        None => Check::unchecked(CheckKind::Archive, "its APK or JAR is not at hand")
            .advising(Advice::NameArchive),
        Some(path) => match files.open_raw(path).as_deref().map(Archive::parse) {
            Ok(Ok(archive)) if !archive.dex_files().is_empty() => {
                return Ok(Verification::of(all_from(&verify(Some(&archive)))));
            }
            _ => Check::unchecked(
                CheckKind::Archive,
                format!("{} has no DEX to compare", path.display()),
            ),
        },
    };
    let mut checks = all_from(&verify(None));
    checks.push(missing);
    Ok(Verification::of(checks))
}
