//! Finding out what one input is, and where its DEX files are.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result, bail};
use oattool_dex::Dex;
use oattool_reader::{Extraction, FileKind, Vdex};

use super::args::Args;
use super::name;
use super::stage::{self, StagedArchive};
use crate::files::class_path::ClassPaths;
use crate::files::companions::{self, Found};
use crate::files::input::is_standard_input;
use crate::files::paths;
use crate::files::subject::{CompanionArgs, Files, Subject};
use crate::files::walk::{self, Job, Opened, real_path};
use crate::print;

const WANTED: [FileKind; 5] =
    [FileKind::Oat, FileKind::OatData, FileKind::Vdex, FileKind::DalvikOdex, FileKind::Dex];

pub(super) enum Outcome {
    /// No input at all, or one whose DEX files another input gives.
    Unrelated,
    /// A VDEX, met before the last round.
    Postponed,
    Skipped(Skip),
    Staged(StagedInput),
}

/// Why an input that is sound gives no DEX.
pub(super) struct Skip {
    pub(super) reason: String,
    /// The APK or JAR files that hold its DEX files, if that is the reason.
    pub(super) archives: Vec<String>,
}

pub(super) struct StagedInput {
    pub(super) archives: Vec<StagedArchive>,
    pub(super) warning: Option<String>,
    /// The real path of the VDEX that an OAT file used.
    vdex: Option<PathBuf>,
}

pub(super) struct Sources<'a> {
    args: &'a Args,
    class_paths: ClassPaths,
    /// For each VDEX, by its real path: the first job that uses it. The boot files of two
    /// instruction sets share theirs.
    users: Mutex<HashMap<PathBuf, usize>>,
}

impl<'a> Sources<'a> {
    pub(super) fn new(args: &'a Args) -> Result<Self> {
        Ok(Self { args, class_paths: ClassPaths::new(&args.boot)?, users: Mutex::default() })
    }

