//! Annotating the frames of a tombstone or logcat. All other bytes pass through.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::{panic, thread};

use anyhow::{Context, Result};
use oattool_reader::crash::Line;

use super::backlog::Backlog;
use super::batch::{Batch, Frames};
use super::firmware::Firmware;
use super::notes::{self, Located, Notes};
use crate::print::{self, Status};

/// Of the methods that share their code. JSON has them all.
const MOST_METHODS_SHOWN: usize = 4;
/// The bytes of lines in one batch. The more there are, the more frames share a method.
const BATCH_MEMORY: usize = 16 << 20;
/// A note in JSON can be a thousand times as long as its line.
const JSON_BATCH_MEMORY: usize = 3 << 20;

struct Annotator {
    firmware: Firmware,
    json: bool,
    has_seen_frame: bool,
    has_seen_java_frame: bool,
    /// Each is given once.
    warnings: HashSet<(&'static Path, String)>,
}

/// Lines that were read together, with the notes of their frames.
struct Annotated {
    batch: Batch,
    notes: Vec<Notes>,
}

/// Reads the log at `path`, or else standard input, and prints each line as soon as it can.
pub(super) fn annotate(root: &Path, path: Option<&Path>, json: bool) -> Result<Status> {
    let firmware = Firmware::new(root, if json { usize::MAX } else { MOST_METHODS_SHOWN })?;
    let most_memory = if json { JSON_BATCH_MEMORY } else { BATCH_MEMORY };
    let log = match path {
        Some(path) => Backlog::of(
            File::open(path).with_context(|| format!("{}: cannot be opened", path.display()))?,
            most_memory,
        ),
        None => Backlog::of(io::stdin(), most_memory),
    };
    let log = log.context("the log cannot be read")?;
    let mut annotator = Annotator {
        firmware,
        json,
        has_seen_frame: false,
        has_seen_java_frame: false,
        warnings: HashSet::new(),
    };
    // Another thread prints each batch of lines, while this one annotates the next.
    thread::scope(|scope| {
        let (to_print, annotated) = mpsc::sync_channel(0);
        let printer = thread::Builder::new().spawn_scoped(scope, || print_all(annotated, json))?;
        let read = annotator.annotate_all(&log, to_print);
        printer.join().unwrap_or_else(|payload| panic::resume_unwind(payload))?;
        read.context("the log cannot be read")
    })?;
    if !annotator.has_seen_frame {
        let example = "#01 pc 0004f1e8  /path/base.odex";
        print::warning(&format!("no frame was recognised in the log; one looks like `{example}`"));
    } else if !annotator.has_seen_java_frame {
        print::warning("no frame of the log is in an OAT, VDEX, APK or JAR file");
    }
    Ok(Status::Fine)
}

impl Annotator {
    /// Goes on until the log ends, or nothing is printed any more.
    fn annotate_all(&mut self, log: &Backlog, to_print: SyncSender<Annotated>) -> io::Result<()> {
        while let Some(batch) = log.take()? {
            let notes = notes::of(self.locate(&batch.frames()), self.json);
            self.warn(&notes);
            if to_print.send(Annotated { batch, notes }).is_err() {
                break;
            }
        }
        Ok(())
    }

    /// The frames that lie in a file of the firmware.
    fn locate<'l>(&mut self, blocks: &'l [Frames<'l>]) -> Vec<Located<'l>> {
        let mut located = Vec::with_capacity(blocks.iter().map(|block| block.java.len()).sum());
        for block in blocks {
            self.has_seen_java_frame |= !block.java.is_empty();
            self.has_seen_frame |= block.has_others || self.has_seen_java_frame;
            for (line, frame) in &block.java {
                located
                    .extend(self.firmware.choose(frame).map(|at| Located::new(*line, frame, at)));
            }
        }
        located
    }

    fn warn(&mut self, batches: &[Notes]) {
        for (path, warning) in batches.iter().flat_map(Notes::warnings) {
            if self.warnings.insert((path, warning.clone())) {
                print::warning_about(path, warning);
            }
        }
    }
}

fn print_all(annotated: Receiver<Annotated>, json: bool) -> io::Result<()> {
    let mut out = print::stdout();
    for Annotated { batch, notes } in annotated {
        let mut by_line = vec![""; batch.line_count()];
        for (line, note) in notes.iter().flat_map(Notes::by_line) {
            by_line[line] = note;
        }
        for (line, note) in batch.lines().zip(by_line) {
            write_line(&mut out, line, note, json)?;
        }
        out.flush()?;
    }
    Ok(())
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
