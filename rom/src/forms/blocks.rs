//! The block updates of Android 5 to 9: `NAME.new.dat` has the blocks, and `NAME.transfer.list` says
//! where they go. Follows `updater/blockimg.cpp` in Android's recovery.

use std::ops::Range;

use crate::data::{Blob, Extents};
use crate::error::{Result, bail};

const BLOCK: u64 = 4096;

/// The byte ranges of a partition, in the order of the data, and the partition's size.
pub(crate) struct Transfers {
    ranges: Vec<Range<u64>>,
    size: u64,
}

impl Transfers {
    pub(crate) fn parse(list: &[u8]) -> Result<Self> {
        let text = String::from_utf8_lossy(list);
        let mut lines = text.lines().map(str::trim);
        // After the version come the count of blocks, and from version 2 two limits of the stash.
        let skipped = match lines.next() {
            Some("1") => 1,
            Some("2" | "3" | "4") => 3,
            _ => bail!(Damaged, "its transfer list has no known version"),
        };
        let mut transfers = Self { ranges: Vec::new(), size: 0 };
        for line in lines.skip(skipped).filter(|line| !line.is_empty()) {
            let Some((command @ ("new" | "zero" | "erase"), ranges)) = line.split_once(' ') else {
                bail!(Unsupported, "{}", super::payload::INCREMENTAL);
            };
            let Some(ranges) = ranges_in(ranges) else {
                bail!(Damaged, "its transfer list has a damaged range")
            };
            transfers.size = ranges.iter().fold(transfers.size, |size, range| size.max(range.end));
            transfers.ranges.extend(ranges.into_iter().filter(|_| command == "new"));
        }
        Ok(transfers)
    }

    /// The partition, out of the unpacked `data`.
    pub(crate) fn apply(&self, data: &Blob) -> Result<Blob> {
        // The list need not mention unused blocks at the end, which the file system still counts.
        const UNLISTED: u64 = 64 << 30;
        let (mut partition, mut offset) = (Extents::new(self.size + UNLISTED), 0_u64);
        for range in &self.ranges {
            partition.add(range.start, range.end - range.start, data, offset)?;
            offset += range.end - range.start;
        }
        partition.finish()
    }
}

/// `4,0,2,8,9` is how many numbers follow, and then each first block with the one after the last.
fn ranges_in(text: &str) -> Option<Vec<Range<u64>>> {
    let numbers: Vec<u32> =
        text.split(',').map(|number| number.parse().ok()).collect::<Option<_>>()?;
    let (&count, bounds) = numbers.split_first()?;
    let (pairs, []) = bounds.as_chunks() else { return None };
    let range = |&[start, end]: &[u32; 2]| {
        (start <= end).then(|| u64::from(start) * BLOCK..u64::from(end) * BLOCK)
    };
    pairs.iter().map(range).collect::<Option<_>>().filter(|_| count as usize == bounds.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_new_blocks_take_data() {
        let transfers =
            Transfers::parse(b"4\n3\n0\n0\nerase 2,0,9\nnew 4,5,7,0,1\nzero 2,1,2\n").unwrap();
        assert_eq!(
            (transfers.ranges, transfers.size),
            (vec![5 * BLOCK..7 * BLOCK, 0..BLOCK], 9 * BLOCK)
        );
        for list in ["1\n1\nnew 3,0,1", "1\n1\nnew 2,2,1", "1\n1\nmove 2,0,1 2,1,2", "9\n"] {
            assert!(Transfers::parse(list.as_bytes()).is_err(), "{list}");
        }
    }
}
