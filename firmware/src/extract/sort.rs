//! Finding out what one input is, and where its DEX files are.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use oattool_dex::Dex;
use oattool_reader::{Extraction, FileKind, Vdex};
use oattool_writer::WarningKind;

use super::archived;
use super::extracted::Skip;
use super::name;
use super::options::Options;
use super::stage::{self, StagedArchive};
use crate::app::{OwnedApp, Search};
use crate::dex_files::is_package;
use crate::files::paths::{has_archive_name, has_extension};
use crate::files::{Files, Input, Job, Opened, is_damaged_oat};
use crate::firmware::{Firmware, Named};
use crate::places::{Claim, archives, companions};
use crate::report::{Context, Result, Warning, bail, lossy};

const WANTED: [FileKind; 5] =
    [FileKind::Oat, FileKind::OatData, FileKind::Vdex, FileKind::DalvikOdex, FileKind::Dex];

/// What an input turns out to be.
pub(super) enum Sorted {
    /// No input at all, or one whose DEX files another input gives.
    Unrelated,
    /// A VDEX, met before the last round.
    Postponed,
    Skipped(Skip),
    Staged(StagedInput),
}

pub(super) struct StagedInput {
    pub(super) archives: Vec<StagedArchive>,
    pub(super) warnings: Vec<Warning>,
    /// The real path of the VDEX that an OAT file used.
    vdex: Option<PathBuf>,
}

pub(super) struct Sorter<'a> {
    firmware: &'a Firmware,
    options: &'a Options,
    /// For each VDEX, by its real path: the first job that uses it. The boot files of two
    /// instruction sets share theirs.
    users: Mutex<HashMap<PathBuf, usize>>,
}

/// Whether the DEX files in `job` are asked for, if it is an APK, a JAR or an APEX package.
pub(super) fn takes_archive(files: &Files, job: &Job, options: &Options) -> bool {
    let around = || job.root.as_deref().and_then(|root| files.container_around(root));
    options.all || job.is_named() || around().is_some_and(|it| is_package(&it))
}

impl<'a> Sorter<'a> {
    pub(super) fn new(firmware: &'a Firmware, options: &'a Options) -> Self {
        Self { firmware, options, users: Mutex::default() }
    }

    pub(super) fn extract(&self, number: usize, job: &Job, is_last_round: bool) -> Result<Sorted> {
        if is_last_round && self.is_used(&job.path) {
            return Ok(Sorted::Unrelated);
        }
        if let Some(input) = self.open_archive(job)? {
            let archives = Vec::from_iter(archived::stage(job, &input, self.options)?);
            return Ok(match archives.is_empty() {
                true if job.is_named() => {
                    return self.firmware.files().open(&job.path).map(|_| skip("it has no DEX"));
                }
                true => Sorted::Unrelated,
                false => Sorted::Staged(StagedInput { archives, warnings: Vec::new(), vdex: None }),
            });
        }
        let input = match job.open(self.firmware.files(), &WANTED)? {
            Opened::File(input) => input,
            Opened::Unrelated => return Ok(Sorted::Unrelated),
            Opened::Impostor(kind) => return Ok(skip(format!("it is {kind}"))),
        };
        match input.kind() {
            FileKind::Vdex if !is_last_round => Ok(Sorted::Postponed),
            FileKind::Vdex => self.extract_vdex(job, &Vdex::parse(&input)?),
            FileKind::DalvikOdex => {
                self.stage(job, &Extraction::of_dalvik_odex(&input), Vec::new(), None)
            }
            FileKind::Dex => self.extract_loose(job, &input),
            FileKind::OatData | FileKind::Elf if is_damaged_oat(&input) => {
                self.extract_damaged(number, job, &input)
            }
            FileKind::Oat | FileKind::Elf => self.extract_if_first(number, job, input),
            kind => bail!(WrongFormat, "not an OAT, VDEX or ODEX file: it is {kind}"),
        }
    }

    /// The file of `job`, if it is an APK, a JAR or a plain DEX that is to give its DEX files.
    fn open_archive(&self, job: &Job) -> Result<Option<Input>> {
        let files = self.firmware.files();
        let is_archive = has_archive_name(&job.path) && takes_archive(files, job, self.options);
        let is_loose =
            self.options.all && has_extension(&job.path, &["dex"]) && job.kind_by_name().is_none();
        if !is_archive && !is_loose {
            return Ok(None);
        }
        let input = files.open_archive(&job.path)?;
        Ok(match input.kind() {
            FileKind::LfsPointer if is_archive => bail!(MissingCompanion, "it is {}", input.kind()),
            FileKind::Dex if input.starts_with(b"dex") => Some(input),
            kind => Some(input).filter(|_| is_archive && !kind.is_stand_in()),
        })
    }

    fn extract_if_first(&self, number: usize, job: &Job, input: Input) -> Result<Sorted> {
        let app = self.firmware.app_of(input, Search::DexFiles)?;
        app.check_vdex()?;
        let vdex = app.vdex_path().map(|path| self.firmware.files().real_path(path));
        // An earlier job may yet claim it; `is_first_user` has the last word.
        if vdex.as_ref().is_some_and(|vdex| !self.claim(vdex, number)) && holds_dex(&app) {
            return Ok(Sorted::Unrelated);
        }
        self.extract_oat(job, &app, vdex)
    }

    /// Whether no earlier job has used the same VDEX. Final once all earlier jobs are done.
    pub(super) fn is_first_user(&self, number: usize, input: &StagedInput) -> bool {
        input.vdex.as_ref().is_none_or(|vdex| self.claim(vdex, number))
    }

