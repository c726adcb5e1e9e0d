//! `verify`: structure, checksums and companions.

use std::fmt::Write;
use std::path::PathBuf;

use anyhow::{Context, Result};
use oattool_reader::{ChecksumCheck, FileKind, Vdex};
use serde::Serialize;
use serde_json::json;

use crate::batch::{self, Report};
use crate::companions::{self, Companion};
use crate::print::{self, Status, escape};
use crate::subject::{ArchiveState, CompanionArgs, Files, Subject, VdexState};

/// Check structure, checksums and companions
///
/// What cannot be checked, such as an absent companion, is said and is no failure.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  oattool verify firmware/\n  oattool verify base.odex --apk base.apk"
)]
pub(crate) struct Args {
    /// OAT files, or folders to search
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    companions: CompanionArgs,
    /// Print one JSON object for each file
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Check {
    name: &'static str,
    result: Verdict,
    detail: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Verdict {
    Ok,
    Failed,
    Unchecked,
}

impl Check {
    fn of(name: &'static str, result: Result<()>) -> Self {
        let verdict = if result.is_ok() { Verdict::Ok } else { Verdict::Failed };
        Self { name, result: verdict, detail: result.err().map(|error| format!("{error:#}")) }
    }

    fn unchecked(name: &'static str, reason: impl Into<String>) -> Self {
        Self { name, result: Verdict::Unchecked, detail: Some(reason.into()) }
    }
}

pub(crate) fn run(args: &Args) -> Result<Status> {
    batch::report_on(&args.paths, &[FileKind::Oat], args.json, |job, input| {
        let (checks, warning) = if input.kind() == FileKind::Vdex {
            (check_lone_vdex(&Vdex::parse(&input)?), None)
        } else {
            let files = Files::new(&job.path, input, &args.companions);
            let subject = files.subject()?;
            (check_oat(&subject), subject.layout_warning())
        };
        let failed = checks.iter().any(|check| check.result == Verdict::Failed);
        let path = print::path(&job.path);
        let text = match args.json {
            true => print::json_line(&json!({ "path": path, "ok": !failed, "checks": checks })),
            false => describe(&path, failed, &checks),
        };
        Ok(Report {
            text,
            warnings: warning.into_iter().collect(),
            label: if failed { "failed" } else { "ok" },
            failed,
        })
    })
}

fn describe(path: &str, failed: bool, checks: &[Check]) -> String {
    let passed: Vec<&str> =
        checks.iter().filter(|check| check.result == Verdict::Ok).map(|check| check.name).collect();
    let verdict = if failed { "FAILED".to_owned() } else { format!("ok ({})", passed.join(", ")) };
    let mut text = format!("{}: {verdict}\n", escape(path));
    for check in checks {
        if let Some(detail) = &check.detail {
            let unchecked = if check.result == Verdict::Unchecked { " not checked" } else { "" };
            let _ = writeln!(text, "  {}{unchecked}: {}", check.name, escape(detail));
        }
    }
    text
}

fn check_lone_vdex(vdex: &Vdex<'_>) -> Vec<Check> {
    let result = (0..vdex.dex_count()).try_for_each(|index| vdex.dex(index).map(drop));
    vec![
        Check::of("structure", result.map_err(Into::into)),
        Check::unchecked("oat", "name the OAT file to check the pair"),
    ]
}

fn check_oat(subject: &Subject<'_>) -> Vec<Check> {
    let oat = &subject.oat;
    let structure = oat.check_symbols().and_then(|()| oat.check_methods());
    let checks = [
        Some(Check::of("structure", structure.map_err(Into::into))),
        Some(check_checksum(subject)),
        check_vdex(subject),
        Some(check_dex_files(subject)),
        check_archive(subject),
        check_image(subject),
    ];
    checks.into_iter().flatten().collect()
}

fn check_checksum(subject: &Subject<'_>) -> Check {
    let stored = subject.oat.checksum();
    match subject.oat.check_checksum() {
        ChecksumCheck::Matches => Check::of("checksum", Ok(())),
        ChecksumCheck::Differs { computed, .. } => {
            let hint = if subject.oat.is_boot() {
                ", as after a patch that keeps a boot file's checksum"
            } else {
                ""
            };
            let problem = anyhow::anyhow!(
                "{stored:08x} is stored, but the contents give {computed:08x}; the file \
                 was changed{hint}"
            );
            Check::of("checksum", Err(problem))
        }
        ChecksumCheck::Uncheckable(reason) => Check::unchecked("checksum", reason),
        _ => Check::unchecked("checksum", "unknown result"),
    }
}

fn check_vdex(subject: &Subject<'_>) -> Option<Check> {
    match &subject.vdex_state {
        VdexState::NotNeeded => None,
        VdexState::Absent(stand_in) => {
            Some(Check::unchecked("vdex", stand_in.unwrap_or("there is none beside the file")))
        }
        _ => Some(Check::of("vdex", subject.require_right_vdex())),
    }
}

fn check_dex_files(subject: &Subject<'_>) -> Check {
    let mut missing = None;
    let result = (0..subject.oat.records().len()).try_for_each(|index| {
        match subject.dex(index)? {
            Some(dex) => subject.oat.check_dex(index, &dex, subject.vdex())?,
            None => missing = missing.or(Some(index)),
        }
        Ok(())
    });
    let is_said_already = |index: usize| subject.oat.records()[index].dex_offset().is_some();
    match missing.filter(|_| result.is_ok()) {
        Some(index) if is_said_already(index) => Check::unchecked("dex", "it is in the VDEX"),
        Some(index) => Check::unchecked("dex", subject.missing_dex_hint(index)),
        None => Check::of("dex", result),
    }
}

/// A named archive that differs has failed before this. One that was only found may be an update
/// of the app, or another file of the same name.
fn check_archive(subject: &Subject<'_>) -> Option<Check> {
    let mut check = None;
    for index in 0..subject.oat.records().len() {
        match subject.archive(index) {
            ArchiveState::Matches(_) => check = Some(Check::of("apk", Ok(()))),
            ArchiveState::Differs(path) => {
                let reason = format!(
                    "{} has other checksums, so ART would not use this file with it",
                    path.display()
                );
                return Some(Check::unchecked("apk", reason));
            }
            ArchiveState::Absent => {}
        }
    }
    check
}

fn check_image(subject: &Subject<'_>) -> Option<Check> {
    match companions::image(&subject.files.path) {
        Ok(Companion::Absent(stand_in)) => stand_in.map(|reason| Check::unchecked("art", reason)),
        Ok(Companion::Found(path, input)) => Some(Check::of(
            "art",
            subject.check_image(&input).with_context(|| path.display().to_string()),
        )),
        Err(error) => Some(Check::of("art", Err(error))),
    }
}
