//! Every check of an [`App`], as values.

use oattool_dex::Dex;
use oattool_dex::deodex::DalvikOdex;

use super::check::{Check, CheckKind};
use super::companions::{App, Companion};
use super::stored_dex::{Findings, Original, StoredDex};
use crate::base::error::bail;
use crate::base::{Error, ErrorKind, Result, parallel};
use crate::class_path::Selection;
use crate::container::Archive;
use crate::extract::Extraction;
use crate::image::Image;
use crate::oat::ChecksumCheck;
use crate::vdex::Vdex;

/// # Checks
impl App<'_> {
    /// Checks the file's structure and checksum, its agreement with each companion, and
    /// [`App::check_rules`].
    ///
    /// Each DEX that the OAT file or the VDEX holds is restored and judged as by
    /// [`App::extraction`], and compared with the one in its archive if that is at hand.
    pub fn verify(&self) -> Vec<Check> {
        self.checks(None)
    }

    /// [`App::verify`] with the class path that the file was compiled against. Up to Android 7, only
    /// that can tell what a quickened instruction stands for.
    pub fn verify_with(&self, class_path: &Selection) -> Vec<Check> {
        self.checks(Some(class_path))
    }

    fn checks(&self, class_path: Option<&Selection>) -> Vec<Check> {
        let oat = self.oat();
        let structure = || oat.check_symbols().and_then(|()| oat.check_methods());
        let (checksum, (structure, findings)) = parallel::both(
            oat.bytes().len(),
            || self.verify_checksum(),
            || (structure(), self.examine_stored_dex_files(class_path)),
        );
        let mut checks = vec![Check::of(CheckKind::Structure, structure), checksum];
        checks.extend(self.verify_vdex());
        checks.push(self.verify_dex_files(&findings));
        checks.extend(self.verify_archives(&findings));
        checks.extend(self.verify_image());
        checks.push(Check::of(CheckKind::Rules, self.check_rules()));
        checks
    }

    fn verify_checksum(&self) -> Check {
        let computed = match self.oat().check_checksum() {
            ChecksumCheck::Matches => return Check::of(CheckKind::Checksum, Ok(())),
            ChecksumCheck::Uncheckable(reason) => {
                return Check::unchecked(CheckKind::Checksum, reason);
            }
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
        Check::of(CheckKind::Checksum, Err(Error::new(ErrorKind::Damaged, problem)))
    }

    fn verify_vdex(&self) -> Option<Check> {
        match self.vdex_companion() {
            Some(vdex) => Some(Check::of(CheckKind::Vdex, vdex.check())),
            None if self.oat().needs_vdex() => {
                Some(Check::unchecked(CheckKind::Vdex, "it is not at hand"))
            }
            None => None,
        }
    }

    fn verify_image(&self) -> Option<Check> {
        let companion = self.image_companion()?;
        let Some(bytes) = self.image() else {
            return Some(Check::of(CheckKind::Image, companion.check()));
        };
        Some(match Image::parse(bytes).and_then(|image| image.check(self.oat())) {
            // Its copy of the checksum was still compared, when it was added.
            Err(error) if error.kind() == ErrorKind::UnknownVersion => {
                Check::unchecked(CheckKind::Image, error.to_string())
            }
            checked => {
                Check::of(CheckKind::Image, checked.map_err(|error| error.within(companion.name())))
            }
        })
    }

    fn examine_stored_dex_files(&self, class_path: Option<&Selection>) -> Findings {
        let mut findings = Findings::default();
        let extraction = match self.extraction() {
            Ok(extraction) => extraction,
            Err(error) => return Findings::of_damage(error),
        };
        for index in 0..extraction.dex_count() {
            let dex = self.dex_in_archive(index).unwrap_or_else(|error| {
                findings.difference.get_or_insert(error);
                None
            });
            let original =
                dex.zip(self.archive_of(index)).map(|(dex, archive)| Original { dex, archive });
            findings.examine(&StoredDex { extraction: &extraction, index, class_path }, original);
        }
        findings
    }

    fn verify_dex_files(&self, findings: &Findings) -> Check {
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
                return Check::of(CheckKind::Dex, checked);
            }
        }
        if let Some(damage) = &findings.damage {
            return Check::of(CheckKind::Dex, Err(damage.clone()));
        }
        match first_missing.map(|index| &self.oat().records()[index]) {
            None => Check::of(CheckKind::Dex, Ok(())),
            Some(record) if record.dex_offset().is_some() => {
                Check::unchecked(CheckKind::Dex, "it is in the VDEX")
            }
            Some(record) => {
                let archive = String::from_utf8_lossy(record.archive_and_entry().0);
                Check::unchecked(CheckKind::Dex, format!("it is in {archive}"))
            }
        }
    }

    /// An archive that was only found and differs is no failure: it may be an update of the app, or
    /// another file of the same name.
    fn verify_archives(&self, findings: &Findings) -> Option<Check> {
        let archives: Vec<&Companion> =
            (0..self.dex_count()).filter_map(|index| self.archive_companion(index)).collect();
        if findings.difference.is_none()
            && let Some(other) = archives.iter().find(|archive| archive.refusal().is_some())
        {
            let name = other.name();
            let reason =
                format!("{name} has other checksums, so ART would not use this file with it");
            return Some(Check::unchecked(CheckKind::Archive, reason));
        }
        (!archives.is_empty()).then(|| findings.archive_check())
    }
}

