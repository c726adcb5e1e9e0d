//! Where a firmware keeps its boot files and its apps.

use std::path::{Path, PathBuf};

use oattool_reader::Isa;

use crate::files::Files;
use crate::files::paths::{by_name, folder_of, sibling};
use crate::places::{Tree, roots_above};

/// Whether `path` is named like `boot.art`, `boot-ext.oat` or `system@framework@boot.oat.xz`.
fn is_image_or_oat(path: &Path) -> bool {
    by_name(path, |name| name.is_boot() && !name.has_extension(&["vdex"]))
}

/// The boot files in `folder`.
pub(super) fn boot_files_in(files: &Files, folder: &Path) -> Vec<PathBuf> {
    files.files_in(folder, 0).into_iter().filter(|path| is_image_or_oat(path)).collect()
}

/// `file`, and those beside it that are of the same boot image.
pub(super) fn boot_files_with(files: &Files, file: &Path) -> Vec<PathBuf> {
    let mut others = match is_image_or_oat(file) {
        true => boot_files_in(files, folder_of(file)),
        false => vec![sibling(file, "art"), sibling(file, "oat")],
    };
    others.retain(|other| other.file_name() != file.file_name());
    others.insert(0, file.to_owned());
    others
}

/// The folders that may have the boot files for `isa`, the likeliest first, if the user named `folder`:
/// a firmware, or any folder on the way down to them.
pub(super) fn folders_under(files: &Files, folder: &Path, isa: Isa) -> Vec<PathBuf> {
    let Tree { framework, cache } = Tree::at(files, folder);
    with_isa([Some(folder.to_owned()), framework, cache].into_iter().flatten(), isa)
}

/// The same for the firmware that the compiled `file` is in.
pub(super) fn folders_around(files: &Files, file: &Path, isa: Isa) -> Vec<PathBuf> {
    let folder = files.climbable(folder_of(file));
    let mut folders =
        Vec::from_iter(by_name(file, |name| name.is_cached()).then(|| folder.clone()));
    // The nearest framework folder may be that of `product` or `vendor`, which has no boot files.
    for root in roots_above(files, &folder) {
        let Tree { framework, cache } = Tree::at(files, &root);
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
