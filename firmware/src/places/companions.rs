//! Finding the VDEX and the image of an OAT file, and the OAT file of those.

use std::path::{Path, PathBuf};

use crate::files::paths::{
    folder_of, has_extension, isa_of, plain_and_packed, relative_like, sibling,
};
use crate::files::{Files, Input};
use crate::report::{Context, Result};

/// What a search for a companion found.
pub(crate) enum Found {
    File(Input),
    /// With what stands in its place, if anything does.
    Nothing(Option<String>),
}

impl Found {
    pub(crate) fn file(&self) -> Option<&Input> {
        match self {
            Self::File(input) => Some(input),
            Self::Nothing(_) => None,
        }
    }

    /// What stands in the place of an absent file, such as a Git LFS pointer.
    pub(crate) fn stand_in(&self) -> Option<&str> {
        match self {
            Self::File(_) => None,
            Self::Nothing(stand_in) => stand_in.as_deref(),
        }
    }
}

/// The VDEX of the OAT file at `oat`: `named`, or beside it, or one folder up.
pub(crate) fn vdex(files: &Files, oat: &Path, named: Option<&Path>) -> Result<Found> {
    if let Some(path) = named {
        return files.open(path).about(path).map(Found::File);
    }
    if has_extension(oat, &["sdm"]) {
        return first_of(files, &[sibling(oat, "dm")]);
    }
    let mut places = vec![sibling(oat, "vdex")];
    // A copy of a boot file's link that is no link still stands for the file one folder up.
    if let (Some(above), Some(name)) =
        (files.climbable(folder_of(oat)).parent(), places[0].file_name())
    {
        places.push(relative_like(above.join(name), oat));
    }
    first_of(files, &places)
}

/// The .art image beside the OAT file at `oat`.
pub(crate) fn image(files: &Files, oat: &Path) -> Result<Found> {
    let place = if has_extension(oat, &["sdm"]) {
        oattool_rom::inside(oat).join("primary.art")
    } else {
        sibling(oat, "art")
    };
    first_of(files, &[place])
}

/// The files beside a VDEX or an image that may be its OAT file.
pub(crate) fn oat_files(files: &Files, companion: &Path) -> Vec<PathBuf> {
    // In a dalvik-cache, the OAT file is named like a DEX.
    let places = ["odex", "oat", "dex"].map(|extension| sibling(companion, extension));
    let paths = places.iter().flat_map(|place| plain_and_packed(place));
    paths.filter_map(|path| files.find_file(&path)).collect()
}

/// The same app as the OAT file at `oat`, compiled for other instruction sets.
pub(crate) fn other_copies(files: &Files, oat: &Path) -> Vec<PathBuf> {
    let own_folder = files.climbable(folder_of(oat));
    let Some((above, name)) =
        own_folder.parent().zip(oat.file_name()).filter(|_| isa_of(&own_folder).is_some())
    else {
        return Vec::new();
    };
    let folders = files
        .entries(above)
        .into_iter()
        .filter(|it| isa_of(it.path()).is_some() && it.path() != own_folder);
    folders
        .filter_map(|folder| files.find_file(&folder.path().join(name)))
        .map(|path| relative_like(path, oat))
        .collect()
}

/// The first of `places` that holds a real file, plain or compressed.
fn first_of(files: &Files, places: &[PathBuf]) -> Result<Found> {
    let mut stand_in = None;
    let paths = places.iter().flat_map(|place| plain_and_packed(place));
    for path in paths.filter_map(|path| files.find(&path)) {
        if !files.is_file(&path) {
            stand_in = Some(format!("{} is a dangling link", path.display()));
            continue;
        }
        let input = files.open(&path).about(&path)?;
        if !input.is_stand_in() {
            return Ok(Found::File(input));
        }
        stand_in = Some(format!("{} is {}", path.display(), input.kind()));
    }
    Ok(Found::Nothing(stand_in))
}
