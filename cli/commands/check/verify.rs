//! `verify`: structure, checksums and companions.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use anyhow::Result;
use oattool_firmware::verify::{CheckStatus, Options, Verification};

use crate::open::{BootArgs, CompanionArgs, Opener};
use crate::print::{self, Lines, Status, escape};

/// Check that a file is whole, is its APK's, and would be run by ART
///
/// What cannot be checked, such as an absent companion, is said and is no failure.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  oattool verify firmware/\n  oattool verify base.odex --apk base.apk"
)]
pub(crate) struct Args {
    /// OAT, VDEX or Dalvik ODEX files, or folders to search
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

pub(crate) fn run(args: &Args) -> Result<Status> {
    let firmware = Opener::of(&args.paths).companions(&args.companions).boot(&args.boot).open()?;
    let mut lines = Lines::new(args.json);
    lines.watch(
        |progress| firmware.verify(&Options::new(), progress),
        |lines, entry, verification| {
            lines.count(if verification.is_ok() { "ok" } else { "failed" });
            if !verification.is_ok() {
                lines.fail();
            }
            lines.text(&describe(entry.path(), verification))
        },
    )?;
    Ok(lines.finish(&firmware, &[])?)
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
            let detail = print::advised(detail, check.advice());
            let _ = writeln!(text, "  {}{unchecked}: {}", check.kind().name(), escape(&detail));
        }
    }
    text
}
