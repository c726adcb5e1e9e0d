//! `symbolize`: addresses from a backtrace as methods.

mod annotate;
mod backlog;
mod batch;
mod firmware;
mod notes;

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::error::ErrorKind;
use oattool_reader::{Address, Place};

use super::naming::{self, Advice, BootJars};
use super::symbol::Symbol;
use crate::commands::numbers;
use crate::files::subject::{CompanionArgs, Search, with_subject};
use crate::print::{self, Status};

/// Turn addresses, or the frames of a tombstone, into methods and source lines
#[derive(clap::Args)]
#[command(
    override_usage = "oattool symbolize [OPTIONS] <FILE> <ADDRESS>...\n       \
                      oattool symbolize [OPTIONS] --root <DIR> [TOMBSTONE]",
    after_help = "Examples:\n  oattool symbolize boot.oat 0x1a2b3c 000000000004f1e8\n  \
                  adb logcat -d | oattool symbolize --root firmware/"
)]
pub(crate) struct Args {
    /// The OAT file; with --root, the tombstone or logcat [default there: standard input]
    #[arg(required_unless_present = "root")]
    file: Option<PathBuf>,
    /// ELF addresses: hex with a leading zero or 0x, or decimal. For the `pc` of a log, use --root
    #[arg(value_name = "ADDRESS", value_parser = numbers::address, required_unless_present = "root")]
    addresses: Vec<u64>,
    /// The addresses count from oatdata, as the code offsets of `list` do
    #[arg(long)]
    oat_offset: bool,
    /// Annotate the frames of a log, with the files under DIR
    #[arg(long, value_name = "DIR", conflicts_with_all = ["addresses", "oat_offset", "vdex", "apk"])]
    root: Option<PathBuf>,
    /// Print one JSON object for each address, or for each frame that is found
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    companions: CompanionArgs,
}

pub(crate) fn run(args: &Args) -> Result<Status> {
    match (&args.root, &args.file) {
        (Some(root), log) => {
            annotate::annotate(root, log.as_deref().filter(|log| *log != Path::new("-")), args.json)
        }
        (None, Some(file)) => symbolize(args, file),
        (None, None) => Err(clap::Error::new(ErrorKind::MissingRequiredArgument).into()),
    }
}

fn symbolize(args: &Args, file: &Path) -> Result<Status> {
    with_subject(file, &args.companions, Search::DexFiles, |subject| {
        let (oat, boot_jars) = (subject.app.oat(), BootJars::of(subject));
        let symbolizer = boot_jars.symbolizer(subject);
        naming::warn_of_missing_dex(subject, &symbolizer, Advice::Flags);
        let (mut out, mut status) = (print::stdout(), Status::Fine);
        let origin = Address::new(if args.oat_offset { oat.data_address() } else { 0 });
        for &given in &args.addresses {
            let found = symbolizer.at(origin + given);
            let symbol = Symbol::of_code(oat, &found);
            if args.json {
                out.write_all(print::json_line(&symbol).as_bytes())?;
            } else {
                let mut text = format!("{given:#x} ");
                symbol.describe(&format!("\n{text}"), &mut text);
                writeln!(out, "{text}")?;
            }
            if matches!(found.place(), Place::Outside) {
                let text = oat.text_range();
                let [start, end] = [text.start, text.end].map(|at| oat.address_of(at) - origin);
                out.flush()?;
                print::error(&format!(
                    "{}: {given:#x} is outside the code, which is {start:#x} to {end:#x}",
                    file.display()
                ));
                status = Status::Failed;
            }
        }
        out.flush()?;
        Ok(status)
    })
}
