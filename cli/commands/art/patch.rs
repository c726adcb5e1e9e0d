//! The step of `patch` that writes the image beside the edited OAT file.

use std::fs;
use std::io::Write;
use std::path::Path;

use anyhow::{Result, bail};
use oattool_reader::FileKind;
use oattool_writer::Output;

use crate::files::companions::{self, Found};
use crate::files::input::Input;
use crate::files::output::{self, Existing, Staged};
use crate::files::paths::sibling;
use crate::files::subject::Subject;

const MAPS_MOVE: &str = "this would move the GC maps that the boot image points at";

/// Where the edited OAT file goes.
#[derive(Clone, Copy)]
pub(crate) enum Destination<'p> {
    Out {
        path: &'p Path,
        overwrite: bool,
    },
    InPlace,
    /// A dry run.
    Nowhere,
}

/// Stages the image that goes with `output`, if there is one to write, and adds to `warnings` what the
/// edit does not reach. An image that is in the way is an error only if the OAT file needs the new one.
pub(crate) fn stage(
    subject: &Subject<'_>,
    output: &Output<'_>,
    destination: Destination<'_>,
    warnings: &mut Vec<String>,
) -> Result<Option<Staged>> {
    let app = &subject.app;
    let first_boot_image = Input::open(&subject.files.path.with_file_name("boot.art")).ok();
    let update = oattool_writer::image::update(app, output, first_boot_image.as_deref());
    warnings.extend_from_slice(update.warnings());
    if update.is_required()
        && let Some(obstacle) = update.obstacle()
    {
        bail!("{MAPS_MOVE}, and it cannot follow: {obstacle}");
    }
    let Some(new) = update.image() else { return Ok(None) };
    let Found::File(old_path, old) = &companions::image(&subject.files.path)? else {
        return Ok(None);
    };
    let (old_path, old) = (old_path.as_path(), &**old);
    let (target, choice) = match destination {
        Destination::Out { path, overwrite } => {
            let target = sibling(path, "art");
            let choice = match target == path {
                true => Err("OUT itself has that name"),
                false => choose_beside_out(&target, old_path, old, overwrite),
            };
            (target, choice)
        }
        Destination::InPlace if Input::open_raw(old_path)?.kind() == FileKind::Compressed => {
            (old_path.to_owned(), Err("it is compressed, and output never is; use -o"))
        }
        Destination::InPlace if new != old => (old_path.to_owned(), Ok(Existing::Update)),
        Destination::InPlace | Destination::Nowhere => return Ok(None),
    };
    match choice {
        Ok(existing) => output::stage(&target, existing, |file| file.write_all(new)).map(Some),
        Err(reason) if update.is_required() => {
            bail!("{MAPS_MOVE}, and it cannot be written to {}: {reason}", target.display())
        }
        Err(_) if target == old_path && new == old => Ok(None),
        Err(reason) => {
            let target = target.display();
            warnings.push(format!(
                "the image for the edited file was not written to {target}: {reason}"
            ));
            Ok(None)
        }
    }
}

/// What to do about whatever stands at `target`, or else why it must stay.
fn choose_beside_out(
    target: &Path,
    old_path: &Path,
    old: &[u8],
    overwrite: bool,
) -> Result<Existing, &'static str> {
    if fs::symlink_metadata(target).is_err() {
        return Ok(Existing::replace_if(overwrite));
    }
    if fs::metadata(target).is_ok_and(|found| !found.is_file()) {
        return Err("that is not a regular file");
    }
    // A copy of the input's image can go, since the input still has its own.
    let is_spare_copy = || {
        target.canonicalize().ok() != old_path.canonicalize().ok()
            && Input::open_raw(target).is_ok_and(|found| *found == *old)
    };
    if overwrite || is_spare_copy() {
        Ok(Existing::Replace)
    } else {
        Err("that exists; use --overwrite to replace it")
    }
}
