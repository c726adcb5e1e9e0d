//! The edits on the command line, in the order in which they were given.

use std::path::{Path, PathBuf};

use clap::ArgMatches;

#[derive(Clone)]
pub(super) enum Edit {
    CodeOffset(String, u32),
    Redirect(String, String),
    Clear(String),
    Code(String, PathBuf),
    ClassStatus(String, String),
    SetKey(String, String),
    RemoveKey(String),
    DexLocation(usize, String),
    DexChecksum(usize, u32),
    MatchApk(PathBuf),
    MatchBoot(PathBuf),
    ReplaceDex(usize, PathBuf),
}

/// All edits, whichever flags they came with.
pub(super) fn in_order(matches: &ArgMatches) -> Vec<Edit> {
    let mut edits: Vec<(usize, &Edit)> = Vec::new();
    for id in matches.ids().map(clap::Id::as_str) {
        if let Ok(Some(values)) = matches.try_get_many::<Edit>(id) {
            edits.extend(matches.indices_of(id).into_iter().flatten().zip(values));
        }
    }
    edits.sort_by_key(|edit| edit.0);
    edits.into_iter().map(|edit| edit.1.clone()).collect()
}

impl Edit {
    /// Whether it names a class or method, and so has a use for the DEX.
    pub(super) fn concerns_classes(&self) -> bool {
        matches!(
            self,
            Self::CodeOffset(..)
                | Self::Redirect(..)
                | Self::Clear(_)
                | Self::Code(..)
                | Self::ClassStatus(..)
        )
    }

    /// The file whose bytes it needs, if there is one.
    pub(super) fn file(&self) -> Option<&Path> {
        match self {
            Self::Code(_, path) | Self::MatchApk(path) | Self::ReplaceDex(_, path) => Some(path),
            _ => None,
        }
    }
}
