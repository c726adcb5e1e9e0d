//! From an unpacked image back to a file that is stored as the old one was.
//!
//! Follows `ImageHeader::WriteData` in ART's `runtime/image.cc`.

use oattool_reader::image::Storage;
use oattool_reader::image::internal::{Block, Field, ImageLayout, StoredImage};
use simd_adler32::Adler32;

/// The alignment of the table of blocks.
const TABLE_ALIGNMENT: usize = 4;

/// What becomes of the image's own checksum.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum OwnChecksum {
    Follows,
    Stays,
}

/// The file for `contents`, which are those of `old` with some fields changed.
pub(super) fn pack(
    old: &StoredImage<'_>,
    contents: &[u8],
    page_size: usize,
    own_checksum: OwnChecksum,
) -> Vec<u8> {
    if *contents == *old.contents {
        return old.file.to_vec();
    }
    let layout = old.header.layout;
    let mut file = contents[..layout.header_size()].to_vec();
    let blocks = append_blocks(&mut file, old, contents);
    let has_table = !old.block_table.is_empty();
    if has_table {
        append_block_table(&mut file, layout, &blocks);
    }
    if has_table || old.is_compressed() {
        let data_size = file.len() - layout.header_size();
        set_field(&mut file, layout, Field::DataSize, data_size);
        file.resize(file.len().next_multiple_of(page_size), 0);
    } else {
        file.extend_from_slice(&old.file[file.len()..old.bitmap.start]);
    }
    if has_table {
        let bitmap_start = file.len();
        set_word(&mut file, layout.bitmap_entry(), bitmap_start);
    }
    file.extend_from_slice(&old.file[old.bitmap.start..]);

    // The first release of Android 14 sums only the bitmap, which no edit changes.
    let sum = |file: &[u8], blocks: &[Block]| checksum(old, file, blocks, page_size);
    if own_checksum == OwnChecksum::Follows
        && let Some(stored) = old.header.get(Field::Checksum)
        && stored == sum(old.file, &old.blocks)
    {
        let value = sum(&file, &blocks);
        set_field(&mut file, layout, Field::Checksum, value as usize);
    }
    file
}

/// Appends each block, and tells where they now lie. One that did not change keeps its bytes.
fn append_blocks(file: &mut Vec<u8>, old: &StoredImage<'_>, contents: &[u8]) -> Vec<Block> {
    let mut blocks = Vec::new();
    for block in &old.blocks {
        let (start, data) = (file.len(), &contents[block.unpacked.clone()]);
        if *data == old.contents[block.unpacked.clone()] {
            file.extend_from_slice(&old.file[block.stored.clone()]);
        } else if block.storage == Storage::Uncompressed {
            file.extend_from_slice(data);
        } else {
            // LZ4HC is the same format, so the block can keep that mode.
            file.extend(lz4_flex::block::compress(data));
        }
        blocks.push(Block { stored: start..file.len(), ..block.clone() });
    }
    blocks
}

fn append_block_table(file: &mut Vec<u8>, layout: &ImageLayout, blocks: &[Block]) {
    let start = file.len().next_multiple_of(TABLE_ALIGNMENT);
    file.resize(start, 0);
    set_field(file, layout, Field::BlocksOffset, start);
    for Block { storage, stored, unpacked } in blocks {
        for word in [*storage as usize, stored.start, stored.len(), unpacked.start, unpacked.len()]
        {
            file.extend((word as u32).to_le_bytes());
        }
    }
}

/// The Adler-32 of the header and the `blocks` of `file`, and of the bitmap, which is the one of `old`.
fn checksum(old: &StoredImage<'_>, file: &[u8], blocks: &[Block], page_size: usize) -> u32 {
    // dex2oat sums the header first, when it does not know yet how the data will be stored.
    let layout = old.header.layout;
    let mut header = file[..layout.header_size()].to_vec();
    for field in [Field::Checksum, Field::DataSize, Field::BlocksOffset, Field::BlockCount] {
        set_field(&mut header, layout, field, 0);
    }
    set_word(&mut header, layout.bitmap_entry(), old.contents.len().next_multiple_of(page_size));

    let mut sum = Adler32::new();
    sum.write(&header);
    for block in blocks {
        sum.write(&file[block.stored.clone()]);
    }
    sum.write(&old.file[old.bitmap.clone()]);
    sum.finish()
}

fn set_field(file: &mut [u8], layout: &ImageLayout, field: Field, value: usize) {
    if let Some(at) = layout.offset_of(field) {
        set_word(file, at, value);
    }
}

fn set_word(file: &mut [u8], at: usize, value: usize) {
    file[at..at + 4].copy_from_slice(&(value as u32).to_le_bytes());
}
