//! `verify`: structure, checksums and companions.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use oattool_reader::app::{Check, Verdict, verify_vdex};
use oattool_reader::{Archive, FileKind, Vdex};
use serde::Serialize;
use serde_json::json;

use crate::commands::batch::{self, Report};
use crate::files::boot::BootFinder;
use crate::files::class_path::{BootArgs, ClassPaths};
use crate::files::companions;
use crate::files::subject::{CompanionArgs, Files, Search, Subject};
use crate::print::{self, Status, escape};

/// Check that a file is whole, is its APK's, and would be run by ART
///
/// What cannot be checked, such as an absent companion, is said and is no failure.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  oattool verify firmware/\n  oattool verify base.odex --apk base.apk"
)]
pub(crate) struct Args {
    /// OAT or VDEX files, or folders to search
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    companions: CompanionArgs,
    #[command(flatten)]
    boot: BootArgs,
    /// Print one JSON object for each file
    #[arg(long)]
    json: bool,
}

/// A check, as it is printed.
#[derive(Serialize)]
struct Line {
    name: &'static str,
    result: Outcome,
    detail: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Outcome {
    Ok,
    Failed,
    Unchecked,
}

impl Line {
    fn new(name: &'static str, verdict: &Verdict) -> Self {
        let (result, detail) = match verdict {
            Verdict::Passed => (Outcome::Ok, None),
            Verdict::Failed(error) => (Outcome::Failed, Some(error.to_string())),
            Verdict::Unchecked(reason) => (Outcome::Unchecked, Some(reason.clone())),
            other => (Outcome::Unchecked, Some(format!("{other:?}"))),
        };
        Self { name, result, detail }
    }
}

impl From<Check> for Line {
    fn from(check: Check) -> Self {
        Self::new(check.name(), check.verdict())
    }
}

pub(crate) fn run(args: &Args) -> Result<Status> {
    let class_paths = ClassPaths::new(&args.boot)?;
    let boot_images = BootFinder::new(&args.boot.boot)?;
    batch::report_on(&args.paths, &[FileKind::Oat], args.json, |job, input| {
        let (checks, warning) = if input.kind() == FileKind::Vdex {
            (check_lone_vdex(&Vdex::parse(&input)?, args.companions.apk.as_deref())?, None)
        } else {
            let files =
                Files::new(&job.path, input, &args.companions).searching(Search::Everything);
            let subject = files.subject()?;
            let mut checks = check_oat(&job.path, &subject, &class_paths);
            let boot = boot_images.check(&job.path, subject.app.oat());
            checks.extend(boot.map(|verdict| Line::new("boot", &verdict)));
            (checks, subject.layout_warning())
        };
        let failed = checks.iter().any(|check| check.result == Outcome::Failed);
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

fn describe(path: &str, failed: bool, checks: &[Line]) -> String {
    let passed: Vec<&str> =
        checks.iter().filter(|check| check.result == Outcome::Ok).map(|check| check.name).collect();
    let verdict = if failed { "FAILED".to_owned() } else { format!("ok ({})", passed.join(", ")) };
    let mut text = format!("{}: {verdict}\n", escape(path));
    for check in checks {
        if let Some(detail) = &check.detail {
            let unchecked = if check.result == Outcome::Unchecked { " not checked" } else { "" };
            let _ = writeln!(text, "  {}{unchecked}: {}", check.name, escape(detail));
        }
    }
    text
}

fn check_lone_vdex(vdex: &Vdex<'_>, apk: Option<&Path>) -> Result<Vec<Line>> {
    let checks = match apk {
        Some(path) => {
            let bytes = companions::open_named(path)?;
            let archive = Archive::parse(&bytes).with_context(|| path.display().to_string())?;
            verify_vdex(vdex, Some(&archive))
        }
        None => verify_vdex(vdex, None),
    };
    Ok(checks.into_iter().map(Line::from).collect())
}

/// The library's checks, with what only the search for the files can say.
fn check_oat(path: &Path, subject: &Subject<'_>, class_paths: &ClassPaths) -> Vec<Line> {
    let extraction = subject.app.extraction().ok();
    let checks = match extraction.and_then(|extraction| class_paths.select(path, &extraction)) {
        Some(class_path) => subject.app.verify_with(&class_path),
        None => subject.app.verify(),
    };
    let mut lines: Vec<Line> = checks.into_iter().map(Line::from).collect();
    let first_missing = (0..subject.app.dex_count()).find(|&index| subject.lacks_dex(index));
    for line in lines.iter_mut().filter(|line| line.result == Outcome::Unchecked) {
        match (line.name, first_missing) {
            ("vdex", _) => {
                let reason =
                    subject.files.vdex_stand_in().unwrap_or("there is none beside the file");
                line.detail = Some(reason.to_owned());
            }
            ("dex", Some(index)) if subject.app.oat().records()[index].dex_offset().is_none() => {
                line.detail = Some(subject.missing_dex_hint(index));
            }
            _ => {}
        }
    }
    if let Some(stand_in) = subject.files.image_stand_in() {
        lines.push(Line {
            name: "art",
            result: Outcome::Unchecked,
            detail: Some(stand_in.to_owned()),
        });
    }
    if let Some(error) = &subject.image_error {
        lines.push(Line { name: "art", result: Outcome::Failed, detail: Some(error.clone()) });
    }
    lines
}
