//! Every check of an [`App`], as values.

use super::companions::{App, Companion};
use crate::base::{Error, ErrorKind, Result};
use crate::oat::ChecksumCheck;
use crate::vdex::Vdex;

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
    pub(super) fn of(name: &'static str, result: Result<()>) -> Self {
        Self { name, verdict: result.map_or_else(Verdict::Failed, |()| Verdict::Passed) }
    }

    pub(super) fn unchecked(name: &'static str, reason: impl Into<String>) -> Self {
        Self { name, verdict: Verdict::Unchecked(reason.into()) }
    }

    /// What was checked: `structure`, `checksum`, `vdex`, `dex`, `apk` or `art`. Later releases may
    /// add names.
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

/// # Checks
impl App<'_> {
    /// Checks the file's structure and checksum, and its agreement with each companion.
    pub fn verify(&self) -> Vec<Check> {
        let oat = self.oat();
        let structure = oat.check_symbols().and_then(|()| oat.check_methods());
        let mut checks = vec![Check::of("structure", structure), self.verify_checksum()];
        checks.extend(self.verify_vdex());
        checks.push(self.verify_dex_files());
        checks.extend(self.verify_archives());
        checks.extend(self.image_companion().map(|image| Check::of("art", image.check())));
        checks
    }

    fn verify_checksum(&self) -> Check {
        let computed = match self.oat().check_checksum() {
            ChecksumCheck::Matches => return Check::of("checksum", Ok(())),
            ChecksumCheck::Uncheckable(reason) => return Check::unchecked("checksum", reason),
            ChecksumCheck::Differs { computed } => computed,
        };
        let stored = self.oat().checksum();
        let cause = if self.oat().is_boot() {
            ", as after a patch that keeps a boot file's checksum"
        } else {
            ""
        };
        let problem = format_args!(
            "{stored:08x} is stored, but the contents give {computed:08x}; the file was changed{cause}"
        );
        Check::of("checksum", Err(Error::new(ErrorKind::Damaged, problem)))
    }

    fn verify_vdex(&self) -> Option<Check> {
        match self.vdex_companion() {
            Some(vdex) => Some(Check::of("vdex", vdex.check())),
            None if self.oat().needs_vdex() => Some(Check::unchecked("vdex", "it is not at hand")),
            None => None,
        }
    }

    fn verify_dex_files(&self) -> Check {
        let mut first_missing = None;
        for index in 0..self.dex_count() {
            let checked = match self.dex(index) {
                Ok(Some(dex)) => self.oat().check_dex(index, &dex, self.vdex()),
                Ok(None) => {
                    first_missing.get_or_insert(index);
                    continue;
                }
                Err(error) => Err(error),
            };
            if checked.is_err() {
                return Check::of("dex", checked);
            }
        }
        match first_missing.map(|index| &self.oat().records()[index]) {
            None => Check::of("dex", Ok(())),
            Some(record) if record.dex_offset().is_some() => {
                Check::unchecked("dex", "it is in the VDEX")
            }
            Some(record) => {
                let archive = String::from_utf8_lossy(record.archive_and_entry().0);
                Check::unchecked("dex", format!("it is in {archive}"))
            }
        }
    }

    /// An archive that was only found and differs is no failure: it may be an update of the app, or
    /// another file of the same name.
    fn verify_archives(&self) -> Option<Check> {
        let archives: Vec<&Companion> =
            (0..self.dex_count()).filter_map(|index| self.archive_companion(index)).collect();
        if let Some(other) = archives.iter().find(|archive| archive.refusal().is_some()) {
            let name = other.name();
            let reason =
                format!("{name} has other checksums, so ART would not use this file with it");
            return Some(Check::unchecked("apk", reason));
        }
        (!archives.is_empty()).then(|| Check::of("apk", Ok(())))
    }
}

/// Checks a VDEX by itself.
pub fn verify_vdex(vdex: &Vdex<'_>) -> Vec<Check> {
    let structure = (0..vdex.dex_count()).try_for_each(|index| vdex.dex(index).map(drop));
    vec![
        Check::of("structure", structure),
        Check::unchecked("oat", "name the OAT file to check the pair"),
    ]
}
