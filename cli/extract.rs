//! `extract-dex`: the DEX files of OAT files.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use oattool_reader::{Archive, FileKind};

use crate::batch::{self, Report};
use crate::output::{self, Existing};
use crate::print::{self, Status, escape};
use crate::subject::{CompanionArgs, Files};

/// Write out the DEX files as they are stored
#[derive(clap::Args)]
#[command(after_help = "Example:\n  oattool extract-dex firmware/ -o dex/")]
pub(crate) struct Args {
    /// OAT files, or folders to search
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// The folder to write to
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// Replace files that exist
    #[arg(long)]
    overwrite: bool,
    #[command(flatten)]
    companions: CompanionArgs,
}

pub(crate) fn run(args: &Args) -> Result<Status> {
    batch::report_on(&args.paths, &[FileKind::Oat], false, |job, input| {
        let files = Files::new(&job.path, input, &args.companions);
        let subject = files.subject()?;
        subject.require_right_vdex()?;
        let within = job
            .root
            .as_ref()
            .and_then(|root| job.path.strip_prefix(root).ok());
        let folder = args.output.join(
            within
                .or(job.path.file_name().map(AsRef::as_ref))
                .context("has no name")?,
        );
        let mut text = String::new();
        for index in 0..subject.oat.records().len() {
            let Some(dex) = subject.oat.dex(index, subject.vdex())? else {
                bail!(subject.missing_dex_hint(index))
            };
            let target = folder.join(Archive::entry_name(index));
            std::fs::create_dir_all(&folder)?;
            output::stage(&target, Existing::replace_if(args.overwrite), |file| {
                file.write_all(dex.bytes())
            })?
            .commit()?;
            text += &format!("{}\n", escape(&print::path(&target)));
        }
        Ok(Report {
            text,
            label: "extracted",
            ..Report::default()
        })
    })
}
