//! Where Android puts the files that it compiles from an archive.
//!
//! ```text
//! app/Foo.apk        app/Foo.odex                             Android 4 and earlier
//! app/Foo/Foo.apk    app/Foo/arm/Foo.odex                     Android 5
//! app/Foo/Foo.apk    app/Foo/oat/arm/Foo.{odex,vdex,art}      later, also under system_other
//! framework/a.jar    framework/arm/boot.oat, boot-a.oat       the boot image
//! /system/a.jar      dalvik-cache/arm/system@a.jar@classes.dex
//! ```
//!
//! Follows ART's `runtime/oat_file_assistant.cc`. This is stricter than the search for companions:
//! a stripped archive has no checksum that could expose a wrong guess.

use std::path::{Component, Path, PathBuf};

use crate::files::advice::is_isa_folder;
use crate::files::paths::{absolute, folder_of, unpacked_name};

/// The root of a dump is looked for this many folders above a file.
const ROOT_FOLDERS: usize = 7;
/// The partition on which devices with two slots ship the compiled files of their apps.
const SYSTEM_OTHER: &str = "system_other";

/// The folder that a compiled file belongs to: its own, less `oat/arm` or `arm`.
pub(super) fn home(compiled: &Path) -> PathBuf {
    let mut folder = absolute(folder_of(compiled));
    while is_isa_folder(&folder) {
        folder.pop();
    }
    if folder.ends_with("oat") {
        folder.pop();
    }
    folder
}

/// Whether `path` is named like a part of a boot image.
pub(super) fn is_boot_file(path: &Path) -> bool {
    let extension = unpacked_name(path).extension().unwrap_or_default().to_owned();
    let is_of_app = absolute(folder_of(path)).parent().is_some_and(|above| above.ends_with("oat"));
    let stem = stem(path);
    let name = stem.strip_prefix("system@framework@").unwrap_or(&stem);
    let is_named_so = name == "boot" || name.starts_with("boot-");
    is_named_so && !is_of_app && ["oat", "vdex", "art"].iter().any(|known| extension == *known)
}

/// Whether `path` is named like an app's file in a dalvik-cache.
pub(super) fn is_cached(path: &Path) -> bool {
    stem(path).ends_with("@classes")
}

/// Whether an archive at `path` belongs to a privileged app.
pub(super) fn is_privileged(path: &Path) -> bool {
    path.components().any(|part| part.as_os_str() == "priv-app")
}

/// Where the archive of `compiled` may be, the likeliest place first. `location` is its path on the
/// device, if the file states that, and `is_only` says that the file states no other.
pub(super) fn archive_places(
    compiled: &Path,
    location: Option<&str>,
    is_only: bool,
) -> Vec<PathBuf> {
    let stem = stem(compiled);
    let in_name = stem.strip_suffix("@classes").map(|path| format!("/{}", path.replace('@', "/")));
    let location = location.or(in_name.as_deref()).map(Path::new);
    let stated_name = location.and_then(Path::file_name).map(|name| name.to_string_lossy());

    // ART itself goes by an app's place and name, which a ROM's maker may have changed since.
    let mut names = Vec::new();
    let own_name = if is_boot_file(compiled) { stem.strip_prefix("boot-") } else { Some(&*stem) };
    if let Some(own_name) = own_name.filter(|_| is_only) {
        let is_jar = stated_name.as_ref().is_some_and(|name| name.ends_with(".jar"));
        let extensions = if is_jar { ["jar", "apk"] } else { ["apk", "jar"] };
        names.extend(extensions.map(|extension| format!("{own_name}.{extension}")));
    }
    names.extend(stated_name.map(String::from));

    let mut places = Vec::new();
    for folder in with_system_twins(home(compiled)) {
        places.extend(names.iter().map(|name| folder.join(name)));
    }
    if let Some(location) = location {
        places.extend(under_possible_roots(compiled, location));
    }
    places
}

/// `folder`, and if it is under `system_other`, the folders that it stands for.
fn with_system_twins(folder: PathBuf) -> Vec<PathBuf> {
    let mut twins = Vec::new();
    if let Some(other) = folder.ancestors().find(|ancestor| ancestor.ends_with(SYSTEM_OTHER))
        && let Ok(within) = folder.strip_prefix(other)
    {
        // Its `product` folder stands for that partition, which may lie beside `system`.
        for partition in ["system", "system/system", ""] {
            twins.push(folder_of(other).join(partition).join(within));
        }
    }
    twins.insert(0, folder);
    twins
}

/// `location` under each folder above `compiled`, as if that were the root of the dump.
fn under_possible_roots(compiled: &Path, location: &Path) -> Vec<PathBuf> {
    // A location comes from a file, and must not lead anywhere it likes.
    let Ok(path) = location.strip_prefix("/") else { return Vec::new() };
    if !path.components().all(|part| matches!(part, Component::Normal(_))) {
        return Vec::new();
    }
    let mut places = Vec::new();
    for root in absolute(folder_of(compiled)).ancestors().take(ROOT_FOLDERS) {
        // A dump is of `/`, or has `/` as its `system` folder, or is of `/system` alone.
        places.extend([root.join(path), root.join("system").join(path)]);
        places.extend(path.strip_prefix("system").map(|within| root.join(within)));
    }
    places
}

fn stem(path: &Path) -> String {
    unpacked_name(path).file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    fn may_be(compiled: &str, location: Option<&str>, archive: &str) -> bool {
        archive_places(Path::new(compiled), location, true).contains(&archive.into())
    }

    #[test]
    fn a_namesake_on_another_partition_is_never_taken() {
        let (odex, location) = ("/r/vendor/framework/oat/arm/a.odex", "/vendor/framework/a.jar");
        assert!(may_be(odex, Some(location), "/r/vendor/framework/a.jar"));
        assert!(!may_be(odex, Some(location), "/r/framework/a.jar"));
        assert!(!may_be("/r/app/x/oat/arm/base.odex", Some("base.apk"), "/r/app/base.apk"));
    }

    #[test]
    fn a_location_cannot_climb() {
        let places = archive_places(Path::new("/r/a/x.odex"), Some("/../../etc/y.apk"), true);
        assert!(places.iter().all(|place| place.parent() == Some(Path::new("/r/a"))), "{places:?}");
    }

    #[test]
    fn only_the_boot_image_is_named_so() {
        for path in ["/f/arm/boot.oat", "/f/boot-ext.vdex", "/c/arm/system@framework@boot.art"] {
            assert!(is_boot_file(Path::new(path)), "{path}");
        }
        for path in ["/f/boot.jar", "/f/arm/bootstrap.oat", "/f/oat/arm/boot-helper.vdex"] {
            assert!(!is_boot_file(Path::new(path)), "{path}");
        }
    }
}
