//! The outcome of one check.

use crate::base::{Error, Result};

/// One thing that was checked, and how that went.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Check {
    name: &'static str,
    verdict: Verdict,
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
    pub(crate) fn of(name: &'static str, result: Result<()>) -> Self {
        Self { name, verdict: result.map_or_else(Verdict::Failed, |()| Verdict::Passed) }
    }

    pub(crate) fn unchecked(name: &'static str, reason: impl Into<String>) -> Self {
        Self { name, verdict: Verdict::Unchecked(reason.into()) }
    }

    /// What was checked: `structure`, `checksum`, `vdex`, `dex`, `apk`, `art` or `rules`. Later
    /// releases may add names.
    pub fn name(&self) -> &'static str {
        self.name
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
