//! Where a firmware keeps the files of its class path.

use std::fs;
use std::path::{Path, PathBuf};

/// The framework folder, seen from the root of a partition, of a device, and of some dumps.
const FRAMEWORK: [&str; 3] = ["framework", "system/framework", "system/system/framework"];
const SIDE_PARTITIONS: [&str; 5] = ["vendor", "oem", "odm", "product", "system_ext"];
/// Where a device keeps what it has compiled itself, seen from its root.
const DALVIK_CACHE: &str = "data/dalvik-cache";
/// From `vendor/app/Name/oat/arm` up to the device's root is five steps.
const MAX_STEPS_UP: usize = 7;

/// The folders of one firmware.
#[derive(Default)]
pub(crate) struct Tree {
    /// Has the boot class path and the shared libraries.
    pub(crate) framework: Option<PathBuf>,
    /// May have the compiled boot class path, among all the apps.
    pub(crate) cache: Option<PathBuf>,
}

impl Tree {
    /// The nearest firmware that `folder` is in.
    pub(crate) fn around(folder: &Path) -> Self {
        let roots = folder.ancestors().take(MAX_STEPS_UP + 1);
        let mut trees = roots.filter(|root| !is_side_partition(root)).map(Self::at);
        trees.find(|tree| tree.framework.is_some()).unwrap_or_default()
    }

    /// The firmware whose root is `root`.
    pub(crate) fn at(root: &Path) -> Self {
        let framework = FRAMEWORK.iter().map(|place| root.join(place)).find(|path| path.is_dir());
        // `root` may be that of the system partition, with the data partition beside it.
        let roots = root.ancestors().take(if framework.is_some() { 2 } else { 0 });
        let cache = roots.map(|root| root.join(DALVIK_CACHE)).find(|path| path.is_dir());
        Self { framework, cache }
    }
}

/// These have a framework folder of their own, which has only libraries.
fn is_side_partition(root: &Path) -> bool {
    SIDE_PARTITIONS.iter().any(|name| root.ends_with(name))
}

/// The folder of the vendor's shared libraries, given the system's framework folder.
pub(super) fn vendor_framework(framework: &Path) -> Option<PathBuf> {
    let roots = framework.ancestors().skip(1).take(2);
    roots.map(|root| root.join("vendor/framework")).find(|path| path.is_dir())
}

/// The files in `folder` and down to `depth` folders below it, such as `oat/arm`, sorted.
pub(crate) fn files_in(folder: &Path, depth: usize) -> Vec<PathBuf> {
    let (mut files, mut folders) = (Vec::new(), Vec::new());
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let is_folder = entry.file_type().is_ok_and(|kind| kind.is_dir());
        if is_folder { &mut folders } else { &mut files }.push(entry.path());
    }
    files.sort();
    folders.sort();
    for below in folders.iter().filter(|_| depth != 0) {
        files.extend(files_in(below, depth - 1));
    }
    files
}
