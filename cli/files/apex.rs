//! Finding a file that the device has under `/apex`, in a dump of its firmware.
//!
//! The device mounts each module at `/apex/NAME`. A dump has it in the `apex` folder of a partition,
//! as a folder or as a package, and under a name that the vendor may have changed.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use oattool_reader::{Apex, ErrorKind};

use super::input::Input;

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

/// In a name, this stands between a package and a file in it.
const INSIDE: &str = "!/";

/// A path under `/apex`.
pub(super) struct ApexPath<'l> {
    /// Such as `com.android.art`.
    module: &'l str,
    /// Such as `javalib/core-oj.jar`.
    file: &'l str,
}

/// Where a dump may have the file.
pub(super) enum Place {
    /// At this path, in a module that is a folder.
    File(PathBuf),
    /// Inside this `.apex`, `.capex` or payload image.
    Package(PathBuf),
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

    /// The places under `root` that exist and may have the file: folders before packages.
    pub(super) fn places(&self, root: &Path) -> Vec<Place> {
        let mut modules = Vec::new();
        for folder in FOLDERS {
            let entries = fs::read_dir(root.join(folder)).into_iter().flatten().flatten();
            let named =
                entries.filter(|entry| self.is_module_name(&entry.file_name().to_string_lossy()));
            modules.extend(named.map(|entry| entry.path()));
        }
        modules.sort();

        let (mut files, mut packages) = (Vec::new(), Vec::new());
        for module in modules {
            // Tools that unpack a package leave its payload as an image, or as a folder of that name.
            let unpacked = [module.join(self.file), module.join("apex_payload").join(self.file)];
            files.extend(unpacked.into_iter().filter(|path| path.is_file()).map(Place::File));
            let packed = [module.join("apex_payload.img"), module];
            packages.extend(packed.into_iter().filter(|path| path.is_file()).map(Place::Package));
        }
        files.append(&mut packages);
        files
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

    /// The file's contents out of `package`. `None` if that is sound, and has no such file.
    pub(super) fn unpack(&self, package: &Path) -> Result<Option<Input>> {
        unpack(package, self.file).with_context(|| package.display().to_string())
    }

    /// What messages call the file within `package`.
    pub(super) fn name_in(&self, package: &Path) -> String {
        format!("{}{INSIDE}{}", package.display(), self.file)
    }
}

/// The package and the file in it, if `name` is one that [`ApexPath::name_in`] gives.
pub(super) fn split_name(name: &Path) -> Option<(&Path, &str)> {
    let (package, file) = name.to_str()?.rsplit_once(INSIDE)?;
    let package = Path::new(package);
    (package.is_file() && !name.exists()).then_some((package, file))
}

/// The contents of `file` out of `package`. `None` if that is sound, and has no such file.
pub(super) fn unpack(package: &Path, file: &str) -> Result<Option<Input>> {
    let input = Input::open_raw(package)?;
    if input.is_stand_in() {
        bail!("it is {}", input.kind());
    }
    match Apex::parse(&input)?.read(&format!("/{file}")) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        read => Ok(Some(read?.into())),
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
