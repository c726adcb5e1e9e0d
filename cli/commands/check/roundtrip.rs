//! `roundtrip`: read, rebuild in memory, compare.

use std::path::PathBuf;

use anyhow::Result;
use oattool_firmware::{Input, Search, Warning, WarningKind};
use oattool_reader::FileKind;
use oattool_writer::{Rebuilt, Recomputed, RoundTrip};
use serde::{Serialize, Serializer};
use serde_json::json;

use crate::open::Opener;
use crate::print::{self, Lines, Status, escape};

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

/// A round trip, with the fields of its JSON.
struct Trip(RoundTrip);

pub(crate) fn run(args: &Args) -> Result<Status> {
    let firmware = Opener::of(&args.paths).open()?;
    let rebuild = |input: Input, warnings: &mut Vec<Warning>| {
        let app = firmware.app_of(input, Search::Vdex)?;
        let trip = RoundTrip::of(app.view())?;
        warnings.extend(app.warnings());
        warnings.extend(
            app.check_vdex().err().map(|error| Warning::new(WarningKind::MissingCompanion, error)),
        );
        if let Some(vdex) = trip.vdex().filter(|&vdex| *vdex != Rebuilt::Identical) {
            warnings
                .push(Warning::new(WarningKind::Layout, format!("its VDEX {}", describe(vdex))));
        }
        Ok(Trip(trip))
    };
    let mut lines = Lines::new(args.json);
    lines.watch(
        |progress| firmware.for_each_input(&[FileKind::Oat], rebuild, progress),
        |lines, entry, Trip(trip)| {
            let is_identical = *trip.oat() == Rebuilt::Identical;
            lines.count(if is_identical { "identical" } else { "different" });
            if !is_identical {
                lines.fail();
            }
            lines.text(&text_line(&print::path(entry.path()), trip))
        },
    )?;
    Ok(lines.finish(&firmware, &[])?)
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

impl Serialize for Trip {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let trip = &self.0;
        let (offset, region) = match trip.oat() {
            Rebuilt::Differs { offset, region, .. } => (Some(offset.get()), Some(region)),
            _ => (None, None),
        };
        let checksum = match trip.checksum() {
            Recomputed::Matches => "computed",
            Recomputed::Stale(_) => "stale",
            _ => "uncheckable",
        };
        json!({
            "identical": *trip.oat() == Rebuilt::Identical,
            "offset": offset,
            "region": region,
            "checksum": checksum,
            "vdex_identical": trip.vdex().map(|vdex| *vdex == Rebuilt::Identical),
        })
        .serialize(serializer)
    }
}