    pub(super) fn extract(&self, number: usize, job: &Job, is_last_round: bool) -> Result<Outcome> {
        if is_last_round && self.is_used(&job.path) {
            return Ok(Outcome::Unrelated);
        }
        let input = match job.open(&WANTED)? {
            Opened::File(input) => input,
            Opened::Unrelated => return Ok(Outcome::Unrelated),
            Opened::Impostor(kind) => return Ok(skip(format!("it is {kind}"))),
        };
        match input.kind() {
            // Standard input cannot be opened again later.
            FileKind::Vdex if !is_last_round && !is_standard_input(&job.path) => {
                Ok(Outcome::Postponed)
            }
            FileKind::Vdex => self.extract_vdex(job, &Vdex::parse(&input)?),
            FileKind::DalvikOdex => {
                self.stage(job, &Extraction::of_dalvik_odex(&input), None, None)
            }
            FileKind::Dex => self.extract_loose(job, &input),
            FileKind::OatData | FileKind::Elf if walk::is_damaged_oat(&input) => {
                self.extract_damaged(number, job, &input)
            }
            FileKind::Oat | FileKind::Elf => {
                let named = CompanionArgs { vdex: self.args.vdex.clone(), apk: None };
                let files = Files::new(&job.path, input, &named);
                let subject = files.subject()?;
                subject.require_right_vdex()?;
                let vdex = files.vdex_path().map(real_path);
                // An earlier job may yet claim it; `is_first_user` has the last word.
                if vdex.as_ref().is_some_and(|vdex| !self.claim(vdex, number))
                    && holds_dex(&subject)
                {
                    return Ok(Outcome::Unrelated);
                }
                self.extract_oat(job, &subject, vdex)
            }
            kind => bail!("not an OAT, VDEX or ODEX file: it is {kind}"),
        }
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
            let vdex = real_path(vdex);
            self.users().contains_key(&vdex)
        }
    }

    fn extract_oat(
        &self,
        job: &Job,
        subject: &Subject<'_>,
        vdex: Option<PathBuf>,
    ) -> Result<Outcome> {
        let extraction = subject.app.extraction()?;
        if extraction.dex_count() != 0 {
            return self.stage(job, &extraction, subject.layout_warning(), vdex);
        }
        let records = subject.app.oat().records();
        if records.is_empty() {
            return Ok(skip("it lists no DEX".to_owned()));
        } else if holds_dex(subject) {
            return Ok(skip(subject.missing_dex_hint(0)));
        }
        let archive = |index: usize| match subject.app.archive_companion(index) {
            Some(archive) if archive.refusal().is_none() => archive.name().to_owned(),
            _ => print::lossy(records[index].archive_and_entry().0).into_owned(),
        };
        let mut archives: Vec<_> = (0..records.len()).map(archive).collect();
        archives.dedup();
        Ok(in_archives(archives))
    }

    fn extract_damaged(&self, number: usize, job: &Job, file: &[u8]) -> Result<Outcome> {
        let found = companions::vdex(&job.path, self.args.vdex.as_deref())?;
        let (vdex, vdex_path) = match &found {
            Found::File(path, input) => {
                let vdex = Vdex::parse(input).with_context(|| path.display().to_string())?;
                (Some(vdex), Some(real_path(path)))
            }
            Found::Nothing(_) => (None, None),
        };
        let extraction = Extraction::of_damaged_oat(file, vdex.as_ref())?;
        let losses: Vec<String> = extraction.losses().iter().map(ToString::to_string).collect();
        let losses = losses.join("; ");
        if extraction.dex_count() == 0 {
            bail!("{losses}; it has no DEX inside");
        }
        // Nothing of the OAT file was of any use, and the search meets its VDEX anyway.
        if job.root.is_some() && vdex.is_some() && extraction.origins()[0].location().is_none() {
            bail!(losses);
        }
        if let Some(vdex) = &vdex_path {
            self.claim(vdex, number);
        }
        let warning = format!("{losses}; each DEX that is whole is extracted all the same");
        self.stage(job, &extraction, Some(warning), vdex_path)
    }

    fn extract_loose(&self, job: &Job, file: &[u8]) -> Result<Outcome> {
        let dex = Dex::parse(file)?;
        if !dex.is_compact() && !dex.is_container_member() {
            bail!("not an OAT, VDEX or ODEX file: it is a DEX file, which needs no converting");
        }
        self.stage(job, &Extraction::of_dex(file)?, None, None)
    }

    fn extract_vdex(&self, job: &Job, vdex: &Vdex<'_>) -> Result<Outcome> {
        // Its OAT file has the true names. A search would have met that file already.
        if job.root.is_none() {
            let named = CompanionArgs { vdex: Some(job.path.clone()), apk: None };
            for extension in ["odex", "oat", "dex"] {
                if let Ok(files) = Files::open(&paths::sibling(&job.path, extension), &named)
                    && let Ok(subject) = files.subject()
                {
                    return self.extract_oat(job, &subject, None);
                }
            }
        }
        let extraction = Extraction::of_vdex(vdex)?;
        if extraction.dex_count() != 0 {
            return self.stage(job, &extraction, None, None);
        }
        let name = name::of_input(&job.path);
        let mut archives = ["apk", "jar"]
            .into_iter()
            .flat_map(|kind| companions::archives(&job.path, &format!("{name}.{kind}")));
        Ok(match archives.next() {
            Some(archive) => in_archives(vec![print::path(&archive).into_owned()]),
            None => skip(format!(
                "no DEX inside; it stays in its APK or JAR, likely {name}.apk or {name}.jar"
            )),
        })
    }

    fn stage(
        &self,
        job: &Job,
        extraction: &Extraction<'_>,
        warning: Option<String>,
        vdex: Option<PathBuf>,
    ) -> Result<Outcome> {
        let archives = stage::stage(job, extraction, self.args, &self.class_paths)?;
        Ok(Outcome::Staged(StagedInput { archives, warning, vdex }))
    }
}

/// Whether the DEX files were copied out of their APK or JAR.
fn holds_dex(subject: &Subject<'_>) -> bool {
    subject.app.oat().records().iter().any(|record| record.dex_offset().is_some())
}

fn skip(reason: String) -> Outcome {
    Outcome::Skipped(Skip { reason, archives: Vec::new() })
}

fn in_archives(archives: Vec<String>) -> Outcome {
    let reason = format!("no DEX inside; it stays in {}", archives.join(", "));
    Outcome::Skipped(Skip { reason, archives })
}
