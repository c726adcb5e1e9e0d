//! What `verify` says of one file.

use oattool_reader::app::{CheckKind, Verdict};
use serde::{Serialize, Serializer};

use crate::report::{Advice, Warning};

/// The checks of one file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Verification {
    ok: bool,
    checks: Vec<Check>,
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
    pub(super) fn of(checks: Vec<Check>) -> Self {
        Self { ok: checks.iter().all(|check| check.status != CheckStatus::Failed), checks }
    }

    /// Whether no check has failed. Some may not have been made.
    pub fn is_ok(&self) -> bool {
        self.ok
    }

    /// Each check, in the order of printing.
    pub fn checks(&self) -> &[Check] {
        &self.checks
    }
}

impl Check {
    pub(super) fn of(kind: CheckKind, verdict: &Verdict) -> Self {
        match verdict {
            Verdict::Passed => Self { kind, status: CheckStatus::Ok, detail: None, advice: None },
            Verdict::Failed(error) => Self::failed(kind, error),
            Verdict::Unchecked(reason) => Self::unchecked(kind, reason),
            other => Self::unchecked(kind, format!("{other:?}")),
        }
    }

    pub(super) fn failed(kind: CheckKind, fault: impl ToString) -> Self {
        Self { kind, status: CheckStatus::Failed, detail: Some(fault.to_string()), advice: None }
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
}

pub(super) fn all_from(checks: &[oattool_reader::app::Check]) -> Vec<Check> {
    checks.iter().map(|check| Check::of(check.kind(), check.verdict())).collect()
}

fn as_name<S: Serializer>(kind: &CheckKind, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(kind.name())
}
