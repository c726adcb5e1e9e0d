//! The root of a firmware, and its folders of libraries.

use std::path::{Path, PathBuf};

use crate::files::Files;

/// A root is looked for this many folders above a file. From `vendor/app/Name/oat/arm` it is five.
const MOST_STEPS_UP: usize = 7;
/// The framework folder, seen from the root of a partition, of a device, and of some dumps.
const FRAMEWORK: [&str; 3] = ["framework", "system/framework", "system/system/framework"];
/// These have a framework folder of their own, which has only libraries.
const SIDE_PARTITIONS: [&str; 5] = ["vendor", "oem", "odm", "product", "system_ext"];
/// Where a device keeps what it has compiled itself, seen from its root.
const DALVIK_CACHE: &str = "data/dalvik-cache";

/// `folder` and those above it, any of which may be the root of its firmware. The nearest is first.
pub(crate) fn roots_above(files: &Files, folder: &Path) -> Vec<PathBuf> {
    files.climbable(folder).ancestors().take(MOST_STEPS_UP + 1).map(Path::to_owned).collect()
}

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
    pub(crate) fn around(files: &Files, folder: &Path) -> Self {
        let is_side_partition = |root: &Path| SIDE_PARTITIONS.iter().any(|it| root.ends_with(it));
        let roots = roots_above(files, folder).into_iter().filter(|root| !is_side_partition(root));
        let mut trees = roots.map(|root| Self::at(files, &root));
        trees.find(|tree| tree.framework.is_some()).unwrap_or_default()
    }

    /// The firmware whose root is `root`.
    pub(crate) fn at(files: &Files, root: &Path) -> Self {
        let is_folder = |path: &PathBuf| files.is_folder(path);
        let framework = FRAMEWORK.iter().map(|place| root.join(place)).find(is_folder);
        // `root` may be that of the system partition, with the data partition beside it.
        let roots = root.ancestors().take(if framework.is_some() { 2 } else { 0 });
        let cache = roots.map(|root| root.join(DALVIK_CACHE)).find(is_folder);
        Self { framework, cache }
    }

    /// The folder of the vendor's shared libraries.
    pub(crate) fn vendor_framework(&self, files: &Files) -> Option<PathBuf> {
        let roots = self.framework.as_ref()?.ancestors().skip(1).take(2);
        roots.map(|root| root.join("vendor/framework")).find(|path| files.is_folder(path))
    }
}