/// Checks a VDEX by itself, and against its APK or JAR if that is given.
pub fn verify_vdex(vdex: &Vdex<'_>, archive: Option<&Archive<'_>>) -> Vec<Check> {
    let structure = (0..vdex.dex_count()).try_for_each(|index| vdex.dex(index).map(drop));
    let mut checks = vec![Check::of(CheckKind::Structure, structure)];

    let findings = match Extraction::of_vdex(vdex) {
        Ok(extraction) => examine_lone_vdex(vdex, &extraction, archive),
        Err(error) => Findings::of_damage(error),
    };
    if vdex.dex_offset(0).is_some() {
        checks.push(Check::of(CheckKind::Dex, findings.damage.clone().map_or(Ok(()), Err)));
    }
    if archive.is_some() {
        checks.push(findings.archive_check());
    }
    checks.push(Check::unchecked(CheckKind::Oat, "name the OAT file to check the pair"));
    checks
}

/// Checks a Dalvik ODEX, and against its APK or JAR if that is given. Only the `class_path` can tell
/// what its optimised instructions stand for.
pub fn verify_dalvik_odex(
    file: &[u8],
    archive: Option<&Archive<'_>>,
    class_path: Option<&Selection>,
) -> Vec<Check> {
    let odex = match DalvikOdex::parse(file).and_then(|odex| odex.dependencies().map(|_| odex)) {
        Ok(odex) => odex,
        Err(error) => return vec![Check::of(CheckKind::Structure, Err(error.into()))],
    };
    let unpacked = archive.map(|archive| unpack_dalvik_source(&odex, archive));
    let dex = match &unpacked {
        Some(Ok(bytes)) => Dex::parse(bytes).map(Some).map_err(Error::from),
        Some(Err(error)) => Err(error.clone()),
        None => Ok(None),
    };
    let mut findings = Findings::default();
    let dex = dex.unwrap_or_else(|error| {
        findings.difference = Some(error);
        None
    });
    let original = dex.zip(archive).map(|(dex, archive)| Original { dex, archive });
    let extraction = Extraction::of_dalvik_odex(file);
    findings.examine(&StoredDex { extraction: &extraction, index: 0, class_path }, original);

    let mut checks = vec![
        Check::of(CheckKind::Structure, Ok(())),
        Check::of(CheckKind::Checksum, odex.check().map_err(Error::from)),
        Check::of(CheckKind::Dex, findings.damage.clone().map_or(Ok(()), Err)),
    ];
    checks.extend(archive.map(|_| findings.archive_check()));
    checks
}

/// The DEX of `archive`. Fails unless `odex` was made from it.
fn unpack_dalvik_source(odex: &DalvikOdex<'_>, archive: &Archive<'_>) -> Result<Vec<u8>> {
    let Some(entry) = archive.dex_files().first() else {
        bail!(Mismatch, "it has no classes.dex");
    };
    let (own, optimised) = (entry.checksum(), odex.source_checksum());
    if own != optimised {
        bail!(
            Mismatch,
            "its classes.dex has checksum {own:08x}, but the ODEX was made from one with {optimised:08x}"
        );
    }
    archive.read(entry)
}

fn examine_lone_vdex(
    vdex: &Vdex<'_>,
    extraction: &Extraction<'_>,
    archive: Option<&Archive<'_>>,
) -> Findings {
    let mut findings = Findings::default();
    for index in 0..vdex.dex_count() {
        let unpacked = archive.map(|archive| unpack_checked(vdex, index, archive));
        let dex = match &unpacked {
            Some(Ok((bytes, offset))) => {
                Dex::parse_at(bytes, *offset).map(Some).map_err(Error::from)
            }
            Some(Err(error)) => Err(error.clone()),
            None => Ok(None),
        };
        let dex = dex.unwrap_or_else(|error| {
            findings.difference.get_or_insert(error);
            None
        });
        if index < extraction.dex_count() {
            let original = dex.zip(archive).map(|(dex, archive)| Original { dex, archive });
            findings.examine(&StoredDex { extraction, index, class_path: None }, original);
        }
    }
    findings
}

/// The bytes that hold DEX `index` of `archive`, and where in them it starts. A VDEX has no names, so
/// the entries count in ART's order. Fails unless the VDEX is for that DEX.
fn unpack_checked(
    vdex: &Vdex<'_>,
    index: usize,
    archive: &Archive<'_>,
) -> Result<(Vec<u8>, usize)> {
    let (entries, count) = (archive.dex_files(), vdex.dex_count());
    if entries.len() != count {
        bail!(Mismatch, "it has {} DEX files, but the VDEX is for {count}", entries.len());
    }
    let (entry, compiled) = (&entries[index], vdex.checksums().nth(index).unwrap_or_default());
    if entry.checksum() != compiled {
        let (name, own) = (entry.name(), entry.checksum());
        bail!(
            Mismatch,
            "its {name} has checksum {own:08x}, but the VDEX is for one with {compiled:08x}"
        );
    }
    Ok((archive.read(entry)?, entry.offset()))
}
