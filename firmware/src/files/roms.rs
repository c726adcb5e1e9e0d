//! Which inputs are searched like folders, and what is worth a look inside them.

use std::path::{Path, PathBuf};

use oattool_reader::FileKind;
use oattool_rom::inside;

use super::lister::Files;
use super::paths::{by_name, folder_of, has_extension, isa_of};

/// A ZIP file with one of these entries is an app's, whatever it is called.
const OF_AN_APP: [&str; 5] =
    ["AndroidManifest.xml", "classes.dex", "primary.vdex", "primary.prof", "primary.odex"];

impl Files {
    /// The folder inside `path` if that is a ROM, a folder of images or an APEX package; else `path`.
    pub(crate) fn entered(&self, path: &Path) -> PathBuf {
        if has_extension(path, &["apk", "jar", "dm", "sdm"]) && !self.is_folder(path) {
            return path.to_owned();
        }
        let is_of_app = || {
            self.read_start(path, 4).is_ok_and(|start| FileKind::of(&start) == FileKind::Zip)
                && OF_AN_APP.iter().any(|name| self.is_file(&inside(path).join(name)))
        };
        self.root_of(path).filter(|_| !is_of_app()).unwrap_or_else(|| path.to_owned())
    }

    /// Whether the file at `path` may be a compiled one, although it is not named so. In a ROM each look
    /// may unpack megabytes, so there only a file in one of ART's folders gets one.
    pub(super) fn is_worth_a_look(&self, path: &Path) -> bool {
        let folder = folder_of(path);
        self.is_on_disk(path)
            || has_extension(path, &["dex", "cdex", "odex", "oat"])
            || !by_name(path, |name| name.has_extension(&["so", "art", "vdex"]))
                && (isa_of(folder).is_some() || folder.ends_with("dalvik-cache"))
    }
}
