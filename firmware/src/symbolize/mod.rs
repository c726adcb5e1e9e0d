//! The frames of a tombstone or a logcat, as methods and source lines.

// The layers, lowest first. A module imports only those before it.
mod batch;
mod symbol;

mod backlog;
mod frame;
mod log_files;

mod notes;

mod annotate;

use std::io::Read;
use std::ops::ControlFlow;
use std::path::Path;

#[doc(no_inline)]
pub use oattool_reader::crash::{Doubt, Line};
use serde::Serialize;

use self::annotate::{Annotated, annotate};
pub use self::frame::Frame;
pub use self::symbol::{InlinedFrame, Symbol};
use crate::firmware::Firmware;
use crate::report::{Context, Result, Warning};
use crate::run::go_on;

/// How to symbolize a log.
#[derive(Clone, Debug)]
pub struct Options {
    most_methods: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self { most_methods: usize::MAX }
    }
}

impl Options {
    /// Names every method of each frame.
    pub fn new() -> Self {
        Self::default()
    }

    /// Names no more than `most_methods` of the methods that share their code, which may be thousands.
    #[must_use]
    pub fn most_methods(self, most_methods: usize) -> Self {
        Self { most_methods }
    }
}

/// The frames of a log that lie in files of the firmware.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Symbolized {
    frames: Vec<LoggedFrame>,
    warnings: Vec<Warning>,
}

/// A frame with the line that has it. It serializes as the line that the command prints as JSON.
#[derive(Clone, Debug, Serialize)]
pub struct LoggedFrame {
    line: usize,
    #[serde(flatten)]
    frame: Frame<'static>,
}

/// What [`Firmware::annotate`] tells its callback.
#[derive(Debug)]
#[non_exhaustive]
pub enum Annotation<'a> {
    /// The next line of the log, and its note. That is empty unless it has a frame that was found.
    Line(&'a Line, &'a str),
    /// A warning. Each comes once.
    Warning(&'a Warning),
    /// All lines that have arrived are behind, and the next may take a while.
    Pause,
}

impl Symbolized {
    /// The frames, in the order of the log.
    pub fn frames(&self) -> &[LoggedFrame] {
        &self.frames
    }

    /// Why others were not found, and what else the user should know.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

impl LoggedFrame {
    /// The number of its line, counted from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// What lies there.
    pub fn frame(&self) -> &Frame<'static> {
        &self.frame
    }
}

/// # Symbolizing
impl Firmware {
    /// Opens the log at `path`, which may be a named pipe.
    pub fn log(&self, path: impl AsRef<Path>) -> Result<impl Read + Send + 'static> {
        self.files().stream(path.as_ref()).about(path.as_ref())
    }

    /// Finds the method and source line of each frame in `log`. `progress` gets the number of lines
    /// behind, and may cancel.
    pub fn symbolize(
        &self,
        log: impl Read + Send + 'static,
        options: &Options,
        mut progress: impl FnMut(usize) -> ControlFlow<()> + Send,
    ) -> Result<Symbolized> {
        let (mut found, mut line_count) = (Symbolized::default(), 0);
        let keep =
            |frame: Frame<'_>, frames: &mut Vec<Frame<'static>>| frames.push(frame.into_owned());
        annotate(
            self,
            log,
            options.most_methods,
            keep,
            |annotated: Annotated<Vec<Frame<'static>>>| {
                found.warnings.extend_from_slice(&annotated.warnings);
                for (line, frames) in annotated.lines() {
                    line_count = line.number();
                    let logged = |frame: &Frame<'static>| LoggedFrame {
                        line: line_count,
                        frame: frame.clone(),
                    };
                    found.frames.extend(frames.into_iter().flatten().map(logged));
                }
                go_on(progress(line_count))
            },
        )?;
        Ok(found)
    }

    /// The same for a log that is long or never ends: nothing is kept, and no line waits for a later
    /// one. `describe` adds a frame's note to a text, on all cores and once for equal frames.
    pub fn annotate(
        &self,
        log: impl Read + Send + 'static,
        options: &Options,
        describe: impl Fn(Frame<'_>, &mut String) + Sync,
        mut each: impl FnMut(Annotation<'_>) -> ControlFlow<()> + Send,
    ) -> Result<()> {
        annotate(self, log, options.most_methods, describe, |annotated: Annotated<String>| {
            for warning in &annotated.warnings {
                go_on(each(Annotation::Warning(warning)))?;
            }
            for (line, note) in annotated.lines() {
                go_on(each(Annotation::Line(line, note.unwrap_or_default())))?;
            }
            go_on(each(Annotation::Pause))
        })
    }
}
