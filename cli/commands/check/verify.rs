//! `verify`: structure, checksums and companions.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use anyhow::Result;
use oattool_firmware::Advice;
use oattool_firmware::verify::{Check, CheckStatus, Options, Usage, Verification};

use crate::open::{BootArgs, CompanionArgs, Opener};
use crate::print::{self, Lines, Status, escape};

const MOST_TRACES: usize = 20;

/// Check that a file is whole and is its APK's, and tell whether ART would use it
///
/// What cannot be checked, such as an absent companion, is said and is no failure.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  oattool verify firmware/ --stock\n  oattool verify base.odex --apk base.apk"
)]
pub(crate) struct Args {
    /// OAT, VDEX or Dalvik ODEX files, or folders to search
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    #[command(flatten)]
    companions: CompanionArgs,
    #[command(flatten)]
    boot: BootArgs,
    /// Also look for signs that a file was edited after dex2oat. Finding none is no proof
    #[arg(long)]
    stock: bool,
    /// Print one JSON object for each file
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(args: &Args) -> Result<Status> {
    let firmware = Opener::of(&args.paths).companions(&args.companions).boot(&args.boot).open()?;
    let mut lines = Lines::new(args.json);
    lines.watch(
        |progress| firmware.verify(&Options::new().stock(args.stock), progress),
        |lines, entry, verification| {
            lines.count(if verification.is_ok() { "ok" } else { "failed" });
            lines.count(summary_label(verification.verdict()));
            if !verification.is_ok() {
                lines.fail();
            }
            match verification.checks() {
                [check] if !verification.is_readable() => {
                    let detail = print::advised(check.detail().unwrap_or_default(), check.advice());
                    lines.complain(entry.path(), &format!("{}: {detail}", check.kind().name()))
                }
                _ => lines.text(&describe(entry.path(), verification)),
            }
        },
    )?;
    let verdicts =
        [Usage::Used, Usage::VdexOnly, Usage::Ignored, Usage::Unknown].map(summary_label);
    let by_verdict = lines.take_counts(&verdicts);
    if !firmware.is_one_file() && !by_verdict.is_empty() {
        lines.remark(&format!("by ART: {by_verdict}"))?;
    }
    let status = lines.finish(&firmware, &[])?;
    if args.stock {
        print::note(
            "oattool: a pass of --stock is no proof; bytes changed within a method's code leave no trace",
        );
    }
    Ok(status)
}

fn summary_label(usage: Usage) -> &'static str {
    if usage == Usage::VdexOnly { "with only their VDEX used" } else { usage.name() }
}

/// The detail of `check`, with the command that mends the file at `path` if there is one.
fn explain(path: &Path, check: &Check, detail: &str) -> String {
    let (condition, flag) = match check.advice() {
        Some(Advice::MatchArchive) => ("its bytecode is the same", "--match-apk"),
        Some(Advice::MatchBoot) => ("the boot classes are the same", "--match-boot"),
        Some(Advice::MatchLibraries) => ("its classes are the same", "--match-libraries"),
        other => return print::advised(detail, other),
    };
    let value =
        check.advised_path().map(|value| format!(" {}", print::quoted(value))).unwrap_or_default();
    format!(
        "{detail}; if {condition}, `oattool patch {} --in-place {flag}{value}` mends that",
        print::quoted(path)
    )
}

fn describe(path: &Path, verification: &Verification) -> String {
    let checks = verification.checks();
    let passed = checks.iter().filter(|check| check.status() == CheckStatus::Ok);
    let passed: Vec<&str> = passed.map(|check| check.kind().name()).collect();
    let verdict = if verification.is_ok() {
        format!("ok ({})", passed.join(", "))
    } else {
        "FAILED".to_owned()
    };
    let mut text = format!("{}: {verdict}\n", escape(&print::path(path)));
    for check in checks {
        if let Some(detail) = check.detail() {
            let unchecked =
                if check.status() == CheckStatus::Unchecked { " not checked" } else { "" };
            let detail = explain(path, check, detail);
            let _ = writeln!(text, "  {}{unchecked}: {}", check.kind().name(), escape(&detail));
        }
    }
    for trace in verification.traces().iter().take(MOST_TRACES) {
        let _ = writeln!(text, "    {}", escape(&trace.to_string()));
    }
    if let more @ 1.. = verification.traces().len().saturating_sub(MOST_TRACES) {
        let _ = writeln!(text, "    and {more} more, which --json has");
    }
    let reason =
        verification.reason().map(|reason| format!(": {}", escape(reason))).unwrap_or_default();
    text + &format!("  by ART: {}{reason}\n", verification.verdict().name())
}
