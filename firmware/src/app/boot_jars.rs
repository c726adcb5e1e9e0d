//! The JARs of the boot class path, which name the methods that an app has inlined from there.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use oattool_dex::Dex;
use oattool_reader::{Archive, Oat};

use crate::files::paths::{folder_of, has_extension};
use crate::files::{Files, Input};
use crate::places::{Claim, archives};
use crate::report::lossy;

/// The JARs of the boot class path that an OAT file was compiled against. Each is looked for and
/// unpacked when code first leads into it, or past it.
pub(super) struct BootJars {
    files: Files,
    oat_path: PathBuf,
    own_list: Option<String>,
    jars: OnceLock<Vec<Jar>>,
}

struct Jar {
    location: String,
    /// `None` if it is not at hand.
    opened: OnceLock<Option<OpenJar>>,
}

struct OpenJar {
    bytes: Input,
    /// One for each of its DEX files.
    unpacked: Vec<OnceLock<Option<Unpacked>>>,
}

#[derive(Clone)]
struct Unpacked {
    holder: Vec<u8>,
    header: usize,
}

impl BootJars {
    pub(super) fn of(files: &Files, path: &Path, oat: &Oat<'_>) -> Self {
        let (files, oat_path) = (files.clone(), path.to_owned());
        Self { files, oat_path, own_list: boot_class_path(oat), jars: OnceLock::new() }
    }

    /// The DEX at this position among those of all the JARs. After one that is not at hand, the
    /// positions are unknown.
    pub(super) fn dex(&self, mut index: usize) -> Option<Dex<'_>> {
        for jar in self.jars.get_or_init(|| self.list()) {
            let opened = jar.opened.get_or_init(|| self.open(&jar.location)).as_ref()?;
            let Some(unpacked) = opened.unpacked.get(index) else {
                index -= opened.unpacked.len();
                continue;
            };
            let unpack = || {
                let archive = Archive::parse(&opened.bytes).ok()?;
                let entry = archive.dex_files().get(index)?;
                Some(Unpacked { holder: archive.read(entry).ok()?, header: entry.offset() })
            };
            let Unpacked { holder, header } = unpacked.get_or_init(unpack).as_ref()?;
            return Dex::parse_at(holder, *header).ok();
        }
        None
    }

    fn list(&self) -> Vec<Jar> {
        let list =
            self.own_list.clone().or_else(|| longest_list_beside(&self.files, &self.oat_path));
        let jar = |location: &str| Jar { location: location.to_owned(), opened: OnceLock::new() };
        list.unwrap_or_default().split_terminator(':').map(jar).collect()
    }

    fn open(&self, location: &str) -> Option<OpenJar> {
        let found = archives(&self.files, &self.oat_path, Claim::OneOfMany(location));
        let bytes = self.files.open_raw(found.paths().next()?).ok()?;
        let count = Archive::parse(&bytes).ok()?.dex_files().len();
        (count > 0).then(|| OpenJar { bytes, unpacked: vec![OnceLock::new(); count] })
    }
}

fn boot_class_path(oat: &Oat<'_>) -> Option<String> {
    oat.key("bootclasspath").map(|list| lossy(list).into_owned())
}

/// Of the files of a boot image, only the first has keys. An image that extends another lists the
/// other's JARs before its own, so the longest list serves for all.
fn longest_list_beside(files: &Files, boot_file: &Path) -> Option<String> {
    let mut lists = Vec::new();
    for path in files.files_in(folder_of(boot_file), 0) {
        if has_extension(&path, &["oat"])
            && let Ok(input) = files.open(&path)
            && let Ok(oat) = Oat::parse(&input)
        {
            lists.extend(boot_class_path(&oat));
        }
    }
    lists.into_iter().max_by_key(String::len)
}
