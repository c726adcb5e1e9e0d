//! Where an edited app goes, and what came of that.

use std::path::PathBuf;

use serde::Serialize;

use crate::output::Existing;
use crate::report::{Warning, paths_as_text};

/// Where to write an edited app.
#[derive(Clone, Debug)]
pub struct SaveOptions {
    pub(crate) destination: Destination,
    pub(crate) overwrite: bool,
    pub(crate) backup: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Destination {
    Out(PathBuf),
    InPlace,
    Nowhere,
}

impl SaveOptions {
    /// Writes the OAT file to `path`. A changed VDEX and the image go beside it. No input changes.
    pub fn to(path: impl Into<PathBuf>) -> Self {
        Self::of(Destination::Out(path.into()))
    }

    /// Replaces the OAT file, and its VDEX and image if those change.
    pub fn in_place() -> Self {
        Self::of(Destination::InPlace)
    }

    /// Works everything out, and writes nothing.
    pub fn dry_run() -> Self {
        Self::of(Destination::Nowhere)
    }

    fn of(destination: Destination) -> Self {
        Self { destination, overwrite: false, backup: false }
    }

    /// Whether the files of [`SaveOptions::to`] may replace others.
    #[must_use]
    pub fn overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    /// Whether to keep each file that is replaced, as `NAME.orig`.
    #[must_use]
    pub fn backup(self, backup: bool) -> Self {
        Self { backup, ..self }
    }

    pub(crate) fn existing(&self) -> Existing {
        Existing::replace_if(self.overwrite)
    }
}

/// What was written, and what the user should know of it.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Saved {
    pub(crate) warnings: Vec<Warning>,
    #[serde(serialize_with = "paths_as_text")]
    pub(crate) written: Vec<PathBuf>,
}

impl Saved {
    /// The files that were written. None in a dry run.
    pub fn written(&self) -> &[PathBuf] {
        &self.written
    }

    /// Every warning: of reading the app, of its edits, and of its image.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}
