//! Reading a tombstone or logcat: its lines, and the frames among them.

use std::io::{self, BufRead, BufReader, Read};

use oattool_reader::internal::decoded;

/// A longer line passes through in pieces.
const LONGEST_LINE: u64 = 1 << 20;
/// A file is parsed once for all the lines that have arrived, up to this many.
const LARGEST_BATCH: usize = 8192;

/// `#01 pc 0004f1e8  /system/framework/arm/boot.oat (offset 0x2000) (BuildId: 12ab)`
pub(super) struct Frame {
    pub(super) address: u64,
    pub(super) path: String,
    pub(super) build_id: Option<String>,
}

impl Frame {
    pub(super) fn parse(line: &[u8]) -> Option<Self> {
        let line = String::from_utf8_lossy(line);
        let (before, after) = line.split_once(" pc ")?;
        let (address, rest) = after.trim_start().split_once(char::is_whitespace)?;
        let path = rest.split(" (").next()?.trim();
        let is_compiled = [".oat", ".odex", "@classes.dex"].iter().any(|end| path.ends_with(end));
        let build_id = rest
            .split_once("(BuildId: ")
            .and_then(|(_, id)| id.split_once(')'))
            .map(|(id, _)| id.to_owned());
        let address = u64::from_str_radix(address.trim_start_matches("0x"), 16).ok()?;
        (before.contains('#') && is_compiled).then(|| Self {
            address,
            path: path.to_owned(),
            build_id,
        })
    }
}

/// The log as UTF-8, or as it is.
pub(super) fn open(source: impl Read) -> io::Result<BufReader<impl Read>> {
    Ok(BufReader::with_capacity(LONGEST_LINE as usize, decoded(source)?))
}

/// Waits for one line, and takes those that have arrived with it.
pub(super) fn next_lines(reader: &mut BufReader<impl Read>) -> io::Result<Vec<Vec<u8>>> {
    let mut lines = Vec::new();
    while lines.is_empty() || lines.len() < LARGEST_BATCH && reader.buffer().contains(&b'\n') {
        let mut line = Vec::new();
        if reader.take(LONGEST_LINE).read_until(b'\n', &mut line)? == 0 {
            break;
        }
        // A lone carriage return ends a line too.
        let stays_on_line = |&last: &u8, next: &u8| last != b'\r' || b"\r\n".contains(next);
        lines.extend(line.chunk_by(stays_on_line).map(<[u8]>::to_vec));
    }
    Ok(lines)
}
