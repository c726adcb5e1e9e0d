//! The one search for an APK or JAR: an app's own, a library, or one of the boot class path.
//!
//! ```text
//! app/Foo.apk        app/Foo.odex                             Android 4 and earlier
//! app/Foo/Foo.apk    app/Foo/arm/Foo.odex                     Android 5
//! app/Foo/Foo.apk    app/Foo/oat/arm/Foo.{odex,vdex,art}      later, also under system_other
//! framework/a.jar    framework/arm/boot.oat, boot-a.oat       the boot image
//! /system/a.jar      dalvik-cache/arm/system@a.jar@classes.dex
//! ```
//!
//! Follows ART's `runtime/oat_file_assistant.cc`.

use std::ffi::{OsStr, OsString};
use std::path::{Component, Path, PathBuf};

use super::apex::ApexPath;
use super::roots::{alias_of, roots_above};
use crate::files::Files;
use crate::files::paths::{by_name, folder_of, is_boot_file, isa_of, relative_like, sibling};
use crate::report::Error;

/// The partition on which devices with two slots ship the compiled files of their apps.
const SYSTEM_OTHER: &str = "system_other";
/// Files that were pulled by hand may have their archive this many folders above.
const NEAR_FOLDERS: usize = 3;
/// No real path on a device has more parts.
const MOST_PATH_PARTS: usize = 64;

/// What a compiled file says of the archive that is looked for.
#[derive(Clone, Copy)]
pub(crate) enum Claim<'l> {
    /// It is the file's only archive. Its path on the device may be stated.
    Only(Option<&'l str>),
    /// It is one of several, such as the JARs of a boot file, and lies here on the device.
    OneOfMany(&'l str),
}

impl<'l> Claim<'l> {
    /// For the archive at `location`, of a file that has `count` of them.
    pub(crate) fn among(count: usize, location: Option<&'l str>) -> Self {
        location.filter(|_| count > 1).map_or(Self::Only(location), Self::OneOfMany)
    }
}

/// How sure it is that a file is the one that was looked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fit {
    /// It lies where ART would look.
    Placed,
    /// It only has the name. Take it if a checksum agrees; a stripped archive has none.
    Namesake,
}

/// The files that may be the archive, the likeliest first.
#[derive(Default)]
pub(crate) struct Archives {
    pub(crate) found: Vec<(PathBuf, Fit)>,
    /// Why an APEX package that may have it could not be read.
    pub(crate) problem: Option<Error>,
}

impl Archives {
    pub(crate) fn paths(&self) -> impl Iterator<Item = &Path> {
        self.found.iter().map(|(path, _)| &**path)
    }

    /// Those that lie where ART would look.
    pub(crate) fn placed(&self) -> impl Iterator<Item = &Path> {
        self.found.iter().filter(|(_, fit)| *fit == Fit::Placed).map(|(path, _)| &**path)
    }

    fn add(&mut self, paths: impl IntoIterator<Item = PathBuf>, fit: Fit, model: &Path) {
        for path in paths.into_iter().map(|path| relative_like(path, model)) {
            if !self.paths().any(|known| known == path) {
                self.found.push((path, fit));
            }
        }
    }
}

/// The folder that a compiled file belongs to: its own, less `oat/arm` or `arm`.
pub(crate) fn home(files: &Files, compiled: &Path) -> PathBuf {
    let mut folder = files.climbable(folder_of(compiled));
    while isa_of(&folder).is_some() {
        folder.pop();
    }
    if folder.ends_with("oat") {
        folder.pop();
    }
    folder
}

/// Looks for an archive of the OAT, VDEX or ODEX file at `compiled`.
pub(crate) fn archives(files: &Files, compiled: &Path, claim: Claim<'_>) -> Archives {
    let in_name = by_name(compiled, |name| name.cached_location());
    let (location, is_only) = match claim {
        Claim::Only(location) => (location.or(in_name.as_deref()), true),
        Claim::OneOfMany(location) => (Some(location), false),
    };
    let names = names_for(compiled, location, is_only);
    let named_in = |folder: &Path| -> Vec<PathBuf> {
        names.iter().filter_map(|name| files.find_file(&folder.join(name))).collect()
    };

    let mut archives = Archives::default();
    for folder in with_system_twins(home(files, compiled)) {
        archives.add(named_in(&folder), Fit::Placed, compiled);
    }
    if let Some(location) = location {
        let Archives { found, problem } = on_device(files, folder_of(compiled), location);
        archives.problem = problem;
        for (path, fit) in found {
            archives.add([path], fit, compiled);
        }
    }
    for folder in roots_above(files, folder_of(compiled)).iter().take(NEAR_FOLDERS) {
        let paths = names.iter().map(|name| folder.join(name)).filter(|path| files.is_file(path));
        archives.add(paths, Fit::Namesake, compiled);
    }
    archives
}

