//! Working with paths, without opening anything.

use std::path::{Path, PathBuf};

use oattool_reader::Isa;
use oattool_reader::internal::{FileName, PACKED_EXTENSIONS};

/// The extension of a backup. A search of a folder passes over those.
pub(crate) const BACKUP_EXTENSION: &str = "orig";

/// What `ask` makes of the name of `path`.
pub(crate) fn by_name<T>(path: &Path, ask: impl FnOnce(FileName<'_>) -> T) -> T {
    ask(FileName::of(&path.file_name().unwrap_or_default().to_string_lossy()))
}

/// Whether `path` has one of these `extensions`, plain or compressed.
pub(crate) fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    by_name(path, |name| name.has_extension(extensions))
}

/// Whether `path` is named like an APK or JAR.
pub(crate) fn has_archive_name(path: &Path) -> bool {
    by_name(path, |name| name.has_extension(&["apk", "jar"]) && !name.is_packed())
}

/// Whether `path` is named like a part of a boot image. An app may be called `boot-helper`, too.
pub(crate) fn is_boot_file(path: &Path) -> bool {
    let is_of_app =
        || absolute(folder_of(path)).parent().is_some_and(|above| above.ends_with("oat"));
    by_name(path, |name| name.is_boot()) && !is_of_app()
}

/// `path` without a `.gz` or `.xz` that ends it.
pub(crate) fn unpacked_name(path: &Path) -> PathBuf {
    if by_name(path, |name| name.is_packed()) { path.with_extension("") } else { path.to_owned() }
}

/// `path`, and the names that it would have compressed.
pub(crate) fn plain_and_packed(path: &Path) -> impl Iterator<Item = PathBuf> {
    [""].into_iter().chain(PACKED_EXTENSIONS).map(|extension| path.with_added_extension(extension))
}

/// The file beside `path` that differs in its extension alone.
pub(crate) fn sibling(path: &Path, extension: &str) -> PathBuf {
    match has_extension(path, &["sdm"]) {
        // `base.arm64.sdm` goes with `base.dm` and `base.apk`.
        true => path.with_extension("").with_extension(extension),
        false => unpacked_name(path).with_extension(extension),
    }
}

/// The folder that `path` is in; `.` for a bare name.
pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The instruction set that `folder` is named after, as `arm64` is.
pub(crate) fn isa_of(folder: &Path) -> Option<Isa> {
    folder.file_name()?.to_str()?.parse().ok()
}

/// `path` from the root. Links and `..` stay.
pub(crate) fn absolute(path: &Path) -> PathBuf {
    std::path::absolute(path).unwrap_or_else(|_| path.to_owned())
}

/// `path` relative to the working folder, if the user gave `model` so and it lies below.
pub(crate) fn relative_like(path: PathBuf, model: &Path) -> PathBuf {
    let here = model.is_relative().then(std::env::current_dir).and_then(Result::ok);
    here.and_then(|here| path.strip_prefix(here).ok().map(Path::to_owned)).unwrap_or(path)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_app_named_like_a_boot_file_is_none() {
        assert!(is_boot_file(Path::new("/f/arm/boot-helper.vdex")));
        assert!(!is_boot_file(Path::new("/f/oat/arm/boot-helper.vdex")));
    }
}
