//! The index of a compressed file, in its two forms.

use super::inode::{Inode, Storage};
use super::volume::Volume;
use crate::data::Fields;
use crate::error::{Result, bail};
use crate::limits::MAX_EXTENTS;

const HEADER_SIZE: u64 = 8;
// From the header's `h_advise`.
const HAS_SMALL_ROWS: u16 = 0x1;
const HAS_LONG_RUNS: u16 = 0x2;
const HAS_INLINE_TAIL: u16 = 0x8;
const IS_INTERLACED: u16 = 0x10;
const HAS_FRAGMENT_TAIL: u16 = 0x20;

/// The type of a row in which no run starts.
const CONTINUES: u32 = 2;
/// In the row after a run's first, this marks the number of blocks that the run is packed into.
const COUNTS_BLOCKS: u32 = 1 << 11;

/// What the header of an index says of the whole file.
pub(super) struct Header {
    raw: [u8; HEADER_SIZE as usize],
    end: u64,
    pub(super) cluster_bits: u32,
}

/// Where the last run of a file is, if not in blocks like the others.
pub(super) enum Tail {
    /// Packed into so many bytes after the index.
    Inline(u64),
    /// At this offset of the volume's file of fragments.
    Fragment(u64),
}

/// What the index says of one cluster.
#[derive(Clone, Copy)]
pub(super) enum Row {
    Starts(Start),
    /// With the number of blocks of the run, if this is its second row and says that.
    Continues(Option<u32>),
}

#[derive(Clone, Copy)]
pub(super) struct Start {
    /// 0 if it is stored, and else 1 or 3 for the file's first or second codec.
    kind: u32,
    /// How far into the cluster.
    pub(super) offset: u32,
    pub(super) block: u64,
    /// Whether its blocks unpack to more than it needs, as they are another run's.
    pub(super) is_partial: bool,
}

impl Header {
    pub(super) fn read(volume: &Volume, inode: &Inode) -> Result<Self> {
        let start = inode.end.next_multiple_of(8);
        let raw = volume.image.bytes(start, HEADER_SIZE)?.array_at(0);
        Ok(Self {
            raw,
            end: start + HEADER_SIZE,
            cluster_bits: volume.block_size.ilog2() + u32::from(raw[7] & 7),
        })
    }

    fn has(&self, flag: u16) -> bool {
        self.raw.u16_at(4) & flag != 0
    }

    /// The offset in the file of fragments, if the whole file is one. There is no index then.
    pub(super) fn whole_fragment(&self) -> Option<u64> {
        self.raw.u64_at(0).checked_sub(1 << 63)
    }

    pub(super) fn tail(&self) -> Option<Tail> {
        let inline = self.has(HAS_INLINE_TAIL).then(|| Tail::Inline(self.raw.u16_at(2).into()));
        inline.or(self.has(HAS_FRAGMENT_TAIL).then(|| Tail::Fragment(self.raw.u32_at(0).into())))
    }

    /// Whether a run that is stored keeps each byte's place within its block.
    pub(super) fn is_interlaced(&self) -> bool {
        self.has(IS_INTERLACED)
    }

    /// The number of the codec of the run at `start`, unless that is stored.
    pub(super) fn codec_of(&self, start: Start) -> Option<u8> {
        (start.kind != 0)
            .then(|| if start.kind == 1 { self.raw[6] & 0xf } else { self.raw[6] >> 4 })
    }

    /// A row for each cluster, and where the index ends.
    pub(super) fn rows(&self, volume: &Volume, inode: &Inode) -> Result<(Vec<Row>, u64)> {
        let count = inode.size.div_ceil(1 << self.cluster_bits);
        match inode.storage {
            _ if count > MAX_EXTENTS as u64 => {
                bail!(LimitExceeded, "it has more than the limit of {MAX_EXTENTS} pieces")
            }
            Storage::CompactIndex if self.cluster_bits <= 14 => self.compact_rows(volume, count),
            // Here the flag of small rows announces a list of extents, which Linux 6.15 brought.
            Storage::FullIndex if !self.has(HAS_SMALL_ROWS) => self.full_rows(volume, count),
            _ => bail!(Unsupported, "its index in EROFS has a form that is not read"),
        }
    }

    fn full_rows(&self, volume: &Volume, count: u64) -> Result<(Vec<Row>, u64)> {
        let (start, size) = (self.end + 8, count.saturating_mul(8));
        let row = |raw: &[u8]| match u32::from(raw.u16_at(0) & 3) {
            CONTINUES => Row::Continues(block_count(raw.u16_at(4).into())),
            kind => Row::Starts(Start {
                kind,
                offset: raw.u16_at(2).into(),
                block: raw.u32_at(4).into(),
                is_partial: raw.u16_at(0) >> 15 != 0,
            }),
        };
        Ok((volume.image.bytes(start, size)?.chunks(8).map(row).collect(), start + size))
    }

    /// Rows come in packs: of 2 up to a multiple of 32 bytes, then of 16, and for the rest of 2 again.
    fn compact_rows(&self, volume: &Volume, count: u64) -> Result<(Vec<Row>, u64)> {
        let first = ((self.end.next_multiple_of(32) - self.end) / 4).min(count);
        let small = if self.has(HAS_SMALL_ROWS) { (count - first) / 16 * 16 } else { 0 };
        if small > 0 && self.cluster_bits > 12 {
            bail!(Damaged, "its index in EROFS has rows that are too small for its clusters");
        }
        let (mut rows, mut position) = (Vec::new(), self.end);
        for (row_count, per_pack, pack_size) in
            [(first, 2, 8), (small, 16, 32), (count - first - small, 2, 8)]
        {
            let packs = volume.image.bytes(position, row_count.div_ceil(per_pack) * pack_size)?;
            packs
                .chunks(pack_size as usize)
                .for_each(|pack| self.add_pack(pack, per_pack as usize, &mut rows));
            position += packs.len() as u64;
        }
        rows.truncate(count as usize);
        Ok((rows, position))
    }

    /// A pack has a bit field for each row, and then one block number from which those of its runs follow.
    fn add_pack(&self, pack: &[u8], count: usize, rows: &mut Vec<Row>) {
        let (width, value_bits) = ((pack.len() - 4) * 8 / count, self.cluster_bits.max(12));
        // Unless runs may have several blocks, the number is that of the block before.
        let mut block =
            u64::from(pack.u32_at(pack.len() - 4)) + u64::from(!self.has(HAS_LONG_RUNS));
        for position in 0..count {
            let field = pack.u32_at(position * width / 8) >> (position * width % 8);
            let (kind, value) = (field >> value_bits & 3, field & ((1 << value_bits) - 1));
            if kind != CONTINUES {
                rows.push(Row::Starts(Start { kind, offset: value, block, is_partial: false }));
                block += 1;
                continue;
            }
            let blocks = block_count(value).filter(|_| self.has(HAS_LONG_RUNS));
            // One block was counted at the start of the run, unless that is in the pack before.
            block += u64::from(
                blocks.map_or(0, |blocks| blocks.saturating_sub(u32::from(position > 0))),
            );
            rows.push(Row::Continues(blocks));
        }
    }
}

fn block_count(value: u32) -> Option<u32> {
    (value & COUNTS_BLOCKS != 0).then_some(value & !COUNTS_BLOCKS)
}
