//! `index.json`: where each DEX came from.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Serialize;

use super::extracted::Extracted;
use super::options::Options;
use crate::output::{Existing, commit_all, make_folder, stage};
use crate::report::{Report, Result};

pub(super) const NAME: &str = "index.json";

#[derive(Serialize)]
struct Source<'r> {
    path: String,
    entry: &'r str,
    result: &'static str,
}

/// For each file that was written, all the inputs that have it. The first is the one it was taken from.
pub(super) fn write(report: &Report<Extracted>, options: &Options) -> Result<()> {
    let text = |path: &Path| path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
    let mut index: BTreeMap<String, Vec<Source<'_>>> = BTreeMap::new();
    for entry in report.entries() {
        if let Ok(Extracted::Dex(dex)) = entry.result() {
            let source =
                Source { path: text(entry.path()), entry: dex.entry(), result: dex.quality_name() };
            index
                .entry(text(dex.output().strip_prefix(&options.output).unwrap_or(dex.output())))
                .or_default()
                .push(source);
        }
    }
    make_folder(&options.output)?;
    let write = |file: &mut std::fs::File| {
        Ok(serde_json::to_writer_pretty(std::io::BufWriter::new(file), &index)?)
    };
    commit_all(vec![stage(
        &options.output.join(NAME),
        Existing::replace_if(options.overwrite),
        write,
    )?])
    .map(drop)
}