    fn users(&self) -> MutexGuard<'_, HashMap<PathBuf, usize>> {
        self.users.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn claim(&self, vdex: &Path, number: usize) -> bool {
        let mut users = self.users();
        let first = users.entry(vdex.to_owned()).or_insert(number);
        *first = number.min(*first);
        *first == number
    }

    fn is_used(&self, vdex: &Path) -> bool {
        let any_used = !self.users().is_empty();
        any_used && {
            let vdex = self.firmware.files().real_path(vdex);
            self.users().contains_key(&vdex)
        }
    }

    fn extract_oat(&self, job: &Job, app: &OwnedApp, vdex: Option<PathBuf>) -> Result<Sorted> {
        let extraction = app.view().extraction()?;
        if extraction.dex_count() != 0 {
            return self.stage(job, &extraction, app.warnings(), vdex);
        }
        let records = app.view().oat().records();
        if records.is_empty() {
            return Ok(skip("it lists no DEX"));
        } else if let Some(missing) = app.missing_dex(0).filter(|_| holds_dex(app)) {
            return Ok(Sorted::Skipped(Skip {
                advice: missing.advice(),
                ..Skip::because(missing)
            }));
        }
        let is_met =
            |index| app.view().archive_companion(index).is_some_and(|it| it.refusal().is_none());
        if self.options.all && !job.is_named() && (0..records.len()).all(is_met) {
            if let Some(vdex) = &vdex {
                self.claim(vdex, 0);
            }
            return Ok(Sorted::Unrelated);
        }
        let archive = |index: usize| match app.view().archive_companion(index) {
            Some(archive) if archive.refusal().is_none() => archive.name().to_owned(),
            _ => lossy(records[index].archive_and_entry().0).into_owned(),
        };
        let mut archives: Vec<_> = (0..records.len()).map(archive).collect();
        archives.dedup();
        Ok(Sorted::Skipped(Skip::in_archives(archives)))
    }

    fn extract_damaged(&self, number: usize, job: &Job, file: &[u8]) -> Result<Sorted> {
        let files = self.firmware.files();
        let found = companions::vdex(files, &job.path, self.firmware.named().vdex.as_deref())?;
        let vdex = found.file().map(|input| Vdex::parse(input).about(input.path())).transpose()?;
        let vdex_path = found.file().map(|input| files.real_path(input.path()));
        let extraction = Extraction::of_damaged_oat(file, vdex.as_ref())?;
        let losses: Vec<String> = extraction.losses().iter().map(ToString::to_string).collect();
        let losses = losses.join("; ");
        if extraction.dex_count() == 0 {
            bail!(Damaged, "{losses}; it has no DEX inside");
        }
        // Nothing of the OAT file was of any use, and the search meets its VDEX anyway.
        if job.root.is_some() && vdex.is_some() && extraction.origins()[0].location().is_none() {
            bail!(Damaged, "{losses}");
        }
        if let Some(vdex) = &vdex_path {
            self.claim(vdex, number);
        }
        let warning = format!("{losses}; each DEX that is whole is extracted all the same");
        self.stage(job, &extraction, vec![Warning::new(WarningKind::Damaged, warning)], vdex_path)
    }

    fn extract_loose(&self, job: &Job, file: &[u8]) -> Result<Sorted> {
        let dex = Dex::parse(file)?;
        if !dex.is_compact() && !dex.is_container_member() {
            bail!(
                WrongFormat,
                "not an OAT, VDEX or ODEX file: it is a DEX file, which needs no converting"
            );
        }
        self.stage(job, &Extraction::of_dex(file)?, Vec::new(), None)
    }

    fn extract_vdex(&self, job: &Job, vdex: &Vdex<'_>) -> Result<Sorted> {
        // Its OAT file has the true names. A search would have met that file already.
        let files = self.firmware.files();
        if job.is_named() {
            let named = Named::with_vdex(&job.path);
            for path in companions::oat_files(files, &job.path) {
                if let Ok(input) = files.open(&path)
                    && let Ok(app) = self.firmware.app_with(input, Search::DexFiles, named.clone())
                {
                    return self.extract_oat(job, &app, None);
                }
            }
        }
        let extraction = Extraction::of_vdex(vdex)?;
        if extraction.dex_count() != 0 {
            return self.stage(job, &extraction, Vec::new(), None);
        }
        let name = name::of_input(&job.path);
        Ok(match archives(files, &job.path, Claim::Only(None)).paths().next() {
            Some(archive) => {
                Sorted::Skipped(Skip::in_archives(vec![archive.to_string_lossy().into_owned()]))
            }
            None => skip(format!(
                "no DEX inside; it stays in its APK or JAR, likely {name}.apk or {name}.jar"
            )),
        })
    }

    fn stage(
        &self,
        job: &Job,
        extraction: &Extraction<'_>,
        warnings: Vec<Warning>,
        vdex: Option<PathBuf>,
    ) -> Result<Sorted> {
        let archives = stage::stage(job, extraction, self.options, self.firmware.class_paths())?;
        Ok(Sorted::Staged(StagedInput { archives, warnings, vdex }))
    }
}

/// Whether the DEX files were copied out of their APK or JAR.
fn holds_dex(app: &OwnedApp) -> bool {
    app.view().oat().records().iter().any(|record| record.dex_offset().is_some())
}

fn skip(reason: impl ToString) -> Sorted {
    Sorted::Skipped(Skip::because(reason))
}
