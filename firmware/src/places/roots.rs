//! The root of a firmware, and its folders of libraries.

use std::path::{Path, PathBuf};

use crate::files::Files;
use crate::files::paths::{absolute, has_extension};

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
    let mut roots: Vec<_> =
        files.climbable(folder).ancestors().take(MOST_STEPS_UP + 1).map(Path::to_owned).collect();
    // What lies beside a ROM is no part of it.
    let is_rom = |root: &PathBuf| {
        root.as_os_str().as_encoded_bytes().ends_with(b"!") && files.is_folder(&root.join("system"))
    };
    roots.truncate(roots.iter().position(is_rom).map_or(usize::MAX, |rom| rom + 1));
    roots
}

/// The other name of a path on the device: `/system/vendor` and `/vendor` are one folder, and likewise
/// for the other side partitions. A dump often lacks the link between them.
pub(super) fn alias_of(path: &Path) -> Option<PathBuf> {
    let is_on_side = |path: &Path| SIDE_PARTITIONS.iter().any(|name| path.starts_with(name));
    match path.strip_prefix("system") {
        Ok(within) => is_on_side(within).then(|| within.to_owned()),
        Err(_) => is_on_side(path).then(|| Path::new("system").join(path)),
    }
}

/// The path on the device of the file at `path`, without its first `/`; if a folder above is named
/// like a partition.
pub(crate) fn device_path(path: &Path) -> Option<PathBuf> {
    let path = absolute(path);
    let is_system = |folder: &Path| folder.ends_with("system") || folder.ends_with("system_other");
    let is_partition =
        |folder: &&Path| is_system(folder) || SIDE_PARTITIONS.iter().any(|it| folder.ends_with(it));
    let mut partition = path.ancestors().skip(1).take(MOST_STEPS_UP).find(is_partition)?;
    // A device without a partition `product` has that folder in `system`.
    if !is_system(partition) {
        partition = partition.parent().filter(|above| is_system(above)).unwrap_or(partition);
    }
    Some(path.strip_prefix(partition.parent()?).ok()?.to_owned())
}

/// The compiled apps and libraries of `tree`, those of its system partition first.
pub(crate) fn compiled_apps(files: &Files, tree: &Tree) -> Vec<PathBuf> {
    /// From `priv-app` down to `Name/oat/arm`.
    const APP_DEPTH: usize = 3;
    let Some(system) = tree.framework.as_deref().and_then(Path::parent) else { return Vec::new() };
    let mut partitions = vec![system.to_owned()];
    let is_own = |folder: &&Path| folder.ends_with("system");
    for root in system.ancestors().take(1 + system.ancestors().take(2).take_while(is_own).count()) {
        let sides = SIDE_PARTITIONS.iter().map(|name| root.join(name));
        partitions
            .extend(sides.filter(|side| files.own_kind(side) == Some(oattool_rom::Kind::Folder)));
    }
    let mut apps = Vec::new();
    for partition in partitions {
        // Libraries come last, as some of them are compiled against a part of the class path only.
        for name in ["priv-app", "app", "framework"] {
            apps.extend(files.files_in(&partition.join(name), APP_DEPTH));
        }
    }
    apps.retain(|path| has_extension(path, &["odex"]));
    apps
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

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_device_path_starts_at_the_partition() {
        for (path, on_device) in [
            ("/dump/system/system/framework/a.odex", Some("system/framework/a.odex")),
            ("/dump/system/system/product/app/a.odex", Some("system/product/app/a.odex")),
            ("/vendor/dump/product/app/a.odex", Some("product/app/a.odex")),
            ("/dump/app/a.odex", None),
        ] {
            assert_eq!(device_path(Path::new(path)).as_deref(), on_device.map(Path::new));
        }
    }
}
