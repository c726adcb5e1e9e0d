//! What `verify` says of one file.

use std::path::{Path, PathBuf};

use oattool_reader::app::{CheckKind, Trace, Verdict};
use serde::{Serialize, Serializer};

use crate::report::{Advice, Error, Failure, Warning};

/// The checks of one file, and what ART would make of it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Verification {
    ok: bool,
    checks: Vec<Check>,
    verdict: Usage,
    reason: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "as_objects")]
    pub(super) traces: Option<Vec<Trace>>,
    /// The fields that every job has for a file that cannot be read.
    #[serde(flatten)]
    unreadable: Option<Failure>,
}

/// Whether ART would use a file on the device of its firmware.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Usage {
    /// It would.
    Used,
    /// It would run no code of the OAT file, but take the DEX and its verification from the VDEX.
    VdexOnly,
    /// It would not.
    Ignored,
    /// A file that would tell is not at hand.
    Unknown,
}

impl Usage {
    /// `used`, `only its VDEX is used`, `ignored` or `unknown`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Used => "used",
            Self::VdexOnly => "only its VDEX is used",
            Self::Ignored => "ignored",
            Self::Unknown => "unknown",
        }
    }
}

impl Serialize for Usage {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

/// One check. One that applies to the file is always there, also if it could not be made.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Check {
    #[serde(rename = "name", serialize_with = "as_name")]
    pub(super) kind: CheckKind,
    #[serde(rename = "result")]
    pub(super) status: CheckStatus,
    detail: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    advice: Option<Advice>,
    #[serde(skip)]
    concerns: Option<PathBuf>,
}

/// How a [`Check`] went.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum CheckStatus {
    /// It holds.
    Ok,
    /// It does not hold.
    Failed,
    /// It could not be made.
    Unchecked,
}

impl Verification {
    pub(super) fn of(checks: Vec<Check>, (verdict, reason): (Usage, Option<String>)) -> Self {
        Self {
            ok: !checks.iter().any(Check::has_failed),
            checks,
            verdict,
            reason,
            traces: None,
            unreadable: None,
        }
    }

    /// For an OAT file that cannot be parsed.
    pub(super) fn of_unreadable(error: &Error) -> Self {
        let check = Check {
            advice: error.advice(),
            ..Check::failed(CheckKind::Structure, error.message())
        };
        let judged = (Usage::Unknown, Some("it cannot be read".to_owned()));
        Self {
            unreadable: Some(Failure::of(error.message(), error.advice())),
            ..Self::of(vec![check], judged)
        }
    }

    /// Whether it could be parsed. If not, it has failed `structure`, and has no other check.
    pub fn is_readable(&self) -> bool {
        self.unreadable.is_none()
    }

    /// Whether no check has failed. Some may not have been made.
    pub fn is_ok(&self) -> bool {
        self.ok
    }

    /// Whether ART would use the file. One that fails a check may be used, as an edited one is.
    pub fn verdict(&self) -> Usage {
        self.verdict
    }

    /// Why: ART's own reason, or what is missing.
    pub fn reason(&self) -> Option<&str> {
        self.reason.as_deref()
    }

    /// The signs of edits, if those were [looked for](super::Options::stock).
    pub fn traces(&self) -> &[Trace] {
        self.traces.as_deref().unwrap_or_default()
    }

    /// Each check, in the order of printing.
    pub fn checks(&self) -> &[Check] {
        &self.checks
    }
}

impl Check {
    pub(super) fn of(kind: CheckKind, verdict: &Verdict) -> Self {
        match verdict {
            Verdict::Passed => Self::passed(kind),
            Verdict::Failed(error) => Self::failed(kind, error),
            Verdict::Unchecked(reason) => Self::unchecked(kind, reason),
            other => Self::unchecked(kind, format!("{other:?}")),
        }
    }

    pub(super) fn passed(kind: CheckKind) -> Self {
        Self { kind, status: CheckStatus::Ok, detail: None, advice: None, concerns: None }
    }

    pub(super) fn has_failed(&self) -> bool {
        self.status == CheckStatus::Failed
    }

    pub(super) fn concerning(self, path: &Path) -> Self {
        Self { concerns: Some(path.to_owned()), ..self }
    }

    pub(super) fn failed(kind: CheckKind, fault: impl ToString) -> Self {
        Self { status: CheckStatus::Failed, detail: Some(fault.to_string()), ..Self::passed(kind) }
    }

    pub(super) fn unchecked(kind: CheckKind, reason: impl ToString) -> Self {
        Self { status: CheckStatus::Unchecked, ..Self::failed(kind, reason) }
    }

    /// One that was not made for want of the file that `missing` tells of.
    pub(super) fn lacking(kind: CheckKind, missing: &Warning) -> Self {
        Self { advice: missing.advice(), ..Self::unchecked(kind, missing) }
    }

    pub(super) fn advising(self, advice: Advice) -> Self {
        Self { advice: Some(advice), ..self }
    }

    /// What was checked.
    pub fn kind(&self) -> CheckKind {
        self.kind
    }

    /// How it went.
    pub fn status(&self) -> CheckStatus {
        self.status
    }

    /// What is wrong, or why it could not be made.
    pub fn detail(&self) -> Option<&str> {
        self.detail.as_deref()
    }

    /// What would help, if anything is known to.
    pub fn advice(&self) -> Option<Advice> {
        self.advice
    }

    /// The archive or the boot image that the advice would have the file matched to.
    pub fn advised_path(&self) -> Option<&Path> {
        self.concerns.as_deref()
    }
}

pub(super) fn all_from(checks: &[oattool_reader::app::Check]) -> Vec<Check> {
    checks.iter().map(|check| Check::of(check.kind(), check.verdict())).collect()
}

fn as_name<S: Serializer>(kind: &CheckKind, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(kind.name())
}

fn as_objects<S: Serializer>(
    traces: &Option<Vec<Trace>>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    #[derive(Serialize)]
    struct Fields<'t> {
        kind: &'static str,
        method: Option<String>,
        name: Option<&'t str>,
        evidence: &'t str,
    }
    serializer.collect_seq(traces.iter().flatten().map(|trace| Fields {
        kind: trace.kind().name(),
        method: trace.method().map(|id| id.to_string()),
        name: trace.name(),
        evidence: trace.evidence(),
    }))
}
