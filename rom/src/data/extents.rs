//! A blob that is put together from parts of others, with zeros between them.

use super::blob::{Blob, ReadAt};
use super::bytes::Bytes;
use crate::error::{Result, bail};
use crate::limits::MAX_EXTENTS;

/// The parts of a file in a file system, or of a partition in an image.
pub(crate) struct Extents {
    size: u64,
    parts: Vec<Part>,
}

struct Part {
    start: u64,
    length: u64,
    source: Blob,
    /// Where in the source it starts.
    offset: u64,
}

impl Extents {
    /// One that has only zeros.
    pub(crate) fn new(size: u64) -> Self {
        Self { size, parts: Vec::new() }
    }

    /// `length` bytes of `source`, from `offset` on.
    pub(crate) fn slice(source: &Blob, offset: u64, length: u64) -> Result<Blob> {
        let mut extents = Self::new(length);
        extents.add(0, length, source, offset)?;
        extents.finish()
    }

    /// Puts `length` bytes at `start`, which `source` has at `offset`. What lies past the size is
    /// left out, as the rest of a file's last block does.
    pub(crate) fn add(
        &mut self,
        start: u64,
        length: u64,
        source: &Blob,
        offset: u64,
    ) -> Result<()> {
        let length = length.min(self.size.saturating_sub(start));
        if length == 0 {
            return Ok(());
        }
        source.require(offset, length)?;
        if let Some(last) = self.parts.last_mut()
            && (last.start + last.length, last.offset + last.length) == (start, offset)
            && last.source.is_same(source)
        {
            last.length += length;
        } else if self.parts.len() == MAX_EXTENTS {
            bail!(LimitExceeded, "it has more than the limit of {MAX_EXTENTS} pieces");
        } else {
            self.parts.push(Part { start, length, source: source.clone(), offset });
        }
        Ok(())
    }

    /// Fails if two parts claim the same bytes.
    pub(crate) fn finish(mut self) -> Result<Blob> {
        self.parts.sort_by_key(|part| part.start);
        if self.parts.windows(2).any(|pair| pair[0].start + pair[0].length > pair[1].start) {
            bail!(Damaged, "two of its pieces overlap");
        }
        Ok(Blob::new(self))
    }

    /// The parts that end after `offset`.
    fn parts_after(&self, offset: u64) -> &[Part] {
        &self.parts[self.parts.partition_point(|part| part.start + part.length <= offset)..]
    }
}

impl ReadAt for Extents {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, offset: u64, into: &mut [u8]) -> Result<()> {
        let (end, mut done) = (offset + into.len() as u64, 0);
        for part in self.parts_after(offset).iter().take_while(|part| part.start < end) {
            let (from, to) = (part.start.max(offset), end.min(part.start + part.length));
            let range = (from - offset) as usize..(to - offset) as usize;
            into[done..range.start].fill(0);
            done = range.end;
            part.source.read_at(part.offset + (from - part.start), &mut into[range])?;
        }
        into[done..].fill(0);
        Ok(())
    }

    fn share(&self, offset: u64, length: usize) -> Option<Bytes> {
        let part = self.parts_after(offset).first()?;
        let skipped = offset.checked_sub(part.start)?;
        (skipped + length as u64 <= part.length).then_some(())?;
        part.source.share(part.offset + skipped, length)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn letters() -> Blob {
        Blob::new(Bytes::from(b"abcdef".to_vec()))
    }

    #[test]
    fn gaps_read_as_zeros_from_every_offset() {
        let mut extents = Extents::new(9);
        extents.add(6, 2, &letters(), 0).unwrap();
        extents.add(1, 3, &letters(), 3).unwrap();
        let (blob, all) = (extents.finish().unwrap(), b"\0def\0\0ab\0");
        for start in 0..9 {
            for end in start..=9 {
                let mut part = vec![b'x'; end - start];
                blob.read_at(start as u64, &mut part).unwrap();
                assert_eq!(part, all[start..end]);
            }
        }
        assert_eq!(blob.share(2, 2).as_deref(), Some(&b"ef"[..]));
        assert!(blob.share(2, 3).is_none());
    }

    #[test]
    fn parts_may_neither_overlap_nor_leave_their_source() {
        let mut extents = Extents::new(9);
        assert!(extents.add(0, 3, &letters(), 4).is_err());
        extents.add(0, 3, &letters(), 0).unwrap();
        extents.add(2, 3, &letters(), 0).unwrap();
        assert!(extents.finish().is_err());
    }
}
