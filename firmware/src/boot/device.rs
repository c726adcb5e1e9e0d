//! The device that a firmware, a boot file or an app stands for.

use std::path::{Path, PathBuf};

use oattool_reader::app::Verdict;
use oattool_reader::boot::{BootImage, Device};
use oattool_reader::{ErrorKind, Isa, Oat};

use super::loaded::Loaded;
use super::places::{boot_files_with, folders_under};
use crate::files::Files;
use crate::files::paths::{folder_of, isa_of, relative_like};
use crate::places::{Tree, compiled_apps, sdk_level};
use crate::report::{Advice, Error, Result, bail};

/// A device runs an app with 64 bits unless the app has only 32-bit libraries.
const BY_PREFERENCE: [Isa; 7] =
    [Isa::Arm64, Isa::X86_64, Isa::Riscv64, Isa::Mips64, Isa::Arm, Isa::X86, Isa::Mips];
/// So many apps of a firmware are asked what they state. It is enough to outvote the odd ones.
const MOST_APPS: usize = 9;

/// The device that uses the OAT file at `path`.
pub(crate) fn device_like(files: &Files, path: &Path) -> Result<Device> {
    let input = files.open(path)?;
    let oat = Oat::parse(&input)?;
    if oat.is_boot() {
        bail!(InvalidInput => UseAsBootFile, "it is a boot file");
    }
    Ok(Device::like(&oat)?)
}

/// The device that has the boot file or the firmware at `path`. `isa` chooses among its boot images.
pub(crate) fn device_of(files: &Files, path: &Path, isa: Option<Isa>) -> Result<Device> {
    let is_folder = files.is_folder(path);
    let mut loaded = if is_folder { in_folder(files, path, isa) } else { with_file(files, path)? };
    let mut apps = compiled_apps(files, &Tree::around(files, &loaded.folder));
    if loaded.image.is_empty() && apps.is_empty() {
        bail!(NotFound, "it has no boot.art or boot.oat, and is no firmware with compiled apps");
    }
    let isa = loaded.isa().or(isa).or_else(|| {
        let has_apps = |isa: &Isa| apps.iter().any(|app| isa_of(folder_of(app)) == Some(*isa));
        BY_PREFERENCE.into_iter().find(has_apps)
    });
    apps.retain(|app| isa_of(folder_of(app)).is_none_or(|own| Some(own) == isa));
    add_apps(files, &mut loaded, apps, path);
    let device = loaded.image.device().map_err(|error| {
        let advice = (error.kind() == ErrorKind::MissingCompanion).then_some(Advice::UseAnyApp);
        Error::from(error).advising(advice)
    })?;
    Ok(sdk_level(files, &loaded.folder).into_iter().fold(device, Device::with_sdk_level))
}

fn in_folder(files: &Files, folder: &Path, isa: Option<Isa>) -> Loaded {
    let choices = isa.as_ref().map_or(&BY_PREFERENCE[..], std::slice::from_ref);
    let load = |&isa: &Isa| Loaded::in_first_of(files, &folders_under(files, folder, isa));
    choices.iter().find_map(load).unwrap_or_else(|| Loaded::empty(files, folder))
}

fn with_file(files: &Files, file: &Path) -> Result<Loaded> {
    // Unlike those beside it, the file that was named must be a boot file.
    BootImage::new().add(&file.to_string_lossy(), &files.open(file)?)?;
    let loaded = Loaded::of(files, &boot_files_with(files, file));
    Ok(loaded.unwrap_or_else(|| Loaded::empty(files, folder_of(file))))
}

/// Adds the first of `apps` that ART would not refuse. `named` is what the user wrote, for messages
/// to be like it.
fn add_apps(files: &Files, loaded: &mut Loaded, apps: Vec<PathBuf>, named: &Path) {
    for path in apps.into_iter().take(MOST_APPS) {
        let Ok(input) = files.open(&path) else { continue };
        let Ok(app) = Oat::parse(&input) else { continue };
        if !matches!(loaded.check(&app), Verdict::Failed(_)) {
            let _ = loaded.image.add_app(&relative_like(path, named).to_string_lossy(), &app);
        }
    }
}
