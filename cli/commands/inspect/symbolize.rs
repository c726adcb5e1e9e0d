//! `symbolize`: addresses from a backtrace as methods.

use std::io::{self, Read, Write};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::error::ErrorKind;
use oattool_firmware::symbolize::{Annotation, Frame, Line, Options, Symbol};
use oattool_firmware::{Search, WarningKind};
use oattool_reader::{Address, Place};

use crate::commands::numbers;
use crate::open::{CompanionArgs, Opener, is_standard_input};
use crate::print::{self, Status};

/// Of the methods that share their code. JSON has them all.
const MOST_METHODS_SHOWN: usize = 4;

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
            annotate(root, log.as_deref().filter(|log| !is_standard_input(log)), args.json)
        }
        (None, Some(file)) => symbolize(args, file),
        (None, None) => Err(clap::Error::new(ErrorKind::MissingRequiredArgument).into()),
    }
}

fn symbolize(args: &Args, file: &Path) -> Result<Status> {
    Opener::of([file]).companions(&args.companions).with_app(Search::DexFiles, |app| {
        let (oat, symbolizer) = (app.view().oat(), app.symbolizer());
        print::warnings_about(file, app.missing_names(&symbolizer));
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

/// Reads the log at `path`, or else standard input, and prints each line as soon as it can.
fn annotate(root: &Path, path: Option<&Path>, json: bool) -> Result<Status> {
    let firmware = Opener::of([root]).open()?;
    let log: Box<dyn Read + Send> = match path {
        Some(path) => Box::new(firmware.log(path)?),
        None => Box::new(io::stdin()),
    };
    let options =
        if json { Options::new() } else { Options::new().most_methods(MOST_METHODS_SHOWN) };
    let describe = |frame: Frame<'_>, note: &mut String| {
        if json {
            return note.push_str(&print::json_line(&frame));
        }
        note.push_str(" [");
        frame.describe(note);
        note.push(']');
    };
    let (mut out, mut printed, mut status) = (print::stdout(), Ok(()), Status::Fine);
    let annotated = firmware.annotate(log, &options, describe, |annotation| {
        printed = match annotation {
            Annotation::Line(line, note) => write_line(&mut out, line, note, json),
            Annotation::Warning(warning) => {
                if warning.kind() == WarningKind::Disagreement {
                    status = Status::Failed;
                }
                print::library_warning(warning);
                Ok(())
            }
            _ => out.flush(),
        };
        if printed.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    printed?;
    annotated?;
    Ok(status)
}

fn write_line(out: &mut impl Write, line: &Line, note: &str, json: bool) -> io::Result<()> {
    if !json {
        return [line.text(), note.as_bytes(), line.ending()]
            .iter()
            .try_for_each(|part| out.write_all(part));
    }
    // The note is an object, which lacks only the number of the line.
    match note.strip_prefix('{') {
        Some(fields) => write!(out, "{{\"line\":{},{fields}", line.number()),
        None => Ok(()),
    }
}
