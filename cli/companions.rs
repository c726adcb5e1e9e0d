//! Finding the files that go with an OAT file, where Android puts them.

use std::ffi::OsStr;
use std::fs;
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result};
use oattool_reader::{FileKind, Record};

use crate::input::{Input, unpacked_name};
use crate::output::folder_of;
use crate::print;

pub(crate) enum Companion {
    Found(PathBuf, Input),
    /// With what stands in its place, if anything does.
    Absent(Option<String>),
}

/// The VDEX of the OAT file at `oat`: `named`, or beside it, or one folder up.
pub(crate) fn vdex(oat: &Path, named: Option<&Path>) -> Result<Companion> {
    if let Some(path) = named {
        return open(path);
    }
    let beside = sibling(oat, "vdex");
    let above = absolute(folder_of(oat))
        .parent()
        .zip(beside.file_name())
        .map(|(folder, name)| folder.join(name));
    // A copy of a boot file's link that is no link still stands for the file one folder up.
    let above = above.map(|path| relative_like(path, oat));
    first_of([Some(beside), above].into_iter().flatten())
}

/// The .art image beside the OAT file at `oat`.
pub(crate) fn image(oat: &Path) -> Result<Companion> {
    first_of([sibling(oat, "art")])
}

/// The file beside `path` that differs in its extension alone.
pub(crate) fn sibling(path: &Path, extension: &str) -> PathBuf {
    unpacked_name(path).with_extension(extension)
}

fn open(path: &Path) -> Result<Companion> {
    let input = Input::open(path).with_context(|| path.display().to_string())?;
    Ok(Companion::Found(path.to_owned(), input))
}

fn first_of(places: impl IntoIterator<Item = PathBuf>) -> Result<Companion> {
    let mut stand_in = None;
    let with_compressed =
        |path: PathBuf| ["", "gz", "xz"].map(|extension| path.with_added_extension(extension));
    for path in places
        .into_iter()
        .flat_map(with_compressed)
        .filter(|path| fs::symlink_metadata(path).is_ok())
    {
        let what = if path.is_file() {
            match open(&path)? {
                Companion::Found(_, input)
                    if matches!(
                        input.kind(),
                        FileKind::LfsPointer | FileKind::LinkAsText | FileKind::Empty
                    ) =>
                {
                    input.kind().to_string()
                }
                found => return Ok(found),
            }
        } else {
            "a dangling link".to_owned()
        };
        stand_in = Some(format!("{} is {what}", path.display()));
    }
    Ok(Companion::Absent(stand_in))
}

/// The existing files that may be the APK or JAR of `record`, the likeliest first.
pub(crate) fn archives(oat: &Path, record: &Record<'_>) -> Vec<PathBuf> {
    let location = print::lossy(record.archive_and_entry().0);
    let normal = |part: Component<'_>| {
        matches!(part, Component::Normal(_)).then(|| part.as_os_str().to_owned())
    };
    let parts: Vec<_> = Path::new(&*location).components().filter_map(normal).take(64).collect();
    let stem =
        sibling(oat, "").file_name().map(OsStr::to_string_lossy).unwrap_or_default().into_owned();
    let stem = stem.strip_prefix("boot-").unwrap_or(&stem);
    let mut near: Vec<PathBuf> = parts.last().map(PathBuf::from).into_iter().collect();
    near.extend([format!("{stem}.apk"), format!("{stem}.jar")].map(PathBuf::from));
    // A dump's root stands for `/` or for one partition.
    let from_root: Vec<PathBuf> =
        (0..2).map(|skipped| parts.iter().skip(skipped).collect()).collect();

    let folder = absolute(folder_of(oat));
    let join_all = |folder: &Path, names: &[PathBuf]| {
        names.iter().map(|name| folder.join(name)).collect::<Vec<_>>()
    };
    let places = folder.ancestors().take(3).flat_map(|folder| join_all(folder, &near));
    let places =
        places.chain(folder.ancestors().take(8).flat_map(|folder| join_all(folder, &from_root)));
    let mut found = Vec::new();
    for path in places.filter(|path| path.is_file()).map(|path| relative_like(path, oat)) {
        if !found.contains(&path) {
            found.push(path);
        }
    }
    found
}

fn absolute(folder: &Path) -> PathBuf {
    let has_dots = folder.components().any(|part| part == Component::ParentDir);
    let resolved = if has_dots { folder.canonicalize() } else { std::path::absolute(folder) };
    resolved.unwrap_or_else(|_| folder.to_owned())
}

/// `path` relative to the working folder, if the user gave `model` so and it lies below.
fn relative_like(path: PathBuf, model: &Path) -> PathBuf {
    let here = model.is_relative().then(std::env::current_dir).and_then(Result::ok);
    here.and_then(|here| path.strip_prefix(here).ok().map(Path::to_owned)).unwrap_or(path)
}
