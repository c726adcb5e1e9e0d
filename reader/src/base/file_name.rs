//! What the name of a file suggests. Names only save opening files; contents decide.

/// The extensions under which vendors keep a compiled file compressed.
pub const PACKED_EXTENSIONS: [&str; 2] = ["gz", "xz"];

/// The last part of a path, taken apart. Extensions count in any case.
///
/// ```text
/// name                                     stem        extension  cached_location
/// Settings.odex.xz                         Settings    odex
/// system@framework@boot-ext.oat            boot-ext    oat
/// system@app@Phone.apk@classes.dex         Phone       dex        /system/app/Phone.apk
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FileName<'a> {
    unpacked: &'a str,
    is_packed: bool,
}

impl<'a> FileName<'a> {
    /// The name at the end of `path`, which may be from any system.
    pub fn of(path: &'a str) -> Self {
        let name = path.rsplit(['/', '\\']).next().unwrap_or_default();
        let is_packed = |end: &str| PACKED_EXTENSIONS.iter().any(|it| end.eq_ignore_ascii_case(it));
        match name.rsplit_once('.') {
            Some((unpacked, end)) if is_packed(end) => Self { unpacked, is_packed: true },
            _ => Self { unpacked: name, is_packed: false },
        }
    }

    /// Whether it ends in one of [`PACKED_EXTENSIONS`].
    pub fn is_packed(self) -> bool {
        self.is_packed
    }

    /// The name without that ending.
    pub fn unpacked(self) -> &'a str {
        self.unpacked
    }

    /// Whether the unpacked name ends in one of these `extensions`.
    pub fn has_extension(self, extensions: &[&str]) -> bool {
        let own = self.split().1;
        extensions.iter().any(|extension| own.eq_ignore_ascii_case(extension))
    }

    /// What the file is named after: an app, a library, or a part of the boot image.
    pub fn stem(self) -> &'a str {
        if let Some(source) = self.cached_source() {
            let archive = source.rsplit('@').next().unwrap_or(source);
            return archive.rsplit_once('.').map_or(archive, |(stem, _)| stem);
        }
        // Elsewhere an `@` is part of the name, as in `android.hardware.light@2.0.jar`.
        let stem = self.split().0;
        stem.rsplit('@').next().filter(|last| is_boot_stem(last)).unwrap_or(stem)
    }

    /// Whether it is named like a part of a boot image.
    pub fn is_boot(self) -> bool {
        !self.is_cached()
            && is_boot_stem(self.stem())
            && self.has_extension(&["oat", "vdex", "art"])
    }

    /// Whether it is named like an app's file in dalvik-cache.
    pub fn is_cached(self) -> bool {
        self.cached_source().is_some()
    }

    /// The path on the device of the APK or JAR, which dalvik-cache puts into the name.
    pub fn cached_location(self) -> Option<String> {
        Some(format!("/{}", self.cached_source()?.replace('@', "/")))
    }

    fn cached_source(self) -> Option<&'a str> {
        self.split().0.strip_suffix("@classes")
    }

    fn split(self) -> (&'a str, &'a str) {
        self.unpacked.rsplit_once('.').unwrap_or((self.unpacked, ""))
    }
}

fn is_boot_stem(stem: &str) -> bool {
    stem == "boot" || stem.starts_with("boot-")
}

#[cfg(test)]
mod tests {
    use super::FileName;

    #[test]
    fn a_stem_is_found_in_every_kind_of_path() {
        for (path, stem, extension) in [
            ("/system/framework/android.policy.odex", "android.policy", "odex"),
            ("fw\\arm\\boot.oat.xz", "boot", "oat"),
            ("App.ODEX.GZ", "App", "odex"),
            ("/data/dalvik-cache/system@framework@core.jar@classes.dex", "core", "dex"),
            ("arm/system@framework@boot-android.test.art", "boot-android.test", "art"),
            ("android.hardware.light@2.0.jar", "android.hardware.light@2.0", "jar"),
        ] {
            let name = FileName::of(path);
            assert_eq!((name.stem(), name.has_extension(&[extension])), (stem, true), "{path}");
        }
    }

    #[test]
    fn only_the_boot_image_is_named_so() {
        let is_boot = |path| FileName::of(path).is_boot();
        assert!(
            ["boot.oat", "boot-ext.vdex", "system@framework@boot.art.gz"].map(is_boot) == [true; 3]
        );
        assert!(
            ["boot.jar", "bootstrap.oat", "app@boot.apk@classes.vdex"].map(is_boot) == [false; 3]
        );
    }

    #[test]
    fn a_cached_file_tells_where_its_archive_is() {
        let location = |path| FileName::of(path).cached_location();
        assert_eq!(location("system@app@A.apk@classes.vdex.xz").unwrap(), "/system/app/A.apk");
        assert_eq!(location("A.odex"), None);
    }
}
