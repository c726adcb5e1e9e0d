//! What a ROM is made of.

use std::path::{Path, PathBuf};

use oattool_rom::Partition;
use serde::{Serialize, Serializer};

use crate::firmware::Firmware;
use crate::places::{property, sdk_level};
use crate::report::{Context, Result, path_as_text};

/// The layers, partitions and release of one ROM.
#[derive(Clone, Debug, Serialize)]
#[serde(tag = "kind", rename = "rom")]
pub struct RomInfo {
    #[serde(serialize_with = "path_as_text")]
    path: PathBuf,
    #[serde(serialize_with = "path_as_text")]
    root: PathBuf,
    android: Option<String>,
    sdk: Option<u32>,
    build: Option<String>,
    #[serde(serialize_with = "as_objects")]
    partitions: Vec<Partition>,
}

impl RomInfo {
    /// The file or folder that was opened.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The folder that stands for `/` on its device, such as `ota.zip!`.
    pub fn root(&self) -> &Path {
        &self.root
    }

    /// Its release, such as `14`: by its `build.prop`, or else by its OAT files.
    pub fn android(&self) -> Option<&str> {
        self.android.as_deref()
    }

    /// Its SDK level.
    pub fn sdk(&self) -> Option<u32> {
        self.sdk
    }

    /// The fingerprint of its build.
    pub fn build(&self) -> Option<&str> {
        self.build.as_deref()
    }

    /// Its partitions. An archive of plain files has none.
    pub fn partitions(&self) -> &[Partition] {
        &self.partitions
    }
}

/// # ROMs
impl Firmware {
    /// Describes each of its paths that is a ROM or a folder of images, rather than unpacked.
    pub fn roms(&self) -> Result<Vec<RomInfo>> {
        let entered = self.paths().iter().zip(self.roots()).filter(|(path, root)| path != root);
        entered.map(|(path, root)| self.describe(path, root).about(path)).collect()
    }

    fn describe(&self, path: &Path, root: &Path) -> Result<RomInfo> {
        let (partitions, files) = (self.files().partitions(root)?, self.files());
        let property = |name: &str| property(files, root, name);
        let by_oat_file = || {
            let compiled =
                crate::places::compiled_apps(files, &crate::places::Tree::at(files, root));
            compiled.iter().find_map(|path| {
                Some(oattool_reader::Oat::parse(&files.open(path).ok()?).ok()?.release().to_owned())
            })
        };
        Ok(RomInfo {
            path: path.to_owned(),
            root: root.to_owned(),
            android: property("ro.build.version.release").or_else(by_oat_file),
            sdk: sdk_level(files, root),
            build: property("ro.build.fingerprint")
                .or_else(|| property("ro.system.build.fingerprint")),
            partitions,
        })
    }
}

fn as_objects<S: Serializer>(
    partitions: &[Partition],
    serializer: S,
) -> std::result::Result<S::Ok, S::Error> {
    #[derive(Serialize)]
    struct Fields<'p> {
        name: &'p str,
        layers: &'p [&'static str],
    }
    serializer
        .collect_seq(partitions.iter().map(|it| Fields { name: it.name(), layers: it.layers() }))
}
