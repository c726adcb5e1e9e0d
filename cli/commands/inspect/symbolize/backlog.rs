//! The lines of a log that have arrived, but are not annotated yet.
//!
//! Many frames together cost less each than a few, but a pipe gives only a few at once. So a thread
//! goes on reading while the last are worked on. No line ever waits for a later one.

use std::io::{self, Read};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread;

use oattool_reader::crash::{Line, Log};

/// Reading pauses when the lines of so many reads are waiting, and no more are taken together.
const MOST_READS: usize = 32;
/// Nor are any added to this many lines.
const MOST_LINES: usize = 1 << 15;

pub(super) struct Backlog {
    reads: Receiver<io::Result<Vec<Line>>>,
    /// An error that came after lines, which are given first.
    failure: Option<io::Error>,
}

impl Backlog {
    pub(super) fn of(source: impl Read + Send + 'static) -> io::Result<Self> {
        let (sender, reads) = mpsc::sync_channel(MOST_READS);
        // Nobody waits for this thread, as it may be waiting for a logcat that never ends.
        thread::Builder::new().spawn(move || {
            if let Err(error) = read_all(source, &sender) {
                let _ = sender.send(Err(error));
            }
        })?;
        Ok(Self { reads, failure: None })
    }

    /// Waits for one line, and takes those that are waiting too. Empty at the end of the log.
    pub(super) fn take(&mut self) -> io::Result<Vec<Line>> {
        let mut lines = match self.reads.recv() {
            Ok(read) => read?,
            Err(_) => return self.failure.take().map_or(Ok(Vec::new()), Err),
        };
        for _ in 1..MOST_READS {
            if lines.len() >= MOST_LINES {
                break;
            }
            match self.reads.try_recv() {
                Ok(Ok(more)) => lines.extend(more),
                Ok(Err(error)) => self.failure = Some(error),
                Err(_) => break,
            }
        }
        Ok(lines)
    }
}

fn read_all(source: impl Read, sender: &SyncSender<io::Result<Vec<Line>>>) -> io::Result<()> {
    let mut log = Log::new(source)?;
    loop {
        let lines = log.next_lines()?;
        if lines.is_empty() || sender.send(Ok(lines)).is_err() {
            return Ok(());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Broken;

    impl Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::Error::other("unplugged"))
        }
    }

    #[test]
    fn every_line_before_an_error_is_given_and_then_the_error() {
        let mut backlog = Backlog::of(io::repeat(b'\n').take(200_000).chain(Broken)).unwrap();
        let mut numbers = Vec::new();
        let error = loop {
            match backlog.take() {
                Ok(lines) if lines.is_empty() => panic!("the error was lost"),
                Ok(lines) => numbers.extend(lines.iter().map(Line::number)),
                Err(error) => break error,
            }
        };
        assert!(numbers.into_iter().eq(1..=200_000));
        assert_eq!(error.to_string(), "unplugged");
    }
}
