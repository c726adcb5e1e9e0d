//! The bytes of a file, however it is stored. One that lies in one piece is never copied.

use super::inode::{Inode, Storage};
use super::runs;
use super::volume::Volume;
use crate::data::{Blob, Extents, Fields};
use crate::error::{Result, bail};

pub(super) fn of(volume: &Volume, inode: &Inode) -> Result<Blob> {
    with_fragments(volume, inode, || fragments(volume))
}

fn fragments(volume: &Volume) -> Result<Blob> {
    let Some((number, contents)) = &volume.fragments else {
        bail!(Damaged, "it ends in a fragment, and its EROFS image has none");
    };
    let of_itself = || bail!(Damaged, "the fragments of EROFS lead to themselves");
    contents
        .get_or_init(|| with_fragments(volume, &Inode::read(volume, *number)?, of_itself))
        .clone()
}

fn with_fragments(
    volume: &Volume,
    inode: &Inode,
    fragments: impl FnOnce() -> Result<Blob>,
) -> Result<Blob> {
    let (mut file, first_block) = (Extents::new(inode.size), volume.offset_of(inode.word.into()));
    match inode.storage {
        _ if inode.size == 0 => {}
        Storage::FullIndex | Storage::CompactIndex => {
            return runs::contents(volume, inode, fragments);
        }
        Storage::Plain => file.add(0, inode.size, &volume.image, first_block)?,
        Storage::WithTail => {
            let in_blocks = (inode.size - 1) / volume.block_size * volume.block_size;
            file.add(0, in_blocks, &volume.image, first_block)?;
            file.add(in_blocks, inode.size - in_blocks, &volume.image, inode.end)?;
        }
        Storage::Chunks => add_chunks(&mut file, volume, inode)?,
    }
    file.finish()
}

fn add_chunks(file: &mut Extents, volume: &Volume, inode: &Inode) -> Result<()> {
    const HAS_LONG_ROWS: u32 = 0x20;
    const HOLE: u32 = u32::MAX;
    let chunk_size = volume.block_size << (inode.word & 0x1f);
    let row_size = if inode.word & HAS_LONG_ROWS != 0 { 8 } else { 4 };
    let table = volume
        .image
        .bytes(inode.end.next_multiple_of(row_size), inode.size.div_ceil(chunk_size) * row_size)?;
    for (row, index) in table.chunks(row_size as usize).zip(0..) {
        let block = row.u32_at(row.len() - 4);
        if block != HOLE {
            file.add(
                index * chunk_size,
                chunk_size,
                &volume.image,
                volume.offset_of(block.into()),
            )?;
        }
    }
    Ok(())
}
