//! What a firmware's `build.prop` says.

use std::path::Path;

use super::roots::roots_above;
use crate::files::Files;

/// Seen from the root of the system partition, of a device, and of some dumps.
const PLACES: [&str; 3] = ["system/system/build.prop", "system/build.prop", "build.prop"];
const LARGEST: usize = 1 << 20;

/// The value of the property `name` in the firmware that `folder` is in.
pub(crate) fn property(files: &Files, folder: &Path, name: &str) -> Option<String> {
    let roots = roots_above(files, folder);
    let mut paths = roots.iter().flat_map(|root| PLACES.map(|place| root.join(place)));
    paths.find_map(|path| {
        let bytes = files.read_start(&path, LARGEST).ok()?;
        let text = String::from_utf8_lossy(&bytes);
        text.lines()
            .find_map(|line| Some(line.trim().strip_prefix(name)?.strip_prefix('=')?.to_owned()))
    })
}

/// The SDK level of that firmware.
pub(crate) fn sdk_level(files: &Files, folder: &Path) -> Option<u32> {
    property(files, folder, "ro.build.version.sdk")?.parse().ok()
}
