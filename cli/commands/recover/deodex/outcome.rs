//! What has become of one archive.

use std::path::PathBuf;

use oattool_dex::Quality;
use oattool_writer::archive::Signature;

use crate::files::output::Staged;

pub(super) struct Outcome {
    pub(super) fate: Fate,
    pub(super) warnings: Vec<String>,
    /// The compiled files that hold nothing for this archive that it lacks, by their position in
    /// the plan. Only known with `--remove-compiled`.
    pub(super) redundant: Vec<usize>,
    /// Those of the others that have a reason of their own to stay.
    pub(super) needed: Vec<(usize, String)>,
}

pub(super) enum Fate {
    Deodexed(Written),
    /// It has its DEX files already.
    Unchanged,
    /// It stays without a DEX, because a file is not there.
    Skipped(String),
    Failed(String),
}

/// An archive that has its DEX files again.
pub(super) struct Written {
    pub(super) output: PathBuf,
    /// `None` in a dry run, if the output is there already, and once it is in its place.
    pub(super) staged: Option<Staged>,
    pub(super) dex_files: Vec<AddedDex>,
    pub(super) signature: Signature,
}

pub(super) struct AddedDex {
    pub(super) entry: String,
    pub(super) source: PathBuf,
    pub(super) quality: Quality,
}

impl From<Fate> for Outcome {
    fn from(fate: Fate) -> Self {
        Self { fate, warnings: Vec::new(), redundant: Vec::new(), needed: Vec::new() }
    }
}
