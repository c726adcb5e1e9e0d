//! `roundtrip`: read, rebuild in memory, compare.

use std::path::PathBuf;

use anyhow::Result;
use oattool_reader::FileKind;
use oattool_writer::{Rebuilt, Recomputed, RoundTrip};
use serde_json::json;

use crate::commands::batch::{self, Report};
use crate::files::subject::{CompanionArgs, Files, Search};
use crate::print::{self, Status, escape};

/// Rebuild each file in memory from its model, and compare
///
/// It also says whether the writer computes the stored checksum, and rebuilds a VDEX that is at hand.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  oattool roundtrip firmware/")]
pub(crate) struct Args {
    /// OAT files, or folders to search
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Print one JSON object for each file
    #[arg(long)]
    json: bool,
}

pub(crate) fn run(args: &Args) -> Result<Status> {
    batch::report_on(&args.paths, &[FileKind::Oat], args.json, |job, input| {
        let files = Files::new(&job.path, input, &CompanionArgs::default()).searching(Search::Vdex);
        let subject = files.subject()?;
        let trip = RoundTrip::of(&subject.app)?;

        let mut warnings: Vec<String> = subject.layout_warning().into_iter().collect();
        warnings.extend(subject.require_right_vdex().err().map(|error| error.to_string()));
        if let Some(vdex) = trip.vdex().filter(|&vdex| *vdex != Rebuilt::Identical) {
            warnings.push(format!("its VDEX {}", describe(vdex)));
        }
        let path = print::path(&job.path);
        let text = if args.json { json_line(&path, &trip) } else { text_line(&path, &trip) };
        let failed = *trip.oat() != Rebuilt::Identical;
        Ok(Report { text, warnings, label: if failed { "different" } else { "identical" }, failed })
    })
}

fn text_line(path: &str, trip: &RoundTrip) -> String {
    let checksum = match trip.checksum() {
        Recomputed::Matches => "checksum computed",
        Recomputed::Stale(_) => "stale checksum kept",
        _ => "checksum kept",
    };
    let vdex = if trip.vdex() == Some(&Rebuilt::Identical) { ", VDEX too" } else { "" };
    format!("{}: {} ({checksum}{vdex})\n", escape(path), escape(&describe(trip.oat())))
}

fn describe(rebuilt: &Rebuilt) -> String {
    match rebuilt {
        Rebuilt::Identical => "identical".to_owned(),
        Rebuilt::Differs { offset, region, .. } => {
            format!("DIFFERS at file offset {offset}, in {region}")
        }
        Rebuilt::Failed(error) => format!("cannot be taken apart: {error}"),
        other => format!("{other:?}"),
    }
}

fn json_line(path: &str, trip: &RoundTrip) -> String {
    let (offset, region) = match trip.oat() {
        Rebuilt::Differs { offset, region, .. } => (Some(offset.get()), Some(region)),
        _ => (None, None),
    };
    let checksum = match trip.checksum() {
        Recomputed::Matches => "computed",
        Recomputed::Stale(_) => "stale",
        _ => "uncheckable",
    };
    print::json_line(&json!({
        "path": path,
        "identical": *trip.oat() == Rebuilt::Identical,
        "offset": offset,
        "region": region,
        "checksum": checksum,
        "vdex_identical": trip.vdex().map(|vdex| *vdex == Rebuilt::Identical),
    }))
}
