//! What is said about each frame of a log.

use std::borrow::Cow;
use std::fmt::Write;
use std::hint;
use std::ops::Range;
use std::path::Path;

use oattool_reader::crash::{Doubt, LogFrame};
use rayon::prelude::*;
use serde::Serialize;

use super::firmware::{Choice, Index};
use crate::commands::inspect::symbol::Symbol;
use crate::print;

/// Fewer lines are not worth another thread.
pub(super) const LINES_PER_THREAD: usize = 256;
const USUAL_NOTE_SIZE: usize = 200;
const CONTRADICTED: &str = "the log contradicts this file; it may be from another build";

/// A frame, with the file that it lies in.
pub(super) struct Located<'l> {
    /// Its position among the lines that were read together.
    line: usize,
    frame: &'l LogFrame<'l>,
    choice: Choice,
    /// Copied from the frame, so that sorting need not follow a pointer.
    pc: u64,
    is_innermost: bool,
}

/// The notes of a batch of frames. A note is what to add to the frame's line, or a line of JSON. It
/// is empty if the frame's file is damaged.
pub(super) struct Notes {
    /// All of them, one after the other.
    text: String,
    /// For each frame, its line and where its note is.
    places: Vec<(usize, Range<usize>)>,
    /// What to tell the user about a file.
    warnings: Vec<(&'static Path, String)>,
}

#[derive(Serialize)]
struct Fields<'f> {
    path: Cow<'f, str>,
    is_other_build: bool,
    doubts: Vec<&'static str>,
    symbol: Symbol<'f>,
}

/// The notes of all `frames`, made on all cores.
pub(super) fn of(mut frames: Vec<Located<'_>>, json: bool) -> Vec<Notes> {
    // Neighbours use the same tables, and a frame that comes many times is resolved once.
    frames.par_sort_unstable_by_key(|frame| (frame.choice.number, frame.pc, frame.is_innermost));
    frames.par_chunks(LINES_PER_THREAD).map(|batch| Notes::of(batch, json)).collect()
}

impl<'l> Located<'l> {
    pub(super) fn new(line: usize, frame: &'l LogFrame<'l>, choice: Choice) -> Self {
        Self { line, frame, choice, pc: frame.pc(), is_innermost: frame.number() == Some(0) }
    }

    fn has_same_note(&self, other: &Self) -> bool {
        let remarks = |frame: &LogFrame<'l>| {
            (frame.offset(), frame.function(), frame.function_offset(), frame.extracted_entry())
        };
        (self.choice.number, self.pc, self.is_innermost)
            == (other.choice.number, other.pc, other.is_innermost)
            && remarks(self.frame) == remarks(other.frame)
    }
}

impl Notes {
    fn of(frames: &[Located<'_>], json: bool) -> Self {
        // After sorting, the frames lie far apart. One pass has them all fetched at once.
        for located in frames {
            hint::black_box(*located.frame);
        }
        let mut notes = Self {
            text: String::with_capacity(frames.len() * USUAL_NOTE_SIZE),
            places: Vec::with_capacity(frames.len()),
            warnings: Vec::new(),
        };
        for same in frames.chunk_by(Located::has_same_note) {
            let start = notes.text.len();
            notes.resolve(&same[0], json);
            notes.places.extend(same.iter().map(|frame| (frame.line, start..notes.text.len())));
        }
        notes
    }

    /// Each note with its line.
    pub(super) fn by_line(&self) -> impl Iterator<Item = (usize, &str)> {
        self.places.iter().map(|(line, range)| (*line, &self.text[range.clone()]))
    }

    pub(super) fn warnings(&self) -> &[(&'static Path, String)] {
        &self.warnings
    }

    fn resolve(&mut self, located: &Located<'_>, json: bool) {
        let file = located.choice.file;
        match &file.index {
            Index::Code(symbolizer) => {
                let resolved = located.frame.in_code(symbolizer);
                let symbol = Symbol::of_code(symbolizer.app().oat(), resolved.symbol());
                self.add(located, symbol, resolved.doubts(), json);
            }
            Index::Bytecode(map) => match located.frame.in_bytecode(map) {
                Ok(resolved) => {
                    let symbol = Symbol::of_bytecode(resolved.symbol());
                    self.add(located, symbol, resolved.doubts(), json);
                }
                Err(error) => self.warnings.push((&file.path, error.to_string())),
            },
        }
    }

    fn add(&mut self, located: &Located<'_>, symbol: Symbol<'_>, doubts: &[Doubt], json: bool) {
        let (path, mut doubts) = (&located.choice.file.path, doubts.to_vec());
        if doubts.iter().any(|&doubt| doubt != Doubt::WhichDex) {
            self.warnings.push((path, CONTRADICTED.to_owned()));
        }
        // A name that fits shows that another installation has the same code there.
        if located.choice.is_other_installation && located.frame.function().is_none() {
            doubts.push(Doubt::Installation);
        }

        if json {
            return self.text.push_str(&print::json_line(&Fields {
                path: print::path(path),
                is_other_build: doubts.contains(&Doubt::BuildId),
                doubts: doubts.iter().map(|doubt| doubt.name()).collect(),
                symbol,
            }));
        }
        self.text.push_str(" [");
        for doubt in doubts {
            let _ = write!(self.text, "{doubt}: ");
        }
        symbol.describe(" or ", &mut self.text);
        self.text.push(']');
    }
}
