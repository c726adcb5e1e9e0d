//! Resolving the frames of one batch, and noting what is said about each.

use std::borrow::Cow;
use std::hint;
use std::ops::Range;

use oattool_reader::crash::{Doubt, LogFrame, Resolver};
use oattool_writer::WarningKind;
use rayon::prelude::*;

use super::frame::Frame;
use super::log_files::{Choice, Index};
use super::symbol::Symbol;
use crate::report::Warning;

/// Fewer frames are not worth another thread.
const FRAMES_PER_THREAD: usize = 256;
const USUAL_NOTE_SIZE: usize = 200;
const CONTRADICTED: &str = "the log contradicts this file; it may be from another build";

/// Holds many notes one after the other, so that none needs an allocation of its own.
pub(super) trait Book: Send {
    type Note: ?Sized;

    fn for_frames(count: usize) -> Self;
    fn end(&self) -> usize;
    fn note(&self, range: Range<usize>) -> &Self::Note;
}

impl Book for String {
    type Note = str;

    fn for_frames(count: usize) -> Self {
        Self::with_capacity(count * USUAL_NOTE_SIZE)
    }

    fn end(&self) -> usize {
        self.len()
    }

    fn note(&self, range: Range<usize>) -> &str {
        self.get(range).unwrap_or_default()
    }
}

impl<T: Send> Book for Vec<T> {
    type Note = [T];

    fn for_frames(count: usize) -> Self {
        Self::with_capacity(count)
    }

    fn end(&self) -> usize {
        self.len()
    }

    fn note(&self, range: Range<usize>) -> &[T] {
        &self[range]
    }
}

/// A frame, with the position of its [`Choice`].
pub(super) struct Located<'l> {
    /// Sorts by file and pc. Only speed depends on it, so it need not be exact.
    order: u64,
    /// Its position in the batch.
    line: usize,
    frame: &'l LogFrame<'l>,
    choice: usize,
}

/// The notes of some frames. One is empty if its frame's file is damaged.
pub(super) struct Notes<B> {
    book: B,
    /// For each frame, its line and where its note is.
    places: Vec<(usize, Range<usize>)>,
    warnings: Vec<Warning>,
}

/// The notes of all `frames`, made on all cores.
pub(super) fn of<B: Book>(
    mut frames: Vec<Located<'_>>,
    choices: &[Choice],
    describe: &(impl Fn(Frame<'_>, &mut B) + Sync),
) -> Vec<Notes<B>> {
    // Neighbours use the same tables, and a frame that comes many times is resolved once.
    frames.sort_unstable_by_key(|frame| frame.order);
    frames.par_chunks(FRAMES_PER_THREAD).map(|chunk| Notes::of(chunk, choices, describe)).collect()
}

impl<'l> Located<'l> {
    pub(super) fn new(line: usize, frame: &'l LogFrame<'l>, choice: usize) -> Self {
        let order = (choice as u64) << 40 ^ frame.pc() << 1 ^ u64::from(is_innermost(frame));
        Self { order, line, frame, choice }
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

impl<B: Book> Notes<B> {
    fn of(
        frames: &[Located<'_>],
        choices: &[Choice],
        describe: &impl Fn(Frame<'_>, &mut B),
    ) -> Self {
        // After sorting, the frames lie far apart. One pass has them all fetched at once.
        for located in frames {
            hint::black_box(*located.frame);
        }
        for name in frames.iter().filter_map(|located| located.frame.function()) {
            hint::black_box((name.bytes().next(), name.bytes().next_back()));
        }
        let (book, places) = (B::for_frames(frames.len()), Vec::with_capacity(frames.len()));
        let mut notes = Self { book, places, warnings: Vec::new() };
        for in_one_file in frames.chunk_by(|one, next| one.choice == next.choice) {
            notes.add_file(in_one_file, &choices[in_one_file[0].choice], describe);
        }
        notes
    }

    /// Each note with its line.
    pub(super) fn by_line(&self) -> impl Iterator<Item = (usize, &B::Note)> {
        self.places.iter().map(|(line, range)| (*line, self.book.note(range.clone())))
    }

    pub(super) fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    fn add_file(
        &mut self,
        frames: &[Located<'_>],
        file: &Choice,
        describe: &impl Fn(Frame<'_>, &mut B),
    ) {
        let mut is_contradicted = false;
        let mut add =
            |notes: &mut Self, logged: &LogFrame<'_>, symbol: Symbol<'_>, doubts: &[Doubt]| {
                let mut frame =
                    Frame { path: Cow::Borrowed(&file.path), doubts: doubts.to_vec(), symbol };
                is_contradicted |= frame.is_contradicted();
                // A name that fits shows that another installation has the same code there.
                if file.is_other_installation && logged.function().is_none() {
                    frame.doubts.push(Doubt::Installation);
                }
                describe(frame, &mut notes.book);
            };
        match &*file.index {
            Index::Code(index) => index.with_dependent(|app, symbolizer| {
                let mut resolver = Resolver::new(symbolizer);
                self.add_each(frames, |notes, logged| {
                    let resolved = resolver.resolve(logged);
                    add(
                        notes,
                        logged,
                        Symbol::of_code(app.view().oat(), resolved.symbol()),
                        resolved.doubts(),
                    );
                });
            }),
            Index::Bytecode(index) => index.with_dependent(|_, map| {
                self.add_each(frames, |notes, logged| match logged.in_bytecode(map) {
                    Ok(resolved) => add(
                        notes,
                        logged,
                        Symbol::of_bytecode(resolved.symbol()),
                        resolved.doubts(),
                    ),
                    Err(error) => notes
                        .warnings
                        .push(Warning::new(WarningKind::Damaged, error).about(&file.path)),
                });
            }),
        }
        if is_contradicted {
            self.warnings
                .push(Warning::new(WarningKind::Disagreement, CONTRADICTED).about(&file.path));
        }
    }

    /// Lets `add` write one note for each run of equal frames.
    fn add_each(&mut self, frames: &[Located<'_>], mut add: impl FnMut(&mut Self, &LogFrame<'_>)) {
        for same in frames.chunk_by(Located::has_same_note) {
            let start = self.book.end();
            add(self, same[0].frame);
            self.places.extend(same.iter().map(|frame| (frame.line, start..self.book.end())));
        }
    }
}
