//! Saying what became of each file, as text or JSON, and summing up.

use std::io;
use std::path::Path;

use oattool_dex::Quality;
use oattool_writer::archive::Signature;
use serde_json::{Value, json};

use super::args::Args;
use super::outcome::{AddedDex, Fate, Written};
use crate::commands::recover::lines::{Lines, quality_name};
use crate::print::{self, Status};

/// The results, in the order of the summary.
const RESULTS: [&str; 6] = ["deodexed", "unchanged", "skipped", "failed", "removed", "kept"];

pub(super) struct Reporter<'a> {
    args: &'a Args,
    lines: Lines,
    /// How many signatures are whole, and how many are broken.
    whole: usize,
    broken: usize,
}

impl<'a> Reporter<'a> {
    pub(super) fn new(args: &'a Args) -> Self {
        Self { args, lines: Lines::new(&RESULTS, args.json), whole: 0, broken: 0 }
    }

    /// A file that was asked for by name and is skipped is a failure; one that was found is not.
    pub(super) fn fate(&mut self, path: &Path, is_named: bool, fate: &Fate) -> io::Result<()> {
        match fate {
            Fate::Deodexed(written) => self.deodexed(path, written),
            Fate::Unchanged => {
                let text = format!("{}: it has its DEX already", print::path(path));
                self.lines.add(path, "unchanged", Some(&text), json!({}))
            }
            Fate::Skipped(reason) => self.lines.skipped(path, is_named, reason, json!({})),
            Fate::Failed(error) => self.lines.failed(path, error),
        }
    }

    fn deodexed(&mut self, path: &Path, written: &Written) -> io::Result<()> {
        let (signature, fault) = match &written.signature {
            Signature::Whole => ("whole", None),
            Signature::Broken(fault) => ("broken", Some(fault.to_string())),
            _ => ("unsigned", None),
        };
        self.whole += usize::from(written.signature == Signature::Whole);
        self.broken += usize::from(fault.is_some());
        let verdict = match (&written.signature, &fault) {
            (Signature::Whole, _) => "its signature is whole again".to_owned(),
            (_, Some(fault)) => format!("it must be signed anew, as {fault}"),
            _ => "it was not signed".to_owned(),
        };
        let output = print::path(&written.output);
        let text = format!("{output}: {}; {verdict}", describe(&written.dex_files));
        let dex_files: Vec<Value> = written.dex_files.iter().map(to_json).collect();
        let fields = json!({
            "output": output, "dex_files": dex_files, "signature": signature, "reason": fault,
        });
        self.lines.add(path, "deodexed", Some(&text), fields)
    }

    pub(super) fn removed(&mut self, path: &Path) -> io::Result<()> {
        self.lines.add(path, "removed", Some(&print::path(path)), json!({}))
    }

    pub(super) fn kept(&mut self, path: &Path, reason: &str) -> io::Result<()> {
        let text = format!("{}: {reason}", print::path(path));
        self.lines.add(path, "kept", Some(&text), json!({ "reason": reason }))
    }

    pub(super) fn warn(&mut self, path: &Path, warning: &str) -> io::Result<()> {
        self.lines.warn(path, warning)
    }

    pub(super) fn finish(self) -> io::Result<Status> {
        let signatures = [("with a whole signature", self.whole), ("to sign anew", self.broken)];
        let status = self.lines.finish(&self.args.paths, &signatures)?;
        if self.args.dry_run {
            print::note("oattool: this was a dry run; no file was changed");
        }
        Ok(status)
    }
}

/// Such as `2 DEX files, exact`. The worst of them decides.
fn describe(dex_files: &[AddedDex]) -> String {
    let casts: usize = dex_files.iter().filter_map(missing_casts).sum();
    let quality = if casts > 0 {
        format!("{} missing", print::count(casts, "cast"))
    } else if dex_files.iter().all(|dex| dex.quality == Quality::Exact) {
        "exact".to_owned()
    } else {
        "equivalent".to_owned()
    };
    format!("{}, {quality}", print::count(dex_files.len(), "DEX file"))
}

fn to_json(dex: &AddedDex) -> Value {
    json!({
        "entry": dex.entry, "source": print::path(&dex.source),
        "result": quality_name(&dex.quality), "instructions_left": missing_casts(dex),
    })
}

/// Casts are all that a DEX may lack and still be put in.
fn missing_casts(dex: &AddedDex) -> Option<usize> {
    match dex.quality {
        Quality::Quickened(casts) => Some(casts),
        _ => None,
    }
}
