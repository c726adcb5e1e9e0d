//! The bytes of an output file, as a list of mostly borrowed chunks.

use std::borrow::Cow;
use std::convert::Infallible;
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::OnceLock;

use oattool_reader::internal::parallel::{self, WORTH_A_THREAD};
use oattool_reader::{MAX_FILE_SIZE, OatOffset};

use crate::error::{Result, bail};

/// Small enough to stay in the cache between being copied and being used.
pub(crate) const WINDOW: usize = 128 << 10;
static ZEROS: [u8; 4096] = [0; 4096];

/// The contents of a file that is ready to be written. Large parts are borrowed from the model.
#[derive(Default)]
pub struct Contents<'a> {
    /// Each chunk with its end.
    chunks: Vec<(usize, Chunk<'a>)>,
    /// Computes the fields that are sums over the file, when they are first needed.
    seal: Option<Box<dyn Seal>>,
    sums: OnceLock<Vec<Field>>,
}

/// Bytes that replace those at an offset.
pub(crate) type Field = (usize, Vec<u8>);

/// Computes the fields of a file that are sums over its other bytes, such as its checksum.
pub(crate) trait Seal: Send + Sync + UnwindSafe + RefUnwindSafe {
    /// The fields, in the order of the file.
    fn fields(&self, contents: &Contents<'_>) -> Vec<Field>;
}

/// Changes words of a borrowed chunk while it streams out, when they are in the cache anyway.
pub(crate) trait Adjustment: Send + Sync + UnwindSafe + RefUnwindSafe {
    /// `copy` has the bytes of `original` from `start` on. Changes the words that lie wholly in it.
    fn apply(&self, original: &[u8], start: usize, copy: &mut [u8]);
}

enum Chunk<'a> {
    Bytes(Cow<'a, [u8]>),
    Zeros,
    /// These bytes, with some of their words changed.
    Adjusted(&'a [u8], Box<dyn Adjustment>),
}

impl<'a> Contents<'a> {
    /// The size of the file.
    pub fn size(&self) -> usize {
        self.chunks.last().map_or(0, |last| last.0)
    }

    /// Writes the file.
    pub fn write_to(&self, writer: impl Write) -> io::Result<()> {
        self.write_with(self.sums(), writer)
    }

    /// The same, but faster for a large file: a second thread computes the checksums meanwhile, and
    /// they are filled in afterwards.
    pub fn write_seeking(&self, mut writer: impl Write + Seek) -> io::Result<()> {
        if self.size() < WORTH_A_THREAD || self.seal.is_none() {
            return self.write_to(writer);
        }
        let start = writer.stream_position()?;
        let (sums, written) =
            parallel::both(self.size(), || self.sums(), || self.write_with(&[], &mut writer));
        written?;
        for (at, bytes) in sums {
            writer.seek(SeekFrom::Start(start + *at as u64))?;
            writer.write_all(bytes)?;
        }
        writer.seek(SeekFrom::Start(start + self.size() as u64))?;
        writer.flush()
    }

    fn write_with(&self, fields: &[Field], writer: impl Write) -> io::Result<()> {
        let mut writer = BufWriter::with_capacity(WINDOW / 2, writer);
        self.try_stream_with(fields, &mut |bytes| writer.write_all(bytes))?;
        writer.flush()
    }

    /// The file in memory.
    pub fn to_vec(&self) -> Vec<u8> {
        let mut all = Vec::with_capacity(self.size());
        self.stream_with(self.sums(), &mut |bytes| all.extend_from_slice(bytes));
        all
    }

    /// The first offset at which the file differs from `other`, or at which one of them ends.
    pub fn first_difference(&self, other: &[u8]) -> Option<usize> {
        let common = self.size().min(other.len());
        let mut at = 0;
        let compared = self.try_stream_with(self.sums(), &mut |ours| {
            let ours = &ours[..ours.len().min(common - at)];
            let theirs = &other[at..at + ours.len()];
            // A blob that was borrowed from this very place needs no look.
            if !std::ptr::eq(ours, theirs) && ours != theirs {
                return Err(at + ours.iter().zip(theirs).take_while(|(a, b)| a == b).count());
            }
            at += ours.len();
            Ok(())
        });
        compared.err().or((self.size() != other.len()).then_some(common))
    }

    pub(crate) fn of(bytes: impl Into<Cow<'a, [u8]>>) -> Self {
        let mut contents = Self::default();
        contents.push(bytes);
        contents
    }

    pub(crate) fn push(&mut self, bytes: impl Into<Cow<'a, [u8]>>) {
        let bytes = bytes.into();
        self.push_chunk(bytes.len(), Chunk::Bytes(bytes));
    }

    pub(crate) fn push_adjusted(&mut self, bytes: &'a [u8], adjustment: impl Adjustment + 'static) {
        self.push_chunk(bytes.len(), Chunk::Adjusted(bytes, Box::new(adjustment)));
    }

    /// The chunk that was pushed at `start`, without any adjustment.
    pub(crate) fn pushed_at(&self, start: usize) -> &[u8] {
        match self.chunks.get(self.chunks.partition_point(|chunk| chunk.0 <= start)) {
            Some((_, Chunk::Bytes(bytes))) => bytes,
            Some((_, Chunk::Adjusted(bytes, _))) => bytes,
            Some((_, Chunk::Zeros)) | None => &[],
        }
    }

    pub(crate) fn pad_to(&mut self, size: usize) {
        self.push_chunk(size.saturating_sub(self.size()), Chunk::Zeros);
    }

    pub(crate) fn align(&mut self, alignment: usize) {
        self.pad_to(self.size().next_multiple_of(alignment));
    }

    pub(crate) fn append(&mut self, other: Self) {
        let base = self.size();
        self.chunks.extend(other.chunks.into_iter().map(|(end, chunk)| (base + end, chunk)));
    }

    fn push_chunk(&mut self, size: usize, chunk: Chunk<'a>) {
        if size > 0 {
            self.chunks.push((self.size() + size, chunk));
        }
    }

    /// Overwrites bytes that were pushed in one piece.
    pub(crate) fn fill_in(&mut self, at: usize, value: &[u8]) {
        let index = self.chunks.partition_point(|chunk| chunk.0 <= at);
        if let Some((end, Chunk::Bytes(bytes))) = self.chunks.get_mut(index) {
            let start = at + bytes.len() - *end;
            bytes.to_mut()[start..start + value.len()].copy_from_slice(value);
        }
    }

    /// Nothing may be pushed after this.
    pub(crate) fn seal_with(&mut self, seal: impl Seal + 'static) {
        self.seal = Some(Box::new(seal));
    }

    pub(crate) fn sums(&self) -> &[Field] {
        self.sums.get_or_init(|| self.seal.as_ref().map_or_else(Vec::new, |seal| seal.fields(self)))
    }

    /// The whole file, with `fields` in their places.
    pub(crate) fn stream_with(&self, fields: &[Field], sink: &mut dyn FnMut(&[u8])) {
        let Ok(()) = self.try_stream_with::<Infallible>(fields, &mut |bytes| {
            sink(bytes);
            Ok(())
        });
    }

    fn try_stream_with<E>(
        &self,
        fields: &[Field],
        sink: &mut dyn FnMut(&[u8]) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let mut done = 0;
        for (at, bytes) in fields {
            self.try_stream(done..*at, sink)?;
            sink(bytes)?;
            done = at + bytes.len();
        }
        self.try_stream(done..self.size(), sink)
    }

    /// A part of the file, without its sums.
    pub(crate) fn stream(&self, range: Range<usize>, sink: &mut dyn FnMut(&[u8])) {
        let Ok(()) = self.try_stream::<Infallible>(range, &mut |bytes| {
            sink(bytes);
            Ok(())
        });
    }

    fn try_stream<E>(
        &self,
        range: Range<usize>,
        sink: &mut dyn FnMut(&[u8]) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let first = self.chunks.partition_point(|chunk| chunk.0 <= range.start);
        let mut start = first.checked_sub(1).map_or(0, |before| self.chunks[before].0);
        for (end, chunk) in &self.chunks[first..] {
            if start.max(range.start) >= range.end {
                break;
            }
            let wanted = range.start.max(start) - start..range.end.min(*end) - start;
            match chunk {
                Chunk::Bytes(bytes) => sink(&bytes[wanted])?,
                Chunk::Zeros => windows(wanted, ZEROS.len())
                    .try_for_each(|window| sink(&ZEROS[..window.len()]))?,
                Chunk::Adjusted(bytes, adjustment) => {
                    let mut buffer = Vec::new();
                    for window in windows(wanted, WINDOW) {
                        sink(adjusted(bytes, &**adjustment, window, &mut buffer))?;
                    }
                }
            }
            start = *end;
        }
        Ok(())
    }
}

impl<'a> From<&'a [u8]> for Contents<'a> {
    fn from(bytes: &'a [u8]) -> Self {
        Self::of(bytes)
    }
}

impl std::fmt::Debug for Contents<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Contents({} bytes)", self.size())
    }
}

