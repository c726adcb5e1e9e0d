//! What is said about each frame of a log.

use std::borrow::Cow;
use std::fmt::Write;
use std::hint;
use std::ops::Range;
use std::path::Path;
use std::ptr;

use oattool_reader::crash::{Doubt, LogFrame, Resolver};
use rayon::prelude::*;
use serde::Serialize;

use super::firmware::{Choice, Index};
use crate::commands::inspect::symbol::Symbol;
use crate::print;

/// Fewer frames are not worth another thread.
const FRAMES_PER_THREAD: usize = 256;
const USUAL_NOTE_SIZE: usize = 200;
const CONTRADICTED: &str = "the log contradicts this file; it may be from another build";

/// A frame, with the file that it lies in.
pub(super) struct Located<'l> {
    /// Sorts by file and pc. Only speed depends on it, so it need not be exact.
    order: u64,
    /// Its position in the batch.
    line: usize,
    frame: &'l LogFrame<'l>,
    choice: &'static Choice,
}

/// The notes of some frames. A note is what to add to the frame's line, or a line of JSON. It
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
    frames.sort_unstable_by_key(|frame| frame.order);
    frames.par_chunks(FRAMES_PER_THREAD).map(|chunk| Notes::of(chunk, json)).collect()
}

impl<'l> Located<'l> {
    pub(super) fn new(line: usize, frame: &'l LogFrame<'l>, choice: &'static Choice) -> Self {
        let order = (choice.number as u64) << 40 ^ frame.pc() << 1 ^ u64::from(is_innermost(frame));
        Self { order, line, frame, choice }
    }

    fn has_same_file(&self, other: &Self) -> bool {
        ptr::eq(self.choice, other.choice)
    }

    /// For two frames of the same file.
    fn has_same_note(&self, other: &Self) -> bool {
        let place = |frame: &LogFrame<'l>| (frame.pc(), is_innermost(frame), frame.offset());
        let remarks = |frame: &LogFrame<'l>| {
            (frame.function(), frame.function_offset(), frame.extracted_entry())
        };
        place(self.frame) == place(other.frame) && remarks(self.frame) == remarks(other.frame)
    }
}

fn is_innermost(frame: &LogFrame<'_>) -> bool {
    frame.number() == Some(0)
}

impl Notes {
    fn of(frames: &[Located<'_>], json: bool) -> Self {
        // After sorting, the frames lie far apart. One pass has them all fetched at once.
        for located in frames {
            hint::black_box(*located.frame);
        }
        for name in frames.iter().filter_map(|located| located.frame.function()) {
            hint::black_box((name.bytes().next(), name.bytes().next_back()));
        }
        let mut notes = Self {
            text: String::with_capacity(frames.len() * USUAL_NOTE_SIZE),
            places: Vec::with_capacity(frames.len()),
            warnings: Vec::new(),
        };
        for in_one_file in frames.chunk_by(Located::has_same_file) {
            notes.add_file(in_one_file, json);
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

    fn add_file(&mut self, frames: &[Located<'_>], json: bool) {
        let file = frames[0].choice.file;
        match &file.index {
            Index::Code(symbolizer) => {
                let (oat, mut resolver) = (symbolizer.app().oat(), Resolver::new(symbolizer));
                self.add_each(frames, |notes, located| {
                    let resolved = resolver.resolve(located.frame);
                    let symbol = Symbol::of_code(oat, resolved.symbol());
                    notes.add(located, symbol, resolved.doubts(), json);
                });
            }
            Index::Bytecode(map) => {
                self.add_each(frames, |notes, located| match located.frame.in_bytecode(map) {
                    Ok(resolved) => {
                        let symbol = Symbol::of_bytecode(resolved.symbol());
                        notes.add(located, symbol, resolved.doubts(), json);
                    }
                    Err(error) => notes.warnings.push((&file.path, error.to_string())),
                });
            }
        }
    }

    /// Lets `add` write one note for each run of equal frames.
    fn add_each(&mut self, frames: &[Located<'_>], mut add: impl FnMut(&mut Self, &Located<'_>)) {
        for same in frames.chunk_by(Located::has_same_note) {
            let start = self.text.len();
            add(self, &same[0]);
            self.places.extend(same.iter().map(|frame| (frame.line, start..self.text.len())));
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
