//! The lines of a log that have arrived, but are not annotated yet.
//!
//! Many frames together cost less each than a few, but a pipe gives only a few at once. So a thread
//! goes on reading while the last are worked on. No line ever waits for a later one.

use std::io::{self, Read};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::{mem, thread};

use oattool_reader::crash::Log;

use super::batch::Batch;

#[derive(Default)]
pub(super) struct Backlog {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    waiting: Batch,
    /// How reading ended, once it has.
    end: Option<io::Result<()>>,
}

impl Backlog {
    /// Starts to read `source`. That pauses while the waiting lines take `most_memory` bytes.
    pub(super) fn of(
        source: impl Read + Send + 'static,
        most_memory: usize,
    ) -> io::Result<Arc<Self>> {
        let backlog = Arc::new(Self::default());
        let shared = Arc::clone(&backlog);
        // Nobody waits for this thread, as it may be waiting for a logcat that never ends.
        thread::Builder::new().spawn(move || {
            let end = shared.read_all(source, most_memory);
            shared.lock_when(|_| true).end = Some(end);
            shared.changed.notify_all();
        })?;
        Ok(backlog)
    }

    /// Waits for one line, and takes those that are waiting too. `None` at the end of the log. An
    /// error comes after the lines that were read before it.
    pub(super) fn take(&self) -> io::Result<Option<Batch>> {
        let mut state = self.lock_when(|state| !state.waiting.is_empty() || state.end.is_some());
        if state.waiting.is_empty() {
            return state.end.replace(Ok(())).transpose().map(|_| None);
        }
        self.changed.notify_all();
        Ok(Some(mem::take(&mut state.waiting)))
    }

    fn read_all(&self, source: impl Read, most_memory: usize) -> io::Result<()> {
        let mut log = Log::new(source)?;
        loop {
            let lines = log.next_lines()?;
            if lines.is_empty() {
                return Ok(());
            }
            self.lock_when(|state| state.waiting.memory() < most_memory).waiting.add(lines);
            self.changed.notify_all();
        }
    }

    fn lock_when(&self, is_ready: impl Fn(&State) -> bool) -> MutexGuard<'_, State> {
        let state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        let state = self.changed.wait_while(state, |state| !is_ready(state));
        state.unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use oattool_reader::crash::Line;

    use super::*;

    struct Broken;

    impl Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::Error::other("unplugged"))
        }
    }

    #[test]
    fn every_line_before_an_error_is_given_and_then_the_error() {
        let backlog = Backlog::of(io::repeat(b'\n').take(200_000).chain(Broken), 1 << 20).unwrap();
        let mut numbers = Vec::new();
        let error = loop {
            match backlog.take() {
                Ok(batch) => numbers.extend(batch.expect("no error").lines().map(Line::number)),
                Err(error) => break error,
            }
        };
        assert!(numbers.into_iter().eq(1..=200_000));
        assert_eq!(error.to_string(), "unplugged");
    }

    #[test]
    fn reading_pauses_at_the_limit_whether_lines_are_blank_or_endless() {
        const LIMIT: usize = 8 << 20;
        for byte in [b'\n', b'x'] {
            let backlog = Backlog::of(io::repeat(byte), LIMIT).unwrap();
            for _ in 0..3 {
                drop(backlog.lock_when(|state| state.waiting.memory() >= LIMIT));
                thread::sleep(std::time::Duration::from_millis(50));
                let batch = backlog.take().unwrap().unwrap();
                let text: usize = batch.lines().map(|line| line.text().len()).sum();
                assert!(text + batch.line_count() * size_of::<Line>() < 2 * LIMIT);
            }
        }
    }
}
