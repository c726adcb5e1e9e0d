//! The name of an APK or JAR, as one path component that is harmless on every system.

use std::path::Path;

use crate::files::paths::by_name;
use crate::output::{FORBIDDEN, is_device};
use crate::report::escape;

/// Leaves room within the usual 255 bytes for a number and an extension.
const LONGEST: usize = 200;

/// From a path on the device: `Foo` for `/system/app/Foo/Foo.apk`.
pub(super) fn of_location(location: &str) -> String {
    let file = location.rsplit(['/', '\\']).next().unwrap_or_default();
    let extensions = [".apk", ".jar", ".zip", ".dex"];
    harmless(extensions.iter().find_map(|extension| file.strip_suffix(extension)).unwrap_or(file))
}

/// From the name of an input that states no location: `Foo` for `Foo.vdex`, `boot-Foo.vdex` and
/// dalvik-cache's `system@app@Foo.apk@classes.vdex`.
pub(super) fn of_input(path: &Path) -> String {
    // What is called so has come through a pipe.
    if path == Path::new("-") {
        return "stdin".to_owned();
    }
    by_name(path, |name| of_location(name.stem().strip_prefix("boot-").unwrap_or(name.stem())))
}

fn harmless(name: &str) -> String {
    let is_forbidden = |character: char| {
        FORBIDDEN.contains(character) || escape(character.encode_utf8(&mut [0; 4])).contains('\\')
    };
    let name = name[..name.floor_char_boundary(LONGEST)].replace(is_forbidden, "_");
    // Windows drops dots and spaces at the end, which also disposes of `.` and `..`.
    let name = name.trim_end_matches(['.', ' ']);
    let prefix = if name.is_empty() || name.starts_with('.') || is_device(name) { "_" } else { "" };
    format!("{prefix}{name}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn locations_become_one_harmless_component() {
        for (location, name) in [
            ("/system/framework/android.test.runner.jar", "android.test.runner"),
            ("../../etc/passwd", "passwd"),
            ("/data/..", "_"),
            ("/data/...apk", "_"),
            ("/data/", "_"),
            (r"C:\Windows\..\evil.apk", "evil"),
            ("C:evil.apk", "C_evil"),
            ("nul.apk", "_nul"),
            ("Com1.tar.apk", "_Com1.tar"),
            ("common.apk", "common"),
            (".git", "_.git"),
            ("a\u{1b}[2J\0?\u{202e}b .apk", "a_[2J___b"),
        ] {
            assert_eq!(of_location(location), name, "{location:?}");
        }
        assert_eq!(of_location(&"€".repeat(500)).len(), 198);
    }

    #[test]
    fn inputs_without_a_location_are_named_after_their_archive() {
        for (input, name) in [
            ("oat/arm/Settings.vdex.gz", "Settings"),
            ("boot-framework.vdex", "framework"),
            ("android.hardware.light@2.0.vdex", "android.hardware.light@2.0"),
            ("system@framework@boot-ext.vdex", "ext"),
            ("data@app@com.x-1@base.apk@classes.vdex", "base"),
            ("system@app@Clock.apk@classes.dex", "Clock"),
        ] {
            assert_eq!(of_input(Path::new(input)), name);
        }
    }
}
