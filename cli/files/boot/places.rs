//! Where a firmware keeps its boot files and its apps.

use std::path::{Path, PathBuf};

use oattool_reader::Isa;

use crate::files::class_path::{Tree, files_in};
use crate::files::paths::{absolute, folder_of, sibling, unpacked_name};

/// The root of a firmware is looked for this many folders above a file.
const ROOT_FOLDERS: usize = 8;
/// From `priv-app` down to `Name/oat/arm`.
const APP_DEPTH: usize = 3;

/// Whether `path` is named like `boot.art`, `boot-ext.oat` or `system@framework@boot.oat.xz`.
fn is_named_as_boot_file(path: &Path) -> bool {
    let path = unpacked_name(path);
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let stem = stem.rsplit('@').next().unwrap_or_default();
    path.extension().is_some_and(|extension| extension == "art" || extension == "oat")
        && (stem == "boot" || stem.starts_with("boot-"))
}

/// The boot files in `folder`.
pub(super) fn boot_files_in(folder: &Path) -> Vec<PathBuf> {
    files_in(folder, 0).into_iter().filter(|path| is_named_as_boot_file(path)).collect()
}

/// `file`, and those beside it that are of the same boot image.
pub(super) fn boot_files_with(file: &Path) -> Vec<PathBuf> {
    let mut others = match is_named_as_boot_file(file) {
        true => boot_files_in(folder_of(file)),
        false => vec![sibling(file, "art"), sibling(file, "oat")],
    };
    others.retain(|other| other.file_name() != file.file_name());
    others.insert(0, file.to_owned());
    others
}

/// The folders that may have the boot files for `isa`, the likeliest first, if the user named `folder`:
/// a firmware, or any folder on the way down to them.
pub(super) fn folders_under(folder: &Path, isa: Isa) -> Vec<PathBuf> {
    let Tree { framework, cache } = Tree::at(folder);
    with_isa([Some(folder.to_owned()), framework, cache].into_iter().flatten(), isa)
}

/// The same for the firmware that the compiled `file` is in.
pub(super) fn folders_around(file: &Path, isa: Isa) -> Vec<PathBuf> {
    let folder = absolute(folder_of(file));
    let is_cached = file.file_name().is_some_and(|name| name.as_encoded_bytes().contains(&b'@'));
    let mut folders = Vec::from_iter(is_cached.then(|| folder.clone()));
    // The nearest framework folder may be that of `product` or `vendor`, which has no boot files.
    for root in folder.ancestors().take(ROOT_FOLDERS) {
        let Tree { framework, cache } = Tree::at(root);
        // A device compiles against its own copy of the boot image, which it may have moved or made anew.
        let data = cache.as_deref().and_then(Path::parent);
        let is_in_data = data.is_some_and(|data| folder.starts_with(data));
        let in_order = if is_in_data { [cache, framework] } else { [framework, cache] };
        folders.extend(in_order.into_iter().flatten());
    }
    with_isa(folders.into_iter(), isa)
}

/// Android 4.4 has no folder for each instruction set.
fn with_isa(folders: impl Iterator<Item = PathBuf>, isa: Isa) -> Vec<PathBuf> {
    folders.flat_map(|folder| [folder.join(isa.name()), folder]).collect()
}

/// The instruction set that `folder` is named after.
pub(super) fn isa_of(folder: &Path) -> Option<Isa> {
    absolute(folder).file_name()?.to_str()?.parse().ok()
}

/// The compiled apps of the firmware that `folder` is in. Its libraries come last, as some of them are
/// compiled against a part of the class path only.
pub(super) fn apps_around(folder: &Path) -> Vec<PathBuf> {
    let Some(framework) = Tree::around(&absolute(folder)).framework else { return Vec::new() };
    let mut files = Vec::new();
    for name in ["priv-app", "app", "framework"] {
        files.extend(files_in(&framework.with_file_name(name), APP_DEPTH));
    }
    files.retain(|path| {
        unpacked_name(path).extension().is_some_and(|extension| extension == "odex")
    });
    files
}
