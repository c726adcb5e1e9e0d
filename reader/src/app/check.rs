//! The outcome of one check.

use crate::base::{Error, Result};

/// One thing that was checked, and how that went.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Check {
    kind: CheckKind,
    verdict: Verdict,
}

/// What a [`Check`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum CheckKind {
    /// Its tables and headers are sound.
    Structure,
    /// The checksum in its header fits its contents.
    Checksum,
    /// The VDEX is sound, and is this file's.
    Vdex,
    /// Each DEX is sound, and is the one that the file names.
    Dex,
    /// The APK or JAR has the DEX files that were compiled.
    Archive,
    /// The `.art` image fits the file.
    Image,
    /// It has nothing that its release of ART aborts on.
    Rules,
    /// A VDEX fits its OAT file.
    Oat,
    /// It was made for the boot image of its firmware. [`BootImage`](crate::boot::BootImage) tells.
    Boot,
    /// The [libraries](crate::boot::Library) that it was compiled with are those of its firmware.
    Libraries,
    /// The SDK level that its code assumes is its firmware's.
    Sdk,
    /// It has no [trace of an edit](crate::App::traces_of_edits).
    Stock,
}

impl CheckKind {
    /// `structure`, `checksum`, `vdex`, `dex`, `apk`, `art`, `rules`, `oat`, `boot`, `classpath`, `sdk` or
    /// `stock`. Later releases may add names.
    pub fn name(self) -> &'static str {
        match self {
            Self::Structure => "structure",
            Self::Checksum => "checksum",
            Self::Vdex => "vdex",
            Self::Dex => "dex",
            Self::Archive => "apk",
            Self::Image => "art",
            Self::Rules => "rules",
            Self::Oat => "oat",
            Self::Boot => "boot",
            Self::Libraries => "classpath",
            Self::Sdk => "sdk",
            Self::Stock => "stock",
        }
    }
}

/// How a [`Check`] went.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// It holds.
    Passed,
    /// It does not hold.
    Failed(Error),
    /// It cannot be told, for the reason given.
    Unchecked(String),
}

impl Check {
    pub(crate) fn of(kind: CheckKind, result: Result<()>) -> Self {
        Self { kind, verdict: result.map_or_else(Verdict::Failed, |()| Verdict::Passed) }
    }

    pub(crate) fn unchecked(kind: CheckKind, reason: impl Into<String>) -> Self {
        Self { kind, verdict: Verdict::Unchecked(reason.into()) }
    }

    /// What was checked.
    pub fn kind(&self) -> CheckKind {
        self.kind
    }

    /// The [name](CheckKind::name) of its kind.
    pub fn name(&self) -> &'static str {
        self.kind.name()
    }

    /// How it went.
    pub fn verdict(&self) -> &Verdict {
        &self.verdict
    }

    /// Whether it does not hold. A check that could not be made has not failed.
    pub fn has_failed(&self) -> bool {
        matches!(self.verdict, Verdict::Failed(_))
    }
}
