//! The defects that a file can be given, by name.

use std::fmt;
use std::str::FromStr;

use oattool_reader::app::CheckKind::{self, Checksum, Dex, Rules, Structure, Vdex};

use crate::error::{Error, Result, bail};

/// One thing that is wrong with a file, and that a parser should notice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Defect {
    pub(super) fault: Fault,
    name: &'static str,
    check: CheckKind,
    description: &'static str,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fault {
    DexCount,
    HugeDexCount,
    MethodCount,
    BitmapSize,
    LocationSize,
    ExecutableOffset,
    DexOffset,
    VdexOffset,
    ClassOffset,
    CodeOffset,
    CodeSize,
    CutFile,
    CutKeys,
    CutBssMapping,
    CutVdex,
    UnknownVersion,
    UnknownIsa,
    UnknownClassType,
    UnknownStatus,
    WrongChecksum,
    WrongLookupTable,
    DamagedDex,
    OtherVdex,
}

#[rustfmt::skip]
const ALL: [(Fault, &str, CheckKind, &str); 23] = [
    (Fault::DexCount, "dex-count", Structure, "The header counts one DEX more than there are records"),
    (Fault::HugeDexCount, "huge-dex-count", Structure, "The header counts over two billion DEX files"),
    (Fault::MethodCount, "method-count", Dex, "A class states one method more than its DEX has"),
    (Fault::BitmapSize, "bitmap-size", Structure, "The bitmap of a class is larger than the file"),
    (Fault::LocationSize, "location-size", Structure, "The location of a DEX is longer than the file"),
    (Fault::ExecutableOffset, "executable-offset", Structure, "The offset of the code is out of range"),
    (Fault::DexOffset, "dex-offset", Structure, "The offset of a DEX in the OAT file is out of range"),
    (Fault::VdexOffset, "vdex-offset", Vdex, "The offset of a DEX in the VDEX is out of range"),
    (Fault::ClassOffset, "class-offset", Structure, "The offset of a class is out of range"),
    (Fault::CodeOffset, "code-offset", Structure, "The offset of a method's code is out of range"),
    (Fault::CodeSize, "code-size", Structure, "The header of a method states more code than there is"),
    (Fault::CutFile, "cut-file", Structure, "The file ends within its table of classes"),
    (Fault::CutKeys, "cut-keys", Structure, "The table of keys ends within a string"),
    (Fault::CutBssMapping, "cut-bss-mapping", Structure, "A bss mapping counts more entries than the file has room for"),
    (Fault::CutVdex, "cut-vdex", Vdex, "The VDEX ends halfway"),
    (Fault::UnknownVersion, "unknown-version", Structure, "The version is 000, which no release has"),
    (Fault::UnknownIsa, "unknown-isa", Structure, "The instruction set is 99"),
    (Fault::UnknownClassType, "unknown-class-type", Structure, "The type of a class is 9"),
    (Fault::UnknownStatus, "unknown-status", Rules, "The status of a class is 99"),
    (Fault::WrongChecksum, "wrong-checksum", Checksum, "The checksum in the header is not that of the contents"),
    (Fault::WrongLookupTable, "wrong-lookup-table", Dex, "A type lookup table has none of its classes"),
    (Fault::DamagedDex, "damaged-dex", Dex, "A letter of a stored DEX has changed under its checksums"),
    (Fault::OtherVdex, "other-vdex", Vdex, "The VDEX is sound, and is another app's"),
];

impl Defect {
    /// Every defect. Later releases may add more.
    pub fn all() -> impl Iterator<Item = Self> {
        ALL.into_iter().map(|(fault, name, check, description)| Self {
            fault,
            name,
            check,
            description,
        })
    }

    /// Such as `class-offset`. It parses from that too.
    pub fn name(self) -> &'static str {
        self.name
    }

    /// What is wrong, in a sentence.
    pub fn description(self) -> &'static str {
        self.description
    }

    /// The check that a file with it fails.
    pub fn check(self) -> CheckKind {
        self.check
    }
}

impl FromStr for Defect {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let Some(defect) = Self::all().find(|defect| defect.name == name) else {
            let known: Vec<_> = Self::all().map(Self::name).collect();
            bail!(InvalidInput, "there is no defect `{name}`; there are {}", known.join(", "));
        };
        Ok(defect)
    }
}

impl fmt::Display for Defect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}
