//! Staging an OAT file with its VDEX.

use std::path::{Path, PathBuf};

use oattool_reader::FileKind;
use oattool_rom::Kind;
use oattool_writer::Contents;

use super::options::{Destination, SaveOptions};
use crate::files::Files;
use crate::files::paths::sibling;
use crate::output::{Existing, Staged, refuse_input, stage, stage_apart_from};
use crate::places::companions;
use crate::report::{Result, bail};

/// The new contents of an input.
#[derive(Clone, Copy)]
pub(crate) struct Edited<'e> {
    pub(crate) source: &'e Path,
    pub(crate) contents: &'e Contents<'e>,
}

/// Stages the `main` file, and its `vdex` if that has changed. A dry run stages nothing.
pub(crate) fn stage_pair(
    files: &Files,
    (main, vdex): (Edited<'_>, Option<Edited<'_>>),
    inputs: &[&Path],
    options: &SaveOptions,
) -> Result<Vec<Staged>> {
    match &options.destination {
        Destination::Out(out) => {
            let contents = (main.contents, vdex.map(|vdex| vdex.contents));
            stage_beside(files, out, contents, inputs, options.existing())
        }
        Destination::InPlace => {
            let vdex = vdex.map(|vdex| stage_own_vdex(files, main.source, vdex));
            [stage_in_place(files, main)].into_iter().chain(vdex).collect()
        }
        Destination::Nowhere => Ok(Vec::new()),
    }
}

/// Stages `main` for `out`, and a VDEX for beside it. Neither may be one of the `inputs`.
pub(crate) fn stage_beside(
    files: &Files,
    out: &Path,
    (main, vdex): (&Contents<'_>, Option<&Contents<'_>>),
    inputs: &[&Path],
    existing: Existing,
) -> Result<Vec<Staged>> {
    let beside = sibling(out, "vdex");
    if vdex.is_some() && beside == out {
        let out = out.display();
        bail!(
            InvalidInput,
            "{out} would be both the OAT file and its VDEX; give it another extension"
        );
    }
    let mut staged = Vec::new();
    for (path, contents) in [(out, main)].into_iter().chain(vdex.map(|vdex| (&*beside, vdex))) {
        refuse_input(files, path, inputs)?;
        staged.push(stage(path, existing, |file| contents.write_seeking(file))?);
    }
    Ok(staged)
}

/// A VDEX that other OAT files use too must not change under them, so the one at `oat` gets its own.
fn stage_own_vdex(files: &Files, oat: &Path, vdex: Edited<'_>) -> Result<Staged> {
    let shared = files.real_path(vdex.source);
    let uses_it = |other: &PathBuf| match companions::vdex(files, other, None) {
        Ok(found) => found.file().is_some_and(|it| files.real_path(it.path()) == shared),
        Err(_) => false,
    };
    let Some(other) = companions::other_copies(files, oat).into_iter().find(uses_it) else {
        return stage_in_place(files, vdex);
    };
    let own = sibling(oat, "vdex");
    if files.own_kind(&own) == Some(Kind::File) && files.real_path(&own) == shared {
        bail!(Unsupported => WriteCopy, "{} uses {} too, and would break", other.display(), own.display());
    }
    stage_apart_from(&shared, &own, |file| vdex.contents.write_seeking(file))
}

fn stage_in_place(files: &Files, Edited { source, contents }: Edited<'_>) -> Result<Staged> {
    let path = source.display();
    if !files.is_on_disk(source) {
        bail!(Unsupported => WriteCopy, "{path} is no file of its own, and cannot be changed");
    }
    let kind = files.open_raw(source)?.kind();
    if !matches!(kind, FileKind::Oat | FileKind::Vdex) {
        bail!(Unsupported => WriteCopy, "{path} is {kind}, and output never is");
    }
    stage(source, Existing::Update, |file| contents.write_seeking(file))
}
