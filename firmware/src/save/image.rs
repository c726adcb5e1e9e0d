//! Staging the image that goes with an edited OAT file.

use std::io::Write;
use std::path::{Path, PathBuf};

use oattool_writer::{Output, WarningKind, image};

use super::options::{Destination, SaveOptions};
use crate::app::OwnedApp;
use crate::files::paths::sibling;
use crate::files::{Files, Input};
use crate::output::{Existing, Staged, check_target, refuse_input, stage};
use crate::report::{Result, Warning, bail};

const MAPS_MOVE: &str = "this would move the GC maps that the boot image points at";

/// Stages the image that goes with `output`, if there is one to write, and adds to `warnings` what the
/// edit does not reach. An image that is in the way is an error only if the OAT file needs the new one.
pub(super) fn stage_image(
    app: &OwnedApp,
    output: &Output<'_>,
    options: &SaveOptions,
    warnings: &mut Vec<Warning>,
) -> Result<Option<Staged>> {
    let files = app.firmware().files();
    let first_boot_image = files.open(&app.path().with_file_name("boot.art")).ok();
    let update = image::update(app.view(), output, first_boot_image.as_deref());
    warnings.extend(update.typed_warnings().map(Warning::of_edit));
    if update.is_required()
        && let Some(obstacle) = update.obstacle()
    {
        bail!(NoRoom, "{MAPS_MOVE}, and it cannot follow: {obstacle}");
    }
    let (Some(new), Some(old)) = (update.image(), app.image().and_then(|it| it.ok()?.file()))
    else {
        return Ok(None);
    };
    let (target, choice): (PathBuf, _) = match &options.destination {
        Destination::Out(out) => {
            let target = sibling(out, "art");
            let choice = choose_beside(files, (out, &target), old, options.overwrite);
            (target, choice)
        }
        Destination::InPlace => (old.path().to_owned(), choose_in_place(old)),
        Destination::Nowhere => return Ok(None),
    };
    let is_there = new == &**old && files.real_path(&target) == files.real_path(old.path());
    match choice {
        _ if is_there => Ok(None),
        Ok(existing) => stage(&target, existing, |file| file.write_all(new)).map(Some),
        Err(error) if update.is_required() => {
            Err(error.within(format_args!("{MAPS_MOVE}, and it cannot be written")))
        }
        Err(error) => {
            let message = format!("the image for the edited file was not written: {error}");
            warnings.push(Warning::new(WarningKind::StaleImage, message).advising(error.advice()));
            Ok(None)
        }
    }
}

fn choose_in_place(old: &Input) -> Result<Existing> {
    if old.compression().is_some() {
        bail!(Unsupported => WriteCopy, "{} is compressed, and output never is", old.path().display());
    }
    Ok(Existing::Update)
}

/// What to do about whatever stands at `target`, or else why it must stay.
fn choose_beside(
    files: &Files,
    (out, target): (&Path, &Path),
    old: &Input,
    overwrite: bool,
) -> Result<Existing> {
    if target == out {
        bail!(InvalidInput, "the OAT file itself is named {}", out.display());
    }
    refuse_input(files, target, &[old.path()])?;
    // A copy of the input's image can go, since the input still has its own.
    let is_spare_copy = || files.read(target).is_ok_and(|found| *found == **old);
    let existing = Existing::replace_if(overwrite || is_spare_copy());
    check_target(target, existing).map(|()| existing)
}
