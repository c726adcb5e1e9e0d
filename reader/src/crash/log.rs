//! The lines of a log, as they arrive.

use std::fmt;
use std::io::{self, BufRead, BufReader, Read};
use std::ops::Range;
use std::sync::Arc;

use crate::base::text::decoded;

/// A longer line passes through in pieces.
const LONGEST_LINE: usize = 1 << 20;
/// The most that is read at once.
const BUFFER_SIZE: usize = 64 << 10;

/// A tombstone, an ANR trace or a logcat that is being read.
///
/// Its lines together are the log's own bytes, but that UTF-16 becomes UTF-8 and a byte-order mark
/// is left out. A line ends in LF, CR LF or CR alone; `adb shell` on Windows gives CR CR LF.
pub struct Log<'r> {
    source: BufReader<Box<dyn Read + 'r>>,
    /// What has been read, and is not known to be a whole line yet.
    pending: Vec<u8>,
    lines_ended: usize,
}

/// One line of a [`Log`].
#[derive(Clone)]
pub struct Line {
    number: usize,
    /// The lines that arrived together share their bytes.
    block: Arc<Vec<u8>>,
    text: Range<usize>,
    ending_size: usize,
}

impl<'r> Log<'r> {
    /// Starts to read `source`, which may be a pipe.
    pub fn new(source: impl Read + 'r) -> io::Result<Self> {
        let source: Box<dyn Read + 'r> = Box::new(decoded(source)?);
        let source = BufReader::with_capacity(BUFFER_SIZE, source);
        Ok(Self { source, pending: Vec::new(), lines_ended: 0 })
    }

    /// Waits for one line, and takes those that have arrived with it. Empty at the end of the log.
    pub fn next_lines(&mut self) -> io::Result<Vec<Line>> {
        loop {
            let arrived = self.source.fill_buf()?;
            let (size, is_at_end) = (arrived.len(), arrived.is_empty());
            self.pending.extend_from_slice(arrived);
            self.source.consume(size);
            let lines = self.take_whole_lines(is_at_end);
            if is_at_end || !lines.is_empty() {
                return Ok(lines);
            }
        }
    }

    fn take_whole_lines(&mut self, is_at_end: bool) -> Vec<Line> {
        if first_line(&self.pending, is_at_end).is_none() {
            return Vec::new();
        }
        let block = Arc::new(std::mem::take(&mut self.pending));
        let (mut lines, mut start) = (Vec::new(), 0);
        while let Some((text_size, ending_size)) = first_line(&block[start..], is_at_end) {
            let (number, text) = (self.lines_ended + 1, start..start + text_size);
            lines.push(Line { number, block: Arc::clone(&block), text, ending_size });
            self.lines_ended += usize::from(ending_size > 0);
            start += text_size + ending_size;
        }
        self.pending.extend_from_slice(&block[start..]);
        lines
    }
}

/// The sizes of the text and of the ending of the line that starts `bytes`, if it is whole.
fn first_line(bytes: &[u8], is_at_end: bool) -> Option<(usize, usize)> {
    let text_size = memchr::memchr2(b'\r', b'\n', bytes).unwrap_or(bytes.len());
    let ending_size = match &bytes[text_size..] {
        [b'\r', b'\r', b'\n', ..] => 3,
        [b'\r', b'\n', ..] => 2,
        // What comes next may still belong to this line.
        [] | [b'\r'] | [b'\r', b'\r'] if !is_at_end && bytes.len() < LONGEST_LINE => return None,
        [] => 0,
        _ => 1,
    };
    (!bytes.is_empty()).then_some((text_size, ending_size))
}

impl fmt::Debug for Log<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Log(after line {})", self.lines_ended)
    }
}

impl Line {
    /// Its number, from 1, as an editor counts.
    pub fn number(&self) -> usize {
        self.number
    }

    /// Its bytes before the line ending.
    pub fn text(&self) -> &[u8] {
        &self.block[self.text.clone()]
    }

    /// The line ending, which the last line may lack.
    pub fn ending(&self) -> &[u8] {
        &self.block[self.text.end..][..self.ending_size]
    }
}

impl PartialEq for Line {
    fn eq(&self, other: &Self) -> bool {
        (self.number, self.text(), self.ending()) == (other.number, other.text(), other.ending())
    }
}

impl Eq for Line {}

impl fmt::Debug for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (text, ending) = (self.text().escape_ascii(), self.ending().escape_ascii());
        write!(f, "Line({}, \"{text}{ending}\")", self.number)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn numbered(source: impl Read) -> Vec<(usize, String)> {
        let (mut log, mut all) = (Log::new(source).unwrap(), Vec::new());
        while let lines @ [_, ..] = &log.next_lines().unwrap()[..] {
            all.extend(
                lines.iter().map(|line| (line.number(), line.text().escape_ascii().to_string())),
            );
        }
        all
    }

    #[test]
    fn blank_lines_count_with_every_line_ending() {
        for ending in ["\n", "\r\n", "\r", "\r\r\n"] {
            let lines = numbered(["a", "", "", "b"].join(ending).as_bytes());
            assert_eq!((lines.len(), &lines[3]), (4, &(4, "b".to_owned())), "{ending:?}");
        }
    }

    #[test]
    fn an_ending_may_arrive_in_two_parts() {
        let lines = numbered(b"first\r".chain(&b"\nsecond"[..]));
        assert_eq!(lines, [(1, "first".to_owned()), (2, "second".to_owned())]);
    }
}
