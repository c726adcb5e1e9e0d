//! The results of a job over many files, and watching them come.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use serde::{Serialize, Serializer};

use super::advice::Advice;
use super::error::{Error, Result};
use super::text::path_as_text;
use super::warning::Warning;

/// All that a job found or did, in a stable order.
#[derive(Clone, Debug, Serialize)]
pub struct Report<T> {
    pub(crate) entries: Vec<Entry<T>>,
    pub(crate) warnings: Vec<Warning>,
}

/// What became of one file. It serializes as the line that the command prints as JSON.
#[derive(Clone, Debug, Serialize)]
#[serde(bound = "T: Serialize")]
pub struct Entry<T> {
    #[serde(serialize_with = "path_as_text")]
    path: PathBuf,
    #[serde(skip)]
    is_named: bool,
    #[serde(flatten, serialize_with = "value_or_failure")]
    result: Result<T>,
}

/// What a job tells its callback. If that answers [`ControlFlow::Break`], the job ends with
/// [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled). Files that are in their places by then
/// stay, and no other is written.
#[derive(Debug)]
#[non_exhaustive]
pub enum Progress<'a, T> {
    /// The next entry of the report.
    Entry(&'a Entry<T>),
    /// The next warning of the report.
    Warning(&'a Warning),
    /// So many of the files have been looked at.
    Files {
        /// Those behind.
        done: usize,
        /// All of them.
        total: usize,
    },
}

/// The callback for a job that nobody watches.
pub fn unwatched<T>(_: Progress<'_, T>) -> ControlFlow<()> {
    ControlFlow::Continue(())
}

impl<T> Report<T> {
    /// The entries, in the order of their paths.
    pub fn entries(&self) -> &[Entry<T>] {
        &self.entries
    }

    /// What the user should know besides.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

impl<T> Entry<T> {
    pub(crate) fn new(path: &Path, is_named: bool, result: Result<T>) -> Self {
        Self { path: path.to_owned(), is_named, result }
    }

    /// The file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether the file itself was asked for, rather than found in a folder.
    pub fn is_named(&self) -> bool {
        self.is_named
    }

    /// What the job made of it, or why that failed.
    pub fn result(&self) -> std::result::Result<&T, Error> {
        self.result.as_ref().map_err(Error::clone)
    }
}

/// How an entry serializes whose file could not be worked on.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Failure {
    result: &'static str,
    error: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    advice: Option<Advice>,
}

impl Failure {
    pub(crate) fn of(error: impl ToString, advice: Option<Advice>) -> Self {
        Self { result: "failed", error: error.to_string(), advice }
    }
}

fn value_or_failure<T: Serialize, S: Serializer>(
    result: &Result<T>,
    serializer: S,
) -> std::result::Result<S::Ok, S::Error> {
    match result {
        Ok(value) => value.serialize(serializer),
        Err(error) => Failure::of(error, error.advice()).serialize(serializer),
    }
}
