//! How an image lies in its file: the header, the data in plain or LZ4 blocks, and the bitmap.
//!
//! Follows `ImageSpace::Loader::LoadImageFile` in ART's `runtime/gc/space/image_space.cc`.

use std::borrow::Cow;
use std::ops::Range;

use super::header::Header;
use super::version_row::{BITMAP, Field, OBJECTS};
use crate::base::cursor::cursor_at;
use crate::base::{Error, ErrorKind, FileOffset, Result};
use crate::region::{Region, cover};

/// The most that an image may unpack to. The largest real ones have about 30 MiB.
const MAX_IMAGE_SIZE: usize = 256 << 20;

/// No LZ4 block unpacks to more than this many times its size.
const MAX_LZ4_RATIO: usize = 255;

/// Up to Android 9, the bitmap is at the next multiple of this after the data.
const PAGE_SIZE: usize = 4096;

/// The size of one entry in the table of blocks.
const BLOCK_ENTRY_SIZE: usize = 20;

/// How the data of an image is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Storage {
    /// As it is in memory.
    Uncompressed = 0,
    /// As LZ4 blocks.
    Lz4 = 1,
    /// The same, from a compressor that tried harder.
    Lz4Hc = 2,
}

impl Storage {
    /// `uncompressed`, `lz4` or `lz4hc`, as dex2oat's `--image-format` has them.
    pub fn name(self) -> &'static str {
        match self {
            Self::Uncompressed => "uncompressed",
            Self::Lz4 => "lz4",
            Self::Lz4Hc => "lz4hc",
        }
    }

    fn read(file: &[u8], at: usize) -> Result<Self> {
        let mut cursor = cursor_at(file, at, "image storage mode");
        let start = cursor;
        match cursor.u32()? {
            0 => Ok(Self::Uncompressed),
            1 => Ok(Self::Lz4),
            2 => Ok(Self::Lz4Hc),
            other => Err(start.error(format_args!("{other} is not known"))),
        }
    }
}

/// A part of the image that is stored as one piece.
#[derive(Clone, Debug)]
pub struct Block {
    /// How it is stored.
    pub storage: Storage,
    /// Where it is in the file.
    pub stored: Range<usize>,
    /// Where it is in the unpacked image.
    pub unpacked: Range<usize>,
}

/// An image file, taken apart and unpacked.
pub struct StoredImage<'a> {
    /// The whole file.
    pub file: &'a [u8],
    /// Its header.
    pub header: Header<'a>,
    /// All that follows the header in memory, in order.
    pub blocks: Vec<Block>,
    /// Where the file has the table of blocks; empty if it has none.
    pub block_table: Range<usize>,
    /// Where the file has the bitmap, which is never compressed.
    pub bitmap: Range<usize>,
    /// The image as it is in memory, from the header on.
    pub contents: Cow<'a, [u8]>,
}

impl<'a> StoredImage<'a> {
    pub(super) fn parse(file: &'a [u8]) -> Result<Self> {
        let header = Header::parse(file)?;
        let size = header.size(Field::Size);
        if size > MAX_IMAGE_SIZE {
            let problem = format_args!("an image of {size} bytes; the limit is {MAX_IMAGE_SIZE}");
            return Err(header.error(Field::Size, problem).with_kind(ErrorKind::LimitExceeded));
        }
        let mut image = Self {
            file,
            header,
            blocks: Vec::new(),
            block_table: 0..0,
            bitmap: 0..0,
            contents: Cow::Borrowed(&[]),
        };
        match header.get(Field::BlockCount) {
            Some(count @ 1..) => image.read_block_table(count)?,
            _ => image.read_only_block()?,
        }
        image.check_blocks()?;
        image.check_sections()?;
        image.find_bitmap()?;
        image.unpack()?;
        Ok(image)
    }

    /// Whether any of it is compressed.
    pub fn is_compressed(&self) -> bool {
        self.blocks.iter().any(|block| block.storage != Storage::Uncompressed)
    }

    fn read_block_table(&mut self, count: u32) -> Result<()> {
        let start = self.header.size(Field::BlocksOffset);
        let size = (count as usize).saturating_mul(BLOCK_ENTRY_SIZE);
        self.block_table = cursor_at(self.file, start, "image blocks").range(size)?;
        for at in self.block_table.clone().step_by(BLOCK_ENTRY_SIZE) {
            let storage = Storage::read(self.file, at)?;
            let mut cursor = cursor_at(self.file, at + 4, "image block");
            let mut range = || -> Result<Range<usize>> {
                let start = cursor.usize()?;
                Ok(start..start.saturating_add(cursor.usize()?))
            };
            self.blocks.push(Block { storage, stored: range()?, unpacked: range()? });
        }
        Ok(())
    }

    fn read_only_block(&mut self) -> Result<()> {
        let storage = match self.header.layout.offset_of(Field::StorageMode) {
            Some(at) => Storage::read(self.file, at)?,
            None => Storage::Uncompressed,
        };
        let unpacked = self.header.bytes.len()..self.header.size(Field::Size);
        let stored = match storage {
            Storage::Uncompressed => unpacked.clone(),
            _ => unpacked.start..unpacked.start.saturating_add(self.header.size(Field::DataSize)),
        };
        self.blocks.push(Block { storage, stored, unpacked });
        Ok(())
    }