/// Fails for a file, or a part of one, that no reader would take.
pub(crate) fn refuse_if_too_large(size: usize) -> Result<()> {
    if size > MAX_FILE_SIZE {
        bail!(LimitExceeded, "the file would be larger than the limit of {MAX_FILE_SIZE} bytes");
    }
    Ok(())
}

fn windows(range: Range<usize>, size: usize) -> impl Iterator<Item = Range<usize>> {
    range.clone().step_by(size).map(move |start| start..range.end.min(start + size))
}

fn adjusted<'b>(
    bytes: &[u8],
    adjustment: &dyn Adjustment,
    window: Range<usize>,
    buffer: &'b mut Vec<u8>,
) -> &'b [u8] {
    // With a margin, so that a word across either edge is whole.
    let copied = window.start.saturating_sub(3)..bytes.len().min(window.end + 3);
    buffer.clear();
    buffer.extend_from_slice(&bytes[copied.clone()]);
    adjustment.apply(bytes, copied.start, buffer);
    &buffer[window.start - copied.start..window.end - copied.start]
}

/// Little-endian output, for the small tables that the writer computes.
pub(crate) trait Put {
    fn put_u32(&mut self, value: u32);
    fn put_uleb(&mut self, value: u32);

    /// A size or offset. One that does not fit is caught by the limit on the file's size.
    fn put_usize(&mut self, value: usize) {
        self.put_u32(value as u32);
    }

    fn put_offset(&mut self, offset: OatOffset) {
        self.put_usize(offset.get());
    }
}

impl Put for Vec<u8> {
    #[inline]
    fn put_u32(&mut self, value: u32) {
        self.extend_from_slice(&value.to_le_bytes());
    }

    fn put_uleb(&mut self, value: u32) {
        oattool_dex::internal::put_uleb(self, value);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_difference_is_found_in_any_chunk() {
        let mut contents = Contents::of(&b"abc"[..]);
        contents.pad_to(6);
        assert_eq!(contents.first_difference(b"abc\0\0\0"), None);
        assert_eq!(contents.first_difference(b"aXc\0\0\0"), Some(1));
        assert_eq!(contents.first_difference(b"abc\0X\0"), Some(4));
        assert_eq!(contents.first_difference(b"abc\0"), Some(4));
        assert_eq!(contents.first_difference(b"abc\0\0\0\0"), Some(6));
    }
}
