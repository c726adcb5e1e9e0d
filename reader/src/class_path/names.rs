//! The names of the files that may be on a class path.

use crate::base::file_name::FileName;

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

pub(super) fn is_boot_oat(name: FileName<'_>) -> bool {
    name.is_boot() && name.has_extension(&["oat"])
}

/// Whether it may be a library's JAR, or its compiled form.
pub(super) fn is_library(name: FileName<'_>) -> bool {
    name.has_extension(&["jar", "odex", "dex"])
}
