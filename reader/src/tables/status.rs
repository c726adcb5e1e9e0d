//! How far dex2oat got with a class.
//!
//! Follows `ClassStatus` in ART's `runtime/class_status.h`.

use std::fmt;

/// How far dex2oat got with a class. Displays as its name, or as its number if it has none.
#[derive(Clone, Copy, Debug)]
pub struct ClassStatus {
    pub(super) value: i16,
    pub(super) names: &'static [(i16, &'static str)],
}

/// What a [`ClassStatus`] means, whichever number its version has for that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum StatusKind {
    /// The class was replaced by another object while it was linked.
    Retired,
    /// It is in error. Up to Android 7 there is only this kind of error.
    Error,
    /// It was linked, and then failed to verify or to initialize.
    ErrorResolved,
    /// It could not be linked.
    ErrorUnresolved,
    /// Nothing is known of it.
    NotReady,
    /// Its members are read, and its superclass and interfaces are still ids.
    Idx,
    /// Its superclass and interfaces are loaded.
    Loaded,
    /// It is being linked.
    Resolving,
    /// It is linked.
    Resolved,
    /// It is being verified.
    Verifying,
    /// The compiler could not verify it, and the device must.
    RetryVerificationAtRuntime,
    /// The device is verifying it.
    VerifyingAtRuntime,
    /// It is verified, but for accesses that the interpreter checks.
    VerifiedNeedsAccessChecks,
    /// It is verified.
    Verified,
    /// Its overrides are known to fit its superclass.
    SuperclassValidated,
    /// Its static initializer is running.
    Initializing,
    /// Its static initializer has run.
    Initialized,
    /// All threads see it as initialized.
    VisiblyInitialized,
}

const KINDS: [(&str, StatusKind); 18] = [
    ("retired", StatusKind::Retired),
    ("error", StatusKind::Error),
    ("error-resolved", StatusKind::ErrorResolved),
    ("error-unresolved", StatusKind::ErrorUnresolved),
    ("not-ready", StatusKind::NotReady),
    ("idx", StatusKind::Idx),
    ("loaded", StatusKind::Loaded),
    ("resolving", StatusKind::Resolving),
    ("resolved", StatusKind::Resolved),
    ("verifying", StatusKind::Verifying),
    ("retry-verification-at-runtime", StatusKind::RetryVerificationAtRuntime),
    ("verifying-at-runtime", StatusKind::VerifyingAtRuntime),
    ("verified-needs-access-checks", StatusKind::VerifiedNeedsAccessChecks),
    ("verified", StatusKind::Verified),
    ("superclass-validated", StatusKind::SuperclassValidated),
    ("initializing", StatusKind::Initializing),
    ("initialized", StatusKind::Initialized),
    ("visibly-initialized", StatusKind::VisiblyInitialized),
];

impl ClassStatus {
    /// The number stored. Its meaning depends on the version.
    pub fn value(&self) -> i16 {
        self.value
    }

    /// The name, such as `verified`.
    pub fn name(&self) -> Option<&'static str> {
        self.names.iter().find(|row| row.0 == self.value).map(|row| row.1)
    }

    /// What it means. `None` for a number that its version does not have.
    pub fn kind(&self) -> Option<StatusKind> {
        let name = self.name()?;
        KINDS.iter().find(|row| row.0 == name).map(|row| row.1)
    }
}

/// By meaning, so that the statuses of two versions can be compared.
impl PartialEq for ClassStatus {
    fn eq(&self, other: &Self) -> bool {
        self.name().ok_or(self.value) == other.name().ok_or(other.value)
    }
}

impl Eq for ClassStatus {}

impl fmt::Display for ClassStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.name() {
            Some(name) => f.pad(name),
            None => self.value.fmt(f),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::ClassStatus;
    use crate::format::versions::LAYOUTS;

    #[test]
    fn every_status_of_every_version_has_a_kind() {
        for layout in LAYOUTS.iter() {
            for &(value, name) in layout.statuses {
                assert!(ClassStatus { value, names: layout.statuses }.kind().is_some(), "{name}");
            }
        }
    }
}
