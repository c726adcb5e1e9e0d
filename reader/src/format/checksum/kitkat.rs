//! The last step of Android 4.4's checksum, which takes classes, code and tables in turns.
//!
//! Follows `OatWriter::InitOatCodeMethod` in ART's `compiler/oat_writer.cc`. An empty list restarts
//! the sum there, so it covers only what follows the last class without methods.
//!
//! The empty tables of a native method restart it too, unless dex2oat has seen them before. Its
//! search for duplicates has a faulty comparison and mostly finds none, but the file does not tell.
//! So each such method gives one more sum that the file could have.

use std::collections::HashSet;
use std::ops::Range;

use simd_adler32::Adler32;

use super::adler::{Run, append};
use super::{ClassExtent, Extents, HashedBytes};
use crate::base::OatOffset;
use crate::base::cursor::{cursor_at, word};
use crate::format::layout::{Table, WHOLE_ENTRY_TABLES, WORDS_BEFORE_TABLES};

const ENTRY_SIZE: usize = 4 * (WORDS_BEFORE_TABLES + WHOLE_ENTRY_TABLES.len());
/// The sum of no bytes.
const RESTARTED: u32 = 1;

/// One thing that dex2oat does to the sum.
enum Step {
    Class(Range<OatOffset>),
    Code(OatOffset),
    Table(Table, OatOffset),
    MayRestart,
}

/// The finished checksum, if it was `before` when dex2oat came to the first class.
pub(super) fn sum_after(before: u32, source: &dyn HashedBytes, extents: &Extents) -> u32 {
    let (Some(first), Some(last)) = (extents.classes.first(), extents.classes.last()) else {
        return before;
    };
    let classes = Window::copy(source, first.start..last.entries.end);
    let is_restarted = extents.classes.iter().any(|class| class.entries.is_empty());
    let steps = steps_after_last_empty_class(&classes, &extents.classes);
    let runs = hash(&steps, &classes, &Window::of_text(source, &steps, extents.text.clone()));
    let sums = possible_sums(if is_restarted { RESTARTED } else { before }, &runs);
    extents.preferred.filter(|preferred| sums.contains(preferred)).unwrap_or(sums[0])
}

fn steps_after_last_empty_class(bytes: &Window, classes: &[ClassExtent]) -> Vec<Step> {
    let (mut steps, mut seen) = (Vec::new(), HashSet::new());
    for class in classes {
        let entries = bytes.get(class.entries.clone());
        if entries.is_empty() {
            steps.clear();
            continue;
        }
        for entry in entries.chunks_exact(ENTRY_SIZE) {
            push_method_steps(entry, &mut seen, &mut steps);
        }
        steps.push(Step::Class(class.start..class.entries.end));
    }
    steps
}

/// Code and tables that methods share are hashed for the first of them.
fn push_method_steps(entry: &[u8], seen: &mut HashSet<OatOffset>, steps: &mut Vec<Step>) {
    let field = |index: usize| word(entry, 4 * index).unwrap_or_default();
    // No code is less aligned than Thumb-2, so an odd offset has the Thumb bit.
    let Some(code) = OatOffset::unless_zero(field(0) & !1) else { return };
    if seen.insert(code) {
        steps.push(Step::Code(code));
    }
    for (index, table) in WHOLE_ENTRY_TABLES.into_iter().enumerate() {
        match OatOffset::unless_zero(field(WORDS_BEFORE_TABLES + index)) {
            Some(offset) if seen.insert(offset) => steps.push(Step::Table(table, offset)),
            Some(_) => {}
            None => steps.push(Step::MayRestart),
        }
    }
}

/// Hashes what lies between one [`Step::MayRestart`] and the next. There is at least one run.
fn hash(steps: &[Step], classes: &Window, text: &Window) -> Vec<Run> {
    // In a sound file nothing overlaps. A damaged one must not have .text hashed over and over.
    let mut allowance = text.bytes.len();
    let mut runs = Vec::new();
    for between_restarts in steps.split(|step| matches!(step, Step::MayRestart)) {
        let (mut sum, mut length) = (Adler32::new(), 0);
        for step in between_restarts {
            let bytes = match *step {
                Step::Class(ref range) => classes.get(range.clone()),
                Step::Code(start) => text.code(start, &mut allowance),
                Step::Table(table, start) => text.table(table, start, &mut allowance),
                Step::MayRestart => &[],
            };
            sum.write(bytes);
            length += bytes.len();
        }
        runs.push(Run { sum: sum.finish(), length });
    }
    runs
}

