//! Finding the files that go with an OAT file, where Android puts them.

use std::fs;
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result};

use super::apex::{self, ApexPath, Place};
use super::input::Input;
use super::paths::{absolute, folder_of, relative_like, sibling};
use crate::print;

/// An APK lies at most this many folders above its OAT file: `App/App.apk`, `App/oat/arm/App.odex`.
const NEAR_FOLDERS: usize = 3;
/// The root of a dump is looked for this many folders above a file.
const ROOT_FOLDERS: usize = 8;
/// No real path on a device has more parts.
const MOST_PATH_PARTS: usize = 64;

/// What a search for a companion found.
pub(crate) enum Found {
    File(PathBuf, Input),
    /// With what stands in its place, if anything does.
    Nothing(Option<String>),
}

/// The VDEX of the OAT file at `oat`: `named`, or beside it, or one folder up.
pub(crate) fn vdex(oat: &Path, named: Option<&Path>) -> Result<Found> {
    if let Some(path) = named {
        return Ok(Found::File(path.to_owned(), open(path)?));
    }
    let mut places = vec![sibling(oat, "vdex")];
    // A copy of a boot file's link that is no link still stands for the file one folder up.
    if let (Some(above), Some(name)) = (absolute(folder_of(oat)).parent(), places[0].file_name()) {
        places.push(relative_like(above.join(name), oat));
    }
    first_of(&places)
}

/// The .art image beside the OAT file at `oat`.
pub(crate) fn image(oat: &Path) -> Result<Found> {
    first_of(&[sibling(oat, "art")])
}

fn open(path: &Path) -> Result<Input> {
    Input::open(path).with_context(|| path.display().to_string())
}

/// The first of `places` that holds a real file, plain or compressed.
fn first_of(places: &[PathBuf]) -> Result<Found> {
    let mut stand_in = None;
    for place in places {
        for path in ["", "gz", "xz"].map(|extension| place.with_added_extension(extension)) {
            if fs::symlink_metadata(&path).is_err() {
                continue;
            }
            if !path.is_file() {
                stand_in = Some(format!("{} is a dangling link", path.display()));
                continue;
            }
            let input = open(&path)?;
            if !input.is_stand_in() {
                return Ok(Found::File(path, input));
            }
            stand_in = Some(format!("{} is {}", path.display(), input.kind()));
        }
    }
    Ok(Found::Nothing(stand_in))
}

/// The existing files that may be the APK or JAR of the OAT or VDEX file at `compiled`, the likeliest
/// first. `location` is its path on the device, or as much of that as is known.
pub(crate) fn archives(compiled: &Path, location: &str) -> Vec<PathBuf> {
    let is_name = |part: &Component<'_>| matches!(part, Component::Normal(_));
    let parts: Vec<Component<'_>> =
        Path::new(location).components().filter(is_name).take(MOST_PATH_PARTS).collect();

    let stem = sibling(compiled, "");
    let stem = stem.file_name().unwrap_or_default().to_string_lossy();
    let stem = stem.strip_prefix("boot-").unwrap_or(&stem);
    let mut names: Vec<PathBuf> =
        parts.last().map(|name| PathBuf::from(name.as_os_str())).into_iter().collect();
    names.extend([format!("{stem}.apk"), format!("{stem}.jar")].map(PathBuf::from));
    // A dump's root stands for `/` or for one partition.
    let from_root: [PathBuf; 2] = [0, 1].map(|skipped| parts.iter().skip(skipped).collect());

    let (folder, mut found) = (absolute(folder_of(compiled)), Vec::new());
    for (levels, paths) in [(NEAR_FOLDERS, &names[..]), (ROOT_FOLDERS, &from_root[..])] {
        for ancestor in folder.ancestors().take(levels) {
            for path in paths.iter().map(|path| ancestor.join(path)).filter(|path| path.is_file()) {
                let path = relative_like(path, compiled);
                if !found.contains(&path) {
                    found.push(path);
                }
            }
        }
    }
    found
}

/// The file that the user named. It may lie in an APEX package, and be named as `info` prints it.
pub(crate) fn open_named(path: &Path) -> Result<Input> {
    let opened = match apex::split_name(path) {
        Some((package, file)) => apex::unpack(package, file)
            .and_then(|found| found.context("the package has no such file")),
        None => Input::open_raw(path),
    };
    opened.with_context(|| path.display().to_string())
}

/// What a search in the modules of a dump found.
#[derive(Default)]
pub(crate) struct InApex {
    /// The name for messages and the contents of each file that may be it, the likeliest first.
    pub(crate) files: Vec<(String, Input)>,
    /// Why a package that may have it could not be read.
    pub(crate) problem: Option<String>,
}

/// Looks for the file that the device has at `location`, if that is under `/apex`. The dump is the
/// one that `folder` lies in, or is the root of.
pub(crate) fn in_apex(folder: &Path, location: &str) -> InApex {
    let mut found = InApex::default();
    let Some(wanted) = ApexPath::parse(location) else { return found };
    for root in absolute(folder).ancestors().take(ROOT_FOLDERS) {
        let places = wanted.places(root);
        let is_dump = !places.is_empty();
        for place in places {
            let opened = match place {
                Place::File(path) => {
                    let name = print::path(&relative_like(path.clone(), folder)).into_owned();
                    Input::open_raw(&path).map(|input| Some((name, input)))
                }
                Place::Package(path) => {
                    let path = relative_like(path, folder);
                    let named = |input| (wanted.name_in(&path), input);
                    wanted.unpack(&path).map(|found| found.map(named))
                }
            };
            match opened {
                Ok(file) => found.files.extend(file),
                Err(error) => found.problem = Some(print::causes(&error)),
            }
        }
        // A folder further up would have the same modules again, or another dump's.
        if is_dump {
            break;
        }
    }
    found
}
