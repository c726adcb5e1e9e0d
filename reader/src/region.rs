//! Names for all the bytes of a file.

use std::borrow::Cow;
use std::ops::Range;

use crate::base::FileOffset;

/// Neighbours of one name are joined across a gap that is smaller than this, as alignment leaves.
const LARGEST_ALIGNMENT: usize = 8;

/// A named run of bytes in a file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Region {
    name: Cow<'static, str>,
    range: Range<FileOffset>,
}

impl Region {
    pub(crate) fn new(name: impl Into<Cow<'static, str>>, range: Range<FileOffset>) -> Self {
        Self { name: name.into(), range }
    }

    /// What it holds, such as `classes`, `code`, `padding`, or the name of an ELF section.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its file offset.
    pub fn offset(&self) -> usize {
        self.range.start.get()
    }

    /// Its size in bytes.
    pub fn size(&self) -> usize {
        self.range.end - self.range.start
    }

    /// Where it starts and ends.
    pub fn range(&self) -> Range<FileOffset> {
        self.range.clone()
    }
}

/// Makes `known` cover `file` exactly once: sorts it, names the gaps, and joins neighbours of one
/// name that only alignment separates.
pub(crate) fn cover(file: &[u8], mut known: Vec<Region>) -> Vec<Region> {
    let file_end = FileOffset::new(file.len());
    known.retain(|region| !region.range.is_empty() && region.range.end <= file_end);
    known.sort_by_key(Region::offset);

    let mut regions: Vec<Region> = Vec::new();
    let mut done = FileOffset::new(0);
    for mut region in known {
        // Of two regions that overlap, the first keeps the bytes.
        region.range.start = region.range.start.max(done);
        if region.range.is_empty() {
            continue;
        }
        let gap = done..region.range.start;
        done = region.range.end;
        match regions.last_mut() {
            Some(last) if last.name == region.name && gap.end - gap.start < LARGEST_ALIGNMENT => {
                last.range.end = done;
            }
            _ => {
                regions.extend(name_gap(file, gap));
                regions.push(region);
            }
        }
    }
    regions.extend(name_gap(file, done..file_end));
    regions
}

fn name_gap(file: &[u8], gap: Range<FileOffset>) -> Option<Region> {
    let bytes = &file[gap.start.get()..gap.end.get()];
    let name = if bytes.iter().all(|&byte| byte == 0) { "padding" } else { "unknown" };
    (!bytes.is_empty()).then(|| Region::new(name, gap))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_byte_gets_one_name() {
        let region =
            |name, start, end| Region::new(name, FileOffset::new(start)..FileOffset::new(end));
        let mut file = [0; 40];
        file[39] = 1;
        let known = vec![
            region("b", 20, 30),
            region("a", 0, 3),
            region("a", 4, 8),
            region("overlaps", 25, 32),
            region("inside", 26, 27),
            region("too long", 38, 41),
        ];
        let covered = [
            region("a", 0, 8),
            region("padding", 8, 20),
            region("b", 20, 30),
            region("overlaps", 30, 32),
            region("unknown", 32, 40),
        ];
        assert_eq!(cover(&file, known), covered);
    }
}
