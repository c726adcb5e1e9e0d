//! `roundtrip`: read, rebuild in memory, compare.

use std::path::PathBuf;

use anyhow::Result;
use oattool_reader::{FileKind, Oat};
use oattool_writer::Model;
use serde_json::json;

use crate::batch::{self, Report};
use crate::print::{self, Status, escape};
use crate::subject::layout_warning;

/// Rebuild each file in memory from its model, and compare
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
        let oat = Oat::parse(&input)?;
        let difference = first_difference(&oat, &Model::read(&oat, None)?)?;
        let path = print::path(&job.path);
        let text = match &difference {
            _ if args.json => {
                let (offset, region) = difference.clone().unzip();
                print::json_line(
                    &json!({ "path": path, "identical": offset.is_none(), "offset": offset, "region": region }),
                )
            }
            None => format!("{}: identical\n", escape(&path)),
            Some((offset, region)) => format!(
                "{}: DIFFERS at file offset {offset:#x}, in {}\n",
                escape(&path),
                escape(region)
            ),
        };
        let label = if difference.is_some() { "different" } else { "identical" };
        Ok(Report {
            text,
            warnings: layout_warning(&oat).into_iter().collect(),
            label,
            failed: difference.is_some(),
        })
    })
}

/// The first file offset at which `model` is written differently from `oat`, and its region.
pub(crate) fn first_difference(
    oat: &Oat<'_>,
    model: &Model<'_>,
) -> Result<Option<(usize, String)>> {
    Ok(model
        .emit()?
        .oat()
        .first_difference(oat.bytes())
        .map(|offset| (offset, region_at(oat, offset))))
}

/// The name of the region at a file offset.
fn region_at(oat: &Oat<'_>, offset: usize) -> String {
    let regions = oat.regions();
    let region = regions.iter().find(|region| offset < region.offset() + region.size());
    region.map_or("the end of the file", |region| region.name()).to_owned()
}

/// Fails if writing `model` would change more than the user asks for.
pub(crate) fn require_faithful(oat: &Oat<'_>, model: &Model<'_>) -> Result<()> {
    match first_difference(oat, model)? {
        Some((offset, region)) => anyhow::bail!(
            "the file is damaged or has a layout of its own: rebuilt, it differs at file offset \
             {offset:#x}, in {region}; use --force to go on in dex2oat's layout"
        ),
        None => Ok(()),
    }
}