/// Looks for the file that the device has at `location`, in the firmware that `folder` is in.
pub(crate) fn on_device(files: &Files, folder: &Path, location: &str) -> Archives {
    let (mut archives, roots) = (Archives::default(), roots_above(files, folder));
    let Some(path) = plain_path(location) else { return archives };
    if let Some(in_module) = ApexPath::parse(location) {
        let (paths, problem) = in_module.find(files, &roots);
        archives.add(paths, Fit::Placed, folder);
        archives.problem = problem;
    }
    let is_file = |path: &PathBuf| files.is_file(path);
    let alias = alias_of(path);
    for name in [path].into_iter().chain(alias.as_deref()) {
        archives.add(
            roots.iter().flat_map(|root| places_under(root, name)).filter(is_file),
            Fit::Placed,
            folder,
        );
    }
    // The root may be that of another partition alone.
    let within_partition: PathBuf = path.components().skip(1).collect();
    let namesakes = roots.iter().map(|root| root.join(&within_partition)).filter(is_file);
    archives.add(namesakes, Fit::Namesake, folder);
    archives
}

/// The names that the archive may have. ART itself goes by an app's place and name, which a ROM's
/// maker may have changed since.
fn names_for(compiled: &Path, location: Option<&str>, is_only: bool) -> Vec<OsString> {
    let stated = location.and_then(|location| Path::new(location).file_name());
    let stem = sibling(compiled, "").file_name().unwrap_or_default().to_owned();
    let own = match is_boot_file(compiled) {
        true => by_name(compiled, |name| name.stem().strip_prefix("boot-").map(OsString::from)),
        false => Some(stem),
    };
    let mut names = Vec::new();
    if let Some(own) = own.filter(|_| is_only) {
        let is_jar = location.is_some_and(|location| location.ends_with(".jar"));
        let extensions = if is_jar { [".jar", ".apk"] } else { [".apk", ".jar"] };
        names.extend(extensions.map(|extension| [&*own, OsStr::new(extension)].join("".as_ref())));
    }
    names.extend(stated.map(OsStr::to_owned).filter(|stated| !names.contains(stated)));
    names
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

/// `location` without its first `/`. It comes from a file, and must not lead anywhere it likes.
fn plain_path(location: &str) -> Option<&Path> {
    let path = Path::new(location.strip_prefix('/')?);
    let is_plain = path.components().all(|part| matches!(part, Component::Normal(_)));
    (is_plain && path.components().count() <= MOST_PATH_PARTS).then_some(path)
}

/// A dump is of `/`, or has `/` as its `system` folder, or is of `/system` alone.
fn places_under(root: &Path, path: &Path) -> impl Iterator<Item = PathBuf> {
    let in_system = path.strip_prefix("system").ok().map(|within| root.join(within));
    [root.join(path), root.join("system").join(path)].into_iter().chain(in_system)
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    /// How the search for the archive of `compiled` takes a file that lies at `archive`.
    fn fit(compiled: &str, location: &str, archive: &str) -> Option<Fit> {
        let mut rom = oattool_rom::Rom::new();
        rom.insert(archive, Vec::new().into());
        let found = archives(&Files::new(rom), Path::new(compiled), Claim::Only(Some(location)));
        found.found.first().map(|found| found.1)
    }

    #[test]
    fn a_namesake_on_another_partition_is_never_sure() {
        let (odex, location) = ("/r/vendor/framework/oat/arm/a.odex", "/vendor/framework/a.jar");
        assert_eq!(fit(odex, location, "/r/vendor/framework/a.jar"), Some(Fit::Placed));
        assert_eq!(fit(odex, location, "/r/framework/a.jar"), Some(Fit::Namesake));
        assert_eq!(fit("/r/app/x/oat/arm/base.odex", "base.apk", "/r/app/base.apk"), None);
    }

    #[test]
    fn an_app_on_system_other_has_its_archive_on_system() {
        let odex = "/r/system_other/app/A/oat/arm/A.odex";
        assert_eq!(fit(odex, "A.apk", "/r/system/system/app/A/A.apk"), Some(Fit::Placed));
    }

    #[test]
    fn a_location_cannot_climb() {
        assert_eq!(fit("/r/a/x.odex", "/../../etc/y.apk", "/r/a/../../etc/y.apk"), None);
    }
}
