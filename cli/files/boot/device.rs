//! The device that `--boot`, `--match-boot` or `--like` stands for.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use oattool_reader::app::Verdict;
use oattool_reader::boot::{BootImage, Device};
use oattool_reader::{ErrorKind, Isa, Oat};

use super::loaded::Loaded;
use super::places::{apps_around, boot_files_with, folders_under, isa_of};
use crate::files::input::Input;
use crate::files::paths::{folder_of, relative_like};
use crate::print;

/// A device runs an app with 64 bits unless the app has only 32-bit libraries.
const BY_PREFERENCE: [Isa; 7] =
    [Isa::Arm64, Isa::X86_64, Isa::Riscv64, Isa::Mips64, Isa::Arm, Isa::X86, Isa::Mips];
/// So many apps of a firmware are asked what they state. It is enough to outvote the odd ones.
const MOST_APPS: usize = 9;

/// The device that uses the OAT file at `path`.
pub(crate) fn device_like(path: &Path) -> Result<Device> {
    let read = || -> Result<Device> {
        let input = Input::open(path)?;
        let oat = Oat::parse(&input)?;
        if oat.is_boot() {
            bail!("it is a boot file; name it with --boot");
        }
        Ok(Device::like(&oat)?)
    };
    read().with_context(|| path.display().to_string())
}

/// The device that has the boot file or the firmware at `path`. `isa` chooses among its boot images.
pub(crate) fn device_of(path: &Path, isa: Option<Isa>) -> Result<Device> {
    let read = || -> Result<Device> {
        let mut loaded = if path.is_dir() { in_folder(path, isa) } else { with_file(path)? };
        let apps = apps_around(&loaded.folder);
        if loaded.image.is_empty() && apps.is_empty() {
            bail!("it has no boot.art or boot.oat, and is no firmware with compiled apps");
        }
        let isa = isa_of(&loaded.folder).or(isa).or_else(|| {
            let has_apps = |isa: &Isa| apps.iter().any(|app| isa_of(folder_of(app)) == Some(*isa));
            BY_PREFERENCE.into_iter().find(has_apps)
        });
        add_apps(&mut loaded, apps, isa, path);
        match loaded.image.device() {
            Err(error) if error.kind() == ErrorKind::MissingCompanion => {
                bail!("{error}; `build --like` takes the values from any app of the device instead")
            }
            device => Ok(device?),
        }
    };
    read().with_context(|| path.display().to_string())
}

fn in_folder(folder: &Path, isa: Option<Isa>) -> Loaded {
    let choices = isa.as_ref().map_or(&BY_PREFERENCE[..], std::slice::from_ref);
    let found = choices.iter().find_map(|&isa| Loaded::in_first_of(&folders_under(folder, isa)));
    found.unwrap_or_else(|| Loaded::empty(folder))
}

fn with_file(file: &Path) -> Result<Loaded> {
    // Unlike those beside it, the file that was named must be a boot file.
    BootImage::new().add(&print::path(file), &Input::open(file)?)?;
    Ok(Loaded::of(&boot_files_with(file)).unwrap_or_else(|| Loaded::empty(folder_of(file))))
}

/// Adds the first of `apps` that are for `isa`, and that ART would not refuse. `named` is what the user
/// wrote, for messages to be like it.
fn add_apps(loaded: &mut Loaded, mut apps: Vec<PathBuf>, isa: Option<Isa>, named: &Path) {
    apps.retain(|app| isa_of(folder_of(app)).is_none_or(|own| Some(own) == isa));
    for path in apps.into_iter().take(MOST_APPS) {
        let Ok(input) = Input::open(&path) else { continue };
        let Ok(app) = Oat::parse(&input) else { continue };
        if !matches!(loaded.check(&app), Verdict::Failed(_)) {
            let _ = loaded.image.add_app(&print::path(&relative_like(path, named)), &app);
        }
    }
}
