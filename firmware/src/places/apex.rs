//! Finding a file that the device has under `/apex`, in a dump of its firmware.
//!
//! The device mounts each module at `/apex/NAME`. A dump has it in the `apex` folder of a partition,
//! as a folder or as a package, and under a name that the vendor may have changed.

use std::path::{Path, PathBuf};

use oattool_reader::ErrorKind;
use oattool_rom::{Kind, inside};

use crate::files::Files;
use crate::report::{Error, Result, bail};

/// The folders below the root of a dump, or of a partition, that hold modules.
const FOLDERS: [&str; 8] = [
    "apex",
    "system/apex",
    "system/system/apex",
    "system_ext/apex",
    "system/system_ext/apex",
    "system/system/system_ext/apex",
    "product/apex",
    "vendor/apex",
];

/// A path under `/apex`.
pub(super) struct ApexPath<'l> {
    /// Such as `com.android.art`.
    module: &'l str,
    /// Such as `javalib/core-oj.jar`.
    file: &'l str,
}

impl<'l> ApexPath<'l> {
    pub(super) fn parse(location: &'l str) -> Option<Self> {
        let (module, file) = location.strip_prefix("/apex/")?.split_once('/')?;
        // The location comes from a file, and must not lead out of the module.
        let is_plain =
            file.split(['/', '\\']).all(|part| !matches!(part, "" | "..") && !part.contains(':'));
        // A module is also mounted with its version, as `com.android.art@331413030`.
        is_plain.then(|| Self { module: module.split('@').next().unwrap_or(module), file })
    }

    /// The files that may be it, under the nearest of `roots` that has the module; and why a package
    /// that may have it could not be read.
    pub(super) fn find(&self, files: &Files, roots: &[PathBuf]) -> (Vec<PathBuf>, Option<Error>) {
        // A folder further up would have the same modules again, or another dump's.
        let mut all = roots.iter().map(|root| self.modules_under(files, root));
        let modules = all.find(|modules| !modules.is_empty()).unwrap_or_default();
        let (mut found, mut packages, mut problem) = (Vec::new(), Vec::new(), None);
        for module in modules {
            // Tools that unpack a package leave its payload as an image, or as a folder of that name.
            let unpacked = [module.join(self.file), module.join("apex_payload").join(self.file)];
            found.extend(unpacked.into_iter().filter(|path| files.is_file(path)));
            let packed = [module.join("apex_payload.img"), module];
            packages.extend(packed.into_iter().filter(|path| files.is_file(path)));
        }
        for package in packages {
            match self.find_in(files, &package) {
                Ok(path) => found.extend(path),
                Err(error) => problem = Some(error.about(&package)),
            }
        }
        (found, problem)
    }

    fn modules_under(&self, files: &Files, root: &Path) -> Vec<PathBuf> {
        let mut modules = Vec::new();
        for entry in FOLDERS.iter().flat_map(|folder| files.entries(&root.join(folder))) {
            if self.is_module_name(&entry.path().file_name().unwrap_or_default().to_string_lossy())
            {
                modules.push(entry.path().to_owned());
            }
        }
        modules.sort();
        modules
    }

    /// `None` if `package` is sound, and has no such file.
    fn find_in(&self, files: &Files, package: &Path) -> Result<Option<PathBuf>> {
        let path = inside(package).join(self.file);
        match files.kind(&path).map_err(Error::from) {
            Ok(kind) => Ok((kind == Kind::File).then_some(path)),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            Err(error) => match files.open_raw(package) {
                Ok(input) if input.is_stand_in() => {
                    bail!(MissingCompanion, "it is {}", input.kind())
                }
                _ => Err(error),
            },
        }
    }

    /// Whether a folder or package of this name is the module. `com.android.art` is also
    /// `com.android.art.release`, `com.google.android.go.art.apex` and `com.google.android.art_compressed`.
    fn is_module_name(&self, name: &str) -> bool {
        let own_word = self.module.rsplit('.').next().unwrap_or(self.module);
        let mut words = name.split(['.', '_', '@', '-']);
        words.any(|word| {
            word == own_word || word.trim_end_matches(|c: char| c.is_ascii_digit()) == own_word
        })
    }
}

#[cfg(test)]
mod tests {
    use super::ApexPath;

    #[test]
    fn a_module_is_known_under_the_names_that_vendors_give_it() {
        let path = ApexPath::parse("/apex/com.android.art@331413030/javalib/core-oj.jar").unwrap();
        for name in [
            "com.android.art",
            "com.android.art.release",
            "com.google.android.go.art.apex",
            "com.google.android.art_compressed.capex",
        ] {
            assert!(path.is_module_name(name), "{name}");
        }
        assert!(!path.is_module_name("com.android.smart.apex"));
    }

    #[test]
    fn a_location_cannot_lead_out_of_its_module() {
        for location in
            ["/apex/a/../../etc/passwd", "/apex/a//etc/passwd", "/system/framework/a.jar"]
        {
            assert!(ApexPath::parse(location).is_none(), "{location}");
        }
    }
}
