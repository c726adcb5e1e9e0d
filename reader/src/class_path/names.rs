//! What the name of a file suggests. Names only save opening files; contents decide.

/// The JARs that Android 4.4 to 6 puts on ART's boot class path, in order. They stand in for a
/// boot file that is absent.
pub(super) const BOOT_JARS: [&str; 16] = [
    "core-libart",
    "conscrypt",
    "okhttp",
    "core-junit",
    "bouncycastle",
    "ext",
    "framework",
    "framework2",
    "telephony-common",
    "voip-common",
    "ims-common",
    "mms-common",
    "android.policy",
    "apache-xml",
    "org.apache.http.legacy.boot",
    "webviewchromium",
];

/// Android 4.4 has the core classes twice, for Dalvik and for ART, and they differ.
pub(super) const CORE_JARS: [&str; 2] = ["core", "core-libart"];

/// A file's name, taken apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Name<'a> {
    /// Such as `framework`.
    pub(super) stem: &'a str,
    /// Such as `jar`; `dex` for a file of dalvik-cache.
    pub(super) extension: &'a str,
}

impl<'a> Name<'a> {
    /// Sees through a `.gz` or `.xz`, and through dalvik-cache's `system@framework@…@classes.dex`.
    pub(super) fn of(path: &'a str) -> Self {
        let path = path.strip_suffix(".gz").or(path.strip_suffix(".xz")).unwrap_or(path);
        let source = path.strip_suffix("@classes.dex");
        let name = source.unwrap_or(path).rsplit(['/', '\\', '@']).next().unwrap_or_default();
        let (stem, extension) = name.rsplit_once('.').unwrap_or((name, ""));
        Self { stem, extension: if source.is_some() { "dex" } else { extension } }
    }

    pub(super) fn is_boot_oat(self) -> bool {
        self.extension == "oat" && (self.stem == "boot" || self.stem.starts_with("boot-"))
    }

    /// Whether it may be a library's JAR, or its compiled form.
    pub(super) fn is_library(self) -> bool {
        matches!(self.extension, "jar" | "odex" | "dex")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_found_in_every_kind_of_path() {
        for (path, stem, extension) in [
            ("/system/framework/android.policy.odex", "android.policy", "odex"),
            ("fw\\arm\\boot.oat.xz", "boot", "oat"),
            ("/data/dalvik-cache/system@framework@core.jar@classes.dex", "core", "dex"),
            ("arm/system@framework@boot.oat", "boot", "oat"),
        ] {
            assert_eq!(Name::of(path), Name { stem, extension });
        }
    }
}
