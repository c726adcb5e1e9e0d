//! `diff --bytecode`: a unified diff of two files, firmwares or ROMs.

use std::fmt::Write;

use anyhow::Result;
use oattool_firmware::Firmware;
use oattool_firmware::diff::{Changed, Counts, What};

use crate::print::{Lines, Status, escape};

pub(super) fn run(old: &Firmware, new: &Firmware, is_summary: bool, json: bool) -> Result<Status> {
    let mut lines = Lines::new(json);
    let report = lines.watch(
        |progress| old.diff(new, progress),
        |lines, _, changed| lines.text(&describe(changed, is_summary)),
    )?;
    let all: Vec<_> = report
        .entries()
        .iter()
        .filter_map(|entry| entry.result().ok())
        .map(Changed::tally)
        .collect();
    if !old.is_one_file() {
        let (classes, methods): (Vec<_>, Vec<_>) = all.iter().copied().unzip();
        lines.remark(&format!(
            "differences in {}; {}",
            crate::print::count(all.len(), "file"),
            tally(&classes, &methods)
        ))?;
    }
    Ok(if report.entries().is_empty() { Status::Fine } else { Status::Failed })
}

fn tally(classes: &[Counts], methods: &[Counts]) -> String {
    let words = |all: &[Counts]| {
        let sum = |part: fn(&Counts) -> usize| all.iter().map(part).sum::<usize>();
        format!(
            "{} added, {} removed, {} changed",
            sum(|it| it.added),
            sum(|it| it.removed),
            sum(|it| it.changed)
        )
    };
    format!("classes: {}; methods: {}", words(classes), words(methods))
}

fn describe(changed: &Changed, is_summary: bool) -> String {
    let [before, after] =
        [changed.before(), changed.after()].map(|path| escape(path.unwrap_or("/dev/null")));
    let (classes, methods) = changed.tally();
    let mut text = format!("diff {before} {after}\n{}\n", tally(&[classes], &[methods]));
    for change in changed.changes() {
        let name = escape(change.name());
        let _ = match (change.what(), change.diff().filter(|_| !is_summary)) {
            (What::Added, Some(hunks)) => write!(text, "--- /dev/null\n+++ {name}\n{hunks}"),
            (What::Removed, Some(hunks)) => write!(text, "--- {name}\n+++ /dev/null\n{hunks}"),
            (_, Some(hunks)) => write!(text, "--- {name}\n+++ {name}\n{hunks}"),
            (What::Added, None) => writeln!(text, "added    {name}"),
            (What::Removed, None) => writeln!(text, "removed  {name}"),
            (_, None) => writeln!(text, "changed  {name}"),
        };
    }
    text
}
