//! Annotating the frames of a tombstone or logcat. All other bytes pass through.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use anyhow::{Context, Result};
use oattool_reader::crash::{Line, Log, LogFrame};
use rayon::prelude::*;

use super::firmware::{Choice, Firmware};
use super::note::Note;
use crate::print::{self, Status};

/// Of the methods that share their code. JSON has them all.
const MOST_METHODS_SHOWN: usize = 4;
/// Fewer lines are not worth another thread.
const LINES_PER_THREAD: usize = 256;
/// Notes are forgotten when there are more, so that a logcat can run for ever.
const MOST_NOTES_KEPT: usize = 1 << 14;

/// All of a frame that its note depends on. Most frames of a long log come many times.
#[derive(PartialEq, Eq, Hash)]
struct FrameKey {
    choice: usize,
    pc: u64,
    offset: Option<u64>,
    is_innermost: bool,
    names: [Option<Box<str>>; 2],
    function_offset: u64,
}

struct Annotator {
    firmware: Firmware,
    json: bool,
    has_seen_frame: bool,
    has_seen_java_frame: bool,
    /// The position in `notes` of each frame's.
    known: HashMap<FrameKey, usize>,
    notes: Vec<Note>,
    /// Each is given once.
    warnings: HashSet<String>,
}

/// Reads the log at `path`, or else standard input, and prints each line as soon as it can.
pub(super) fn annotate(root: &Path, path: Option<&Path>, json: bool) -> Result<Status> {
    let firmware = Firmware::new(root, if json { usize::MAX } else { MOST_METHODS_SHOWN })?;
    let log = match path {
        Some(path) => Log::new(
            File::open(path).with_context(|| format!("{}: cannot be opened", path.display()))?,
        ),
        None => Log::new(io::stdin()),
    };
    let mut log = log.context("the log cannot be read")?;
    let mut annotator = Annotator {
        firmware,
        json,
        has_seen_frame: false,
        has_seen_java_frame: false,
        known: HashMap::new(),
        notes: Vec::new(),
        warnings: HashSet::new(),
    };
    let mut out = print::stdout();
    while let lines @ [_, ..] = &log.next_lines().context("the log cannot be read")?[..] {
        for (line, note) in lines.iter().zip(annotator.resolve(lines)) {
            write_line(&mut out, line, note.map(|index| &annotator.notes[index]), json)?;
        }
        out.flush()?;
    }
    if !annotator.has_seen_frame {
        let example = "#01 pc 0004f1e8  /path/base.odex";
        print::warning(&format!("no frame was recognised in the log; one looks like `{example}`"));
    } else if !annotator.has_seen_java_frame {
        print::warning("no frame of the log is in an OAT, VDEX, APK or JAR file");
    }
    Ok(Status::Fine)
}

fn write_line(
    out: &mut impl Write,
    line: &Line,
    note: Option<&Note>,
    json: bool,
) -> io::Result<()> {
    let note = note.map_or("", |note| &note.text);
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

impl Annotator {
    /// For each line, the position of its note in `notes`, if it has one.
    fn resolve(&mut self, lines: &[Line]) -> Vec<Option<usize>> {
        if self.notes.len() > MOST_NOTES_KEPT {
            self.known.clear();
            self.notes.clear();
        }
        let texts: Vec<Cow<'_, str>> = lines.iter().map(text_of).collect();
        let frames: Vec<Option<LogFrame<'_>>> = texts
            .par_iter()
            .with_min_len(LINES_PER_THREAD)
            .map(|text| LogFrame::parse(text))
            .collect();

        let mut new_frames = Vec::new();
        let positions =
            frames.iter().map(|frame| self.place(frame.as_ref()?, &mut new_frames)).collect();

        let first_new = self.notes.len();
        self.notes.extend(notes_of(&new_frames, self.json));
        for (note, (_, choice)) in self.notes[first_new..].iter().zip(&new_frames) {
            if let Some(warning) = &note.warning
                && self.warnings.insert(format!("{}: {warning}", choice.file.path.display()))
            {
                print::warning_about(&choice.file.path, warning);
            }
        }
        positions
    }

    /// Where the note of `frame` is, or will be once those of the `new_frames` are added.
    fn place<'l>(
        &mut self,
        frame: &LogFrame<'l>,
        new_frames: &mut Vec<(LogFrame<'l>, Choice)>,
    ) -> Option<usize> {
        self.has_seen_frame = true;
        if !frame.is_java() {
            return None;
        }
        self.has_seen_java_frame = true;
        let choice = self.firmware.choose(frame)?;
        let key = FrameKey {
            choice: choice.number,
            pc: frame.pc(),
            offset: frame.offset(),
            is_innermost: frame.number() == Some(0),
            names: [frame.function(), frame.extracted_entry()].map(|name| name.map(Into::into)),
            function_offset: frame.function_offset(),
        };
        Some(*self.known.entry(key).or_insert_with(|| {
            new_frames.push((*frame, choice));
            self.notes.len() + new_frames.len() - 1
        }))
    }
}

/// The note of each frame. They are made by file and pc, since neighbours use the same tables.
fn notes_of(frames: &[(LogFrame<'_>, Choice)], json: bool) -> impl Iterator<Item = Note> + use<> {
    let mut order: Vec<(usize, u64, usize)> = (frames.iter().enumerate())
        .map(|(index, (frame, choice))| (choice.number, frame.pc(), index))
        .collect();
    order.sort_unstable();
    let mut notes: Vec<(usize, Note)> = (order.par_iter().with_min_len(LINES_PER_THREAD))
        .map(|&(_, _, index)| (index, Note::of(&frames[index].0, frames[index].1, json)))
        .collect();
    notes.sort_unstable_by_key(|(index, _)| *index);
    notes.into_iter().map(|(_, note)| note)
}

/// The check for valid text is many times faster than the lossy conversion.
fn text_of(line: &Line) -> Cow<'_, str> {
    str::from_utf8(line.text()).map_or_else(|_| print::lossy(line.text()), Cow::Borrowed)
}
