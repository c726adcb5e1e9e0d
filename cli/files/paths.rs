//! Working with paths, without opening anything.

use std::path::{Component, Path, PathBuf};

/// `path` without a `.gz` or `.xz` that ends it.
pub(crate) fn unpacked_name(path: &Path) -> PathBuf {
    match path.extension().is_some_and(|extension| extension == "gz" || extension == "xz") {
        true => path.with_extension(""),
        false => path.to_owned(),
    }
}

/// The file beside `path` that differs in its extension alone.
pub(crate) fn sibling(path: &Path, extension: &str) -> PathBuf {
    unpacked_name(path).with_extension(extension)
}

/// The folder that `path` is in; `.` for a bare name.
pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// `folder` in a form whose parents can be walked. Links stay, unless `..` needs them resolved.
pub(crate) fn absolute(folder: &Path) -> PathBuf {
    let has_dots = folder.components().any(|part| part == Component::ParentDir);
    let resolved = if has_dots { folder.canonicalize() } else { std::path::absolute(folder) };
    resolved.unwrap_or_else(|_| folder.to_owned())
}

/// `path` relative to the working folder, if the user gave `model` so and it lies below.
pub(crate) fn relative_like(path: PathBuf, model: &Path) -> PathBuf {
    let here = model.is_relative().then(std::env::current_dir).and_then(Result::ok);
    here.and_then(|here| path.strip_prefix(here).ok().map(Path::to_owned)).unwrap_or(path)
}
