//! Going through a log batch by batch. One thread reads, all cores resolve, and another hands on.

use std::collections::HashSet;
use std::io::{self, Read};
use std::sync::mpsc::{self, SyncSender};
use std::{panic, thread};

use oattool_reader::ErrorKind;
use oattool_reader::crash::Line;
use oattool_writer::WarningKind;

use super::backlog::Backlog;
use super::batch::Batch;
use super::frame::Frame;
use super::log_files::LogFiles;
use super::notes::{self, Book, Located, Notes};
use crate::firmware::Firmware;
use crate::report::{Error, Result, Warning};

/// The bytes of lines in one batch. The more there are, the more frames share a method.
const BATCH_MEMORY: usize = 16 << 20;
/// With all the methods that share their code, a note can be a thousand times as long as its line.
const BATCH_MEMORY_FOR_LONG_NOTES: usize = 3 << 20;
const MOST_METHODS_IN_A_SHORT_NOTE: usize = 16;

/// Lines that were read together, with the notes of their frames.
pub(super) struct Annotated<B> {
    batch: Batch,
    notes: Vec<Notes<B>>,
    /// Those that were not given before.
    pub(super) warnings: Vec<Warning>,
}

struct Annotator {
    files: LogFiles,
    has_seen_frame: bool,
    has_seen_java_frame: bool,
    given: HashSet<Warning>,
}

/// Lets `describe` write the note of each frame in `log`, and hands each batch to `consume`.
pub(super) fn annotate<B: Book>(
    firmware: &Firmware,
    log: impl Read + Send + 'static,
    most_methods: usize,
    describe: impl Fn(Frame<'_>, &mut B) + Sync,
    consume: impl FnMut(Annotated<B>) -> Result<()> + Send,
) -> Result<()> {
    let files = LogFiles::new(firmware, most_methods)?;
    let is_short = most_methods <= MOST_METHODS_IN_A_SHORT_NOTE;
    let memory = if is_short { BATCH_MEMORY } else { BATCH_MEMORY_FOR_LONG_NOTES };
    let log = Backlog::of(log, memory).map_err(unreadable)?;
    let mut annotator = Annotator {
        files,
        has_seen_frame: false,
        has_seen_java_frame: false,
        given: HashSet::new(),
    };
    thread::scope(|scope| {
        let (done, batches) = mpsc::sync_channel(0);
        let consumer = thread::Builder::new()
            .spawn_scoped(scope, || batches.into_iter().try_for_each(consume));
        let consumer = consumer.map_err(unreadable)?;
        let read = annotator.annotate_all(&log, &describe, done);
        consumer.join().unwrap_or_else(|payload| panic::resume_unwind(payload))?;
        read.map_err(unreadable)
    })
}

fn unreadable(error: io::Error) -> Error {
    Error::new(ErrorKind::Io, format_args!("the log cannot be read: {error}"))
}

impl Annotator {
    /// Goes on until the log ends, or nothing is consumed any more.
    fn annotate_all<B: Book>(
        &mut self,
        log: &Backlog,
        describe: &(impl Fn(Frame<'_>, &mut B) + Sync),
        done: SyncSender<Annotated<B>>,
    ) -> io::Result<()> {
        while let Some(batch) = log.take()? {
            let notes = self.notes_of(&batch, describe);
            let mut warnings = self.files.take_warnings();
            warnings.extend(notes.iter().flat_map(Notes::warnings).cloned());
            warnings.retain(|warning| self.given.insert(warning.clone()));
            if done.send(Annotated { batch, notes, warnings }).is_err() {
                return Ok(());
            }
        }
        let warnings = Vec::from_iter(self.lack_of_frames());
        let _ = done.send(Annotated { batch: Batch::default(), notes: Vec::new(), warnings });
        Ok(())
    }

    fn notes_of<B: Book>(
        &mut self,
        batch: &Batch,
        describe: &(impl Fn(Frame<'_>, &mut B) + Sync),
    ) -> Vec<Notes<B>> {
        let blocks = batch.frames();
        let mut located = Vec::with_capacity(blocks.iter().map(|block| block.java.len()).sum());
        for block in &blocks {
            self.has_seen_java_frame |= !block.java.is_empty();
            self.has_seen_frame |= block.has_others || self.has_seen_java_frame;
            for (line, frame) in &block.java {
                located.extend(self.files.choose(frame).map(|at| Located::new(*line, frame, at)));
            }
        }
        notes::of(located, self.files.choices(), describe)
    }

    fn lack_of_frames(&self) -> Option<Warning> {
        let message = match (self.has_seen_frame, self.has_seen_java_frame) {
            (false, _) => {
                "no frame was recognised in the log; one looks like `#01 pc 0004f1e8  /path/base.odex`"
            }
            (true, false) => "no frame of the log is in an OAT, VDEX, APK or JAR file",
            (true, true) => return None,
        };
        Some(Warning::new(WarningKind::Empty, message))
    }
}

impl<B: Book> Annotated<B> {
    /// Each line, with its note if it has one.
    pub(super) fn lines(&self) -> impl Iterator<Item = (&Line, Option<&B::Note>)> {
        let mut by_line = vec![None; self.batch.line_count()];
        for (line, note) in self.notes.iter().flat_map(Notes::by_line) {
            by_line[line] = Some(note);
        }
        self.batch.lines().zip(by_line)
    }
}