/// The sum for each place at which it may have restarted last, the likeliest first.
fn possible_sums(before: u32, runs: &[Run]) -> Vec<u32> {
    let mut sums = Vec::new();
    let mut tail = Run::of_zeros(0);
    for (index, run) in runs.iter().enumerate().rev() {
        tail = run.followed_by(tail);
        sums.push(if index == 0 { append(before, tail) } else { tail.sum });
    }
    sums
}

/// A copy of part of the file.
struct Window {
    start: OatOffset,
    bytes: Vec<u8>,
}

impl Window {
    fn copy(source: &dyn HashedBytes, range: Range<OatOffset>) -> Self {
        Self { start: range.start, bytes: source.copy(range) }
    }

    /// The end of `text`, from the first thing that `steps` need. That is mostly a small part.
    fn of_text(source: &dyn HashedBytes, steps: &[Step], text: Range<OatOffset>) -> Self {
        let mut first = text.end;
        for step in steps {
            if let Step::Code(start) | Step::Table(_, start) = *step {
                first = first.min(start.back(4).unwrap_or_default());
            }
        }
        Self::copy(source, first.max(text.start)..text.end)
    }

    /// The bytes of `range`, as far as they are here.
    fn get(&self, range: Range<OatOffset>) -> &[u8] {
        let end = (range.end - self.start).min(self.bytes.len());
        self.bytes.get(range.start - self.start..end).unwrap_or_default()
    }

    /// The code at `start`, whose size is in the word before it.
    fn code(&self, start: OatOffset, allowance: &mut usize) -> &[u8] {
        let size = word(self.get(start.back(4).unwrap_or_default()..start), 0).unwrap_or_default();
        let code = self.get(start..start + (size as usize).min(*allowance));
        *allowance -= code.len();
        code
    }

    fn table(&self, table: Table, start: OatOffset, allowance: &mut usize) -> &[u8] {
        let rest = self.get(start..start + *allowance);
        let size = table_size(table, rest).unwrap_or(rest.len());
        *allowance -= size;
        &rest[..size]
    }
}

/// The size of the table that starts `bytes`, unless it runs past their end.
fn table_size(table: Table, bytes: &[u8]) -> Option<usize> {
    let mut cursor = cursor_at(bytes, 0, table.name());
    if table == Table::GcMap {
        // The widths of a row's native position and of its bitmap, and the number of rows.
        let (widths, rows) = (usize::from(cursor.u16().ok()?), usize::from(cursor.u16().ok()?));
        cursor.bytes(((widths & 7) + (widths >> 3)) * rows).ok()?;
        return Some(cursor.position());
    }
    // A vmap table has that many numbers. A mapping table has one more count, and that many pairs.
    let count = u64::from(cursor.uleb().ok()?);
    let numbers = if table == Table::Mapping { 1 + 2 * count } else { count };
    for _ in 0..numbers {
        cursor.uleb().ok()?;
    }
    Some(cursor.position())
}

#[cfg(test)]
mod tests {
    use adler2::adler32_slice;

    use super::*;

    #[test]
    fn tables_tell_their_own_size() {
        assert_eq!(table_size(Table::Mapping, &[1, 1, 0x80, 1, 7, 0xaa]), Some(5));
        assert_eq!(table_size(Table::Vmap, &[2, 0, 0xff, 0xff, 3, 0xaa]), Some(5));
        assert_eq!(table_size(Table::GcMap, &[1 << 3 | 2, 0, 1, 0, 0, 0, 0, 0xaa]), Some(7));
        assert_eq!(table_size(Table::Vmap, &[2, 0]), None);
    }

    #[test]
    fn each_doubtful_restart_gives_a_sum() {
        let runs = [b"ab", b"cd", b"ef"].map(|bytes| Run { sum: adler32_slice(bytes), length: 2 });
        let expected = [&b"ef"[..], b"cdef", b"header abcdef"].map(adler32_slice);
        assert_eq!(possible_sums(adler32_slice(b"header "), &runs), expected);
    }
}
