//! What a compiled file says of the runtime and the boot class path that it was made for.

use oattool_dex::deodex::{DalvikOdex, Runtime};

use super::names::{self, BOOT_JARS};
use crate::base::file_name::FileName;
use crate::extract::Extraction;
use crate::extract::producer::Producer;
use crate::format::Isa;

/// The OAT versions whose quickening is not recorded in full. The others need no class path.
const OAT_RUNTIMES: [(u16, Runtime); 8] = [
    (7, Runtime::Art4_4),
    (8, Runtime::Art4_4),
    (39, Runtime::Art5_0),
    (45, Runtime::Art5_1),
    (48, Runtime::Art5_1),
    (64, Runtime::Art6),
    (79, Runtime::Art7),
    (88, Runtime::Art7),
];

/// The first `DALVIK_VM_BUILD` of each runtime. Older ones are not supported.
const DALVIK_RUNTIMES: [(u32, Runtime); 2] = [(19, Runtime::Dalvik2_2), (23, Runtime::Dalvik2_3)];

pub(super) fn runtime_of_oat(layout_version: u16) -> Option<Runtime> {
    OAT_RUNTIMES.iter().find(|row| row.0 == layout_version).map(|row| row.1)
}

/// The class path that one OAT or ODEX file needs.
#[derive(Clone, Debug)]
pub struct Requirement {
    pub(super) runtime: Runtime,
    pub(super) boot: Boot,
}

/// How a file identifies its boot class path.
#[derive(Clone, Debug)]
pub(super) enum Boot {
    /// Dalvik names each DEX.
    Dependencies(Vec<Dependency>),
    /// ART to Android 6 has one boot file, and its apps have that file's checksum.
    Oat { isa: Isa, checksum: u32 },
    /// It is that one boot file.
    Itself,
    /// Android 7 has many boot files. They only help to guess casts, and the checksums confirm
    /// those, so any that are at hand will do.
    Any { isa: Isa },
}

#[derive(Clone, Debug)]
pub(super) struct Dependency {
    /// Such as `framework`.
    pub(super) stem: String,
    pub(super) signature: [u8; 20],
}

impl Dependency {
    /// An ODEX whose list is damaged has none.
    pub(super) fn list_of(odex: &DalvikOdex<'_>) -> Vec<Self> {
        /// Devices have a few dozen.
        const MAX_DEPENDENCIES: usize = 256;
        let mut list = Vec::new();
        for entry in odex.dependencies().unwrap_or_default().iter().take(MAX_DEPENDENCIES) {
            let stem = FileName::of(&String::from_utf8_lossy(entry.path())).stem().to_owned();
            list.push(Self { stem, signature: entry.signature() });
        }
        list
    }
}

impl Requirement {
    /// `None` if no class path can add to what [`Extraction::restored`] gives, as from Android 8.
    pub fn of(extraction: &Extraction<'_>) -> Option<Self> {
        match extraction.producer()? {
            Producer::Dalvik(file) => {
                let odex = DalvikOdex::parse(file).ok()?;
                let row = DALVIK_RUNTIMES.iter().rfind(|row| row.0 <= odex.vm_build())?;
                Some(Self { runtime: row.1, boot: Boot::Dependencies(Dependency::list_of(&odex)) })
            }
            Producer::Art { version, isa, boot_checksum, is_boot } => {
                let runtime = runtime_of_oat(version)?;
                let boot = match runtime {
                    Runtime::Art7 => Boot::Any { isa },
                    _ if is_boot => Boot::Itself,
                    _ => Boot::Oat { isa, checksum: boot_checksum? },
                };
                Some(Self { runtime, boot })
            }
        }
    }

    /// The runtime that optimised the file.
    pub fn runtime(&self) -> Runtime {
        self.runtime
    }

    /// Whether a file with this name or path may be a part of the boot class path.
    pub fn may_need(&self, name: &str) -> bool {
        let name = FileName::of(name);
        match &self.boot {
            Boot::Dependencies(list) => {
                names::is_library(name)
                    && list.iter().any(|dependency| dependency.stem == name.stem())
            }
            Boot::Oat { .. } => {
                names::is_boot_oat(name)
                    || name.has_extension(&["jar"]) && BOOT_JARS.contains(&name.stem())
            }
            Boot::Any { .. } => names::is_boot_oat(name),
            Boot::Itself => false,
        }
    }
}
