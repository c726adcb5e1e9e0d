//! Up to Android 9, three fields of the header tie a file to its boot image.
//!
//! Follows `OatFileAssistant::GivenOatFileStatus` in ART's `runtime/oat_file_assistant.cc`, and before
//! Android 6 `ClassLinker::CheckOatFile` and `VerifyOatFileChecksums` in `runtime/class_linker.cc`.

use super::device::{BootFields, CLASS_PATH_KEY, Device, IMAGES_KEY};
use super::files::{FIRST, Files, stem_of};
use crate::base::Result;
use crate::base::error::bail;
use crate::format::rules::{BootTie, FILTER_KEY, Filter, Relocation};
use crate::oat::Oat;

/// The fields that the apps of `device` must have.
pub(super) fn wanted(files: &Files, device: &Device) -> Result<BootFields> {
    let checksum = match device.layout.rules.boot_tie {
        BootTie::AllChecksums => combined_checksum(files, device)?,
        _ => checksum_of(files, FIRST)?,
    };
    if let Some(image) = files.image(FIRST) {
        return Ok(BootFields {
            checksum,
            address: image.oat_address,
            patch_delta: image.patch_delta,
        });
    }
    let oat = files.oat(FIRST);
    Ok(BootFields {
        checksum,
        address: oat.map_or(0, |oat| oat.address),
        patch_delta: oat.and_then(|oat| oat.stated.image_patch_delta()).unwrap_or_default(),
    })
}

fn combined_checksum(files: &Files, device: &Device) -> Result<u32> {
    // Every boot file lists all the images, and so does every app.
    let paths = match files.leading_oat() {
        Some(oat) => oat.stated.list(CLASS_PATH_KEY),
        None => device.list(IMAGES_KEY),
    };
    if paths.is_empty() {
        return checksum_of(files, FIRST);
    }
    let mut combined = 0;
    for path in &paths {
        combined ^= checksum_of(files, stem_of(path))?;
    }
    Ok(combined)
}

/// The checksum of one boot file, from itself or from its image.
fn checksum_of(files: &Files, stem: &str) -> Result<u32> {
    let copy = files.image(stem).map(|image| image.oat_checksum);
    let own = files.oat(stem).map(|oat| oat.checksum);
    match (copy, own) {
        (Some(copy), Some(own)) if copy != own => {
            bail!(Damaged, "{stem}.art was made for another {stem}.oat")
        }
        (Some(checksum), _) | (_, Some(checksum)) => Ok(checksum),
        (None, None) => bail!(MissingCompanion, "neither {stem}.art nor {stem}.oat is at hand"),
    }
}

/// Fails with `Mismatch` if `app` states the checksum of another boot image.
pub(super) fn check_checksum(files: &Files, app: &Device) -> Result<()> {
    let (stated, wanted) =
        (app.boot_oat_checksum().unwrap_or_default(), wanted(files, app)?.checksum);
    if stated != wanted {
        bail!(
            Mismatch,
            "it states the boot checksum {stated:08x}, but the boot image has {wanted:08x}"
        );
    }
    Ok(())
}

/// Fails with `Mismatch` if `oat` was made for the boot image at another address, and ART cannot mend that.
pub(super) fn check_address(files: &Files, oat: &Oat<'_>, app: &Device) -> Result<()> {
    let (wanted, rules) = (wanted(files, app)?, app.layout.rules);
    let Some(stated) = app.fields.filter(|stated| *stated != wanted) else { return Ok(()) };
    let has_patches =
        oat.0.elf.sections.iter().any(|section| section.name.ends_with(b".oat_patches"));
    let is_pic = oat.key("pic") == Some(b"true");
    let has_code = rules.filter_of_file(oat.key(FILTER_KEY)) == Filter::Compiles;
    let can_move = match rules.relocation {
        Relocation::Impossible => false,
        Relocation::Patched => has_patches,
        Relocation::PatchedUnlessPic => has_patches || is_pic || !has_code,
        Relocation::Needless => true,
    };
    if can_move {
        return Ok(());
    }
    if wanted.address == 0 {
        bail!(
            MissingCompanion,
            "it needs the boot image at one address, which only boot.art tells"
        );
    }
    bail!(
        Mismatch,
        "it needs the boot file at {:#x}, moved by {}, and cannot be relocated; that is at {:#x}, \
         moved by {}",
        stated.address,
        stated.patch_delta,
        wanted.address,
        wanted.patch_delta
    )
}
