//! A compressed file, as its runs.

use std::sync::{Mutex, PoisonError};

use super::codec::Codec;
use super::index::{Header, Row, Start, Tail};
use super::inode::{Inode, Storage};
use super::volume::Volume;
use crate::data::{Blob, Bytes, Extents, ReadAt};
use crate::error::{Result, bail};
use crate::limits::MAX_EROFS_RUN;

/// The runs of one file that are packed, each in its place. It is never read between them.
struct Packed {
    image: Blob,
    pads_in_front: bool,
    size: u64,
    runs: Vec<Run>,
    /// The last run of which only a part was wanted, by its position. The next read often wants more of it.
    last: Mutex<Option<(usize, Bytes)>>,
}

#[derive(Clone, Copy)]
struct Run {
    /// Where it lies in the file.
    start: u64,
    length: u64,
    /// Where its data lies in the image.
    data: u64,
    data_length: u64,
    /// `None` if it is stored.
    codec: Option<Codec>,
}

/// The contents of the compressed file `inode`. `fragments` gives the volume's file of those.
pub(super) fn contents(
    volume: &Volume,
    inode: &Inode,
    fragments: impl FnOnce() -> Result<Blob>,
) -> Result<Blob> {
    let header = Header::read(volume, inode)?;
    if let Some(offset) = header.whole_fragment() {
        return Extents::slice(&fragments()?, offset, inode.size);
    }
    let (rows, index_end) = header.rows(volume, inode)?;
    let mut runs = runs_of(volume, (&header, inode.size), &rows)?;
    let mut file = Extents::new(inode.size);
    match (header.tail(), runs.last_mut()) {
        (Some(Tail::Inline(length)), Some(last)) => {
            (last.data, last.data_length) = (index_end, length)
        }
        (Some(Tail::Fragment(low_half)), Some(last)) => {
            // A full index has the high half in the place of the run's block.
            let high_half =
                if inode.storage == Storage::FullIndex { last.data / volume.block_size } else { 0 };
            file.add(last.start, last.length, &fragments()?, high_half << 32 | low_half)?;
            runs.pop();
        }
        _ => {}
    }
    let (image, pads_in_front) = (volume.image.clone(), volume.pads_in_front);
    let packed = runs.iter().filter(|run| run.codec.is_some()).copied().collect();
    let packed = Blob::new(Packed {
        image,
        pads_in_front,
        size: inode.size,
        runs: packed,
        last: Mutex::default(),
    });
    for run in runs {
        match run.codec {
            Some(_) => file.add(run.start, run.length, &packed, run.start)?,
            None => add_stored(&mut file, volume, run, header.is_interlaced())?,
        }
    }
    file.finish()
}

/// Each run ends where the next starts, and together they are the file of this `size`.
fn runs_of(volume: &Volume, (header, size): (&Header, u64), rows: &[Row]) -> Result<Vec<Run>> {
    let mut runs: Vec<Run> = Vec::new();
    for (cluster, &row) in rows.iter().enumerate() {
        let Row::Starts(first @ Start { offset, block, is_partial, .. }) = row else { continue };
        let start = ((cluster as u64) << header.cluster_bits) + u64::from(offset);
        if offset >> header.cluster_bits != 0 {
            bail!(Damaged, "its index in EROFS is damaged");
        } else if start >= size {
            // This one only marks the end.
            break;
        }
        let blocks = match rows.get(cluster + 1) {
            Some(&Row::Continues(Some(blocks))) => blocks.into(),
            _ => 1,
        };
        if let Some(previous) = runs.last_mut() {
            previous.length = start - previous.start;
        }
        let codec = header
            .codec_of(first)
            .map(|number| Codec::numbered(number, volume.pads_in_front && !is_partial));
        let (data, data_length) = (volume.offset_of(block), volume.offset_of(blocks));
        runs.push(Run {
            start,
            length: size - start,
            data,
            data_length,
            codec: codec.transpose()?,
        });
    }
    if size > 0 && runs.first().is_none_or(|first| first.start != 0) {
        bail!(Damaged, "its index in EROFS has no start");
    }
    Ok(runs)
}

fn add_stored(file: &mut Extents, volume: &Volume, run: Run, is_interlaced: bool) -> Result<()> {
    // Interlaced, the bytes up to the end of the file's block come last in the data.
    let moved = if is_interlaced { volume.block_size - run.start % volume.block_size } else { 0 };
    let Some(moved_to) =
        run.data_length.checked_sub(moved).filter(|_| run.length <= run.data_length)
    else {
        bail!(Damaged, "a part of it is longer than its blocks in EROFS");
    };
    file.add(run.start, moved.min(run.length), &volume.image, run.data + moved_to)?;
    file.add(run.start + moved, run.length.saturating_sub(moved), &volume.image, run.data)
}

impl Packed {
    fn unpack(&self, run: Run, out: &mut [u8]) -> Result<()> {
        let data = self.image.bytes(run.data, run.data_length)?;
        let padding =
            if self.pads_in_front { data.iter().take_while(|&&byte| byte == 0).count() } else { 0 };
        run.codec.map_or(Ok(()), |codec| codec.unpack(&data[padding..], out))
    }

    fn whole(&self, position: usize) -> Result<Bytes> {
        let last = || self.last.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, bytes)) = last().as_ref().filter(|(known, _)| *known == position) {
            return Ok(bytes.clone());
        }
        let mut bytes = vec![0; self.runs[position].length as usize];
        self.unpack(self.runs[position], &mut bytes)?;
        Ok(last().insert((position, bytes.into())).1.clone())
    }
}

impl ReadAt for Packed {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, offset: u64, into: &mut [u8]) -> Result<()> {
        let (first, end) = (
            self.runs.partition_point(|run| run.start + run.length <= offset),
            offset + into.len() as u64,
        );
        for (position, &run) in
            self.runs.iter().enumerate().skip(first).take_while(|(_, run)| run.start < end)
        {
            if run.length > MAX_EROFS_RUN {
                bail!(
                    LimitExceeded,
                    "a part of it unpacks to more than the limit of {MAX_EROFS_RUN} bytes"
                );
            }
            let (from, to) = (run.start.max(offset), end.min(run.start + run.length));
            let part = &mut into[(from - offset) as usize..(to - offset) as usize];
            if to - from == run.length {
                self.unpack(run, part)?;
            } else {
                part.copy_from_slice(
                    &self.whole(position)?[(from - run.start) as usize..][..part.len()],
                );
            }
        }
        Ok(())
    }
}