    /// The blocks must follow each other, in the file and in memory. That also bounds what a small
    /// file can make us allocate.
    fn check_blocks(&self) -> Result<()> {
        let (mut stored_end, mut unpacked_end) = (self.header.bytes.len(), self.header.bytes.len());
        for block in &self.blocks {
            cursor_at(self.file, block.stored.start, "image data").range(block.stored.len())?;
            let is_possible = match block.storage {
                Storage::Uncompressed => block.unpacked.len() == block.stored.len(),
                _ => block.unpacked.len() / MAX_LZ4_RATIO <= block.stored.len(),
            };
            if !is_possible {
                let size = block.unpacked.len();
                return Err(damage(
                    block,
                    format_args!("it is too small or large for {size} bytes"),
                ));
            }
            if block.stored.start < stored_end || block.unpacked.start != unpacked_end {
                return Err(damage(block, "it does not follow what comes before it"));
            }
            (stored_end, unpacked_end) = (block.stored.end, block.unpacked.end);
        }
        if unpacked_end != self.header.size(Field::Size) {
            return Err(self.header.error(Field::Size, "the blocks do not add up to this size"));
        }
        Ok(())
    }

    fn check_sections(&self) -> Result<()> {
        for section in self.sections() {
            if section.range().end.get() > self.header.size(Field::Size) {
                let problem =
                    format_args!("the section of {} is outside the image", section.name());
                return Err(self.header.error(Field::Sections, problem));
            }
        }
        Ok(())
    }

    fn find_bitmap(&mut self) -> Result<()> {
        let stated = self.header.range_at(self.header.layout.bitmap_entry());
        let data_end = self.blocks.last().map_or(0, |block| block.stored.end);
        let data_end = data_end.max(self.block_table.end);
        // Before there were blocks, the header said where the bitmap would be without compression.
        let is_stated_wrongly = self.is_compressed() && self.block_table.is_empty();
        let start =
            if is_stated_wrongly { data_end.next_multiple_of(PAGE_SIZE) } else { stated.start };
        let mut cursor = cursor_at(self.file, start, "image bitmap");
        if start < data_end {
            return Err(cursor.error("it overlaps the data"));
        }
        self.bitmap = cursor.range(stated.len())?;
        Ok(())
    }

    fn unpack(&mut self) -> Result<()> {
        let size = self.header.size(Field::Size);
        if !self.is_compressed() && self.blocks.iter().all(|block| block.stored == block.unpacked) {
            self.contents = Cow::Borrowed(&self.file[..size]);
            return Ok(());
        }
        let mut contents = vec![0; size];
        contents[..self.header.bytes.len()].copy_from_slice(self.header.bytes);
        for block in &self.blocks {
            let (stored, out) =
                (&self.file[block.stored.clone()], &mut contents[block.unpacked.clone()]);
            if block.storage == Storage::Uncompressed {
                out.copy_from_slice(stored);
                continue;
            }
            match lz4_flex::block::decompress_into(stored, out) {
                Ok(size) if size == out.len() => {}
                Ok(_) => return Err(damage(block, "it unpacks to too few bytes")),
                Err(error) => return Err(damage(block, format_args!("it is not LZ4: {error}"))),
            }
        }
        self.contents = Cow::Owned(contents);
        Ok(())
    }

    /// The sections of the unpacked image that are not empty, by rising offset.
    pub(super) fn sections(&self) -> Vec<Region> {
        let mut sections = Vec::new();
        if self.header.layout.sections.is_empty() {
            sections.push(region(OBJECTS, 0..self.header.size(Field::Size)));
        }
        for &name in self.header.layout.sections {
            let range = self.header.section(name).unwrap_or_default();
            if name != BITMAP && !range.is_empty() {
                sections.push(region(name, range));
            }
        }
        sections.sort_by_key(Region::offset);
        sections
    }

    /// Names for all the bytes of the file.
    pub(super) fn regions(&self) -> Vec<Region> {
        let mut known = vec![
            region("header", 0..self.header.bytes.len()),
            region("block table", self.block_table.clone()),
            region(BITMAP, self.bitmap.clone()),
        ];
        if self.is_compressed() {
            known.extend(self.blocks.iter().map(|block| region("blocks", block.stored.clone())));
        } else {
            known.extend(self.sections());
        }
        cover(self.file, known)
    }
}

impl std::fmt::Debug for StoredImage<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:03}, {} bytes", self.header.layout.version, self.contents.len())
    }
}

fn region(name: &'static str, range: Range<usize>) -> Region {
    Region::new(name, FileOffset::new(range.start)..FileOffset::new(range.end))
}

fn damage(block: &Block, problem: impl std::fmt::Display) -> Error {
    Error::at("image block", FileOffset::new(block.stored.start), problem)
}
