//! Android's sparse images. Follows `libsparse/sparse_format.h`.
//!
//! The `android-sparse` crate reads one as a stream; here its chunks become extents, which can be read
//! at any offset.

use crate::data::{Blob, Extents, Fields, ReadAt};
use crate::error::{Result, bail};

const HEADER_SIZE: u64 = 28;
const CHUNK_HEADER_SIZE: u64 = 12;
const RAW: u16 = 0xcac1;
const FILL: u16 = 0xcac2;
const DONT_CARE: u16 = 0xcac3;
const CHECKSUM: u16 = 0xcac4;

/// The image that these files make together. Each has some of its blocks, and skips the rest.
pub(crate) fn open(files: &[Blob]) -> Result<Blob> {
    let mut size = 0;
    for file in files {
        let header = file.bytes(0, HEADER_SIZE)?;
        if !header.starts_with(b"\x3a\xff\x26\xed") || header.u16_at(4) != 1 {
            bail!(Damaged, "it is no sparse image of version 1");
        }
        size = size.max(u64::from(header.u32_at(12)) * u64::from(header.u32_at(16)));
    }
    let mut image = Extents::new(size);
    files.iter().try_for_each(|file| add_chunks(file, &mut image))?;
    image.finish()
}

fn add_chunks(file: &Blob, image: &mut Extents) -> Result<()> {
    let header = file.bytes(0, HEADER_SIZE)?;
    let (chunk_header_size, block_size) =
        (u64::from(header.u16_at(10)), u64::from(header.u32_at(12)));
    let (mut offset, mut start) = (u64::from(header.u16_at(8)), 0_u64);
    for _ in 0..header.u32_at(20) {
        let chunk = file.bytes(offset, CHUNK_HEADER_SIZE)?;
        let (length, data) = (u64::from(chunk.u32_at(4)) * block_size, offset + chunk_header_size);
        let data_size = match chunk.u16_at(0) {
            RAW => image.add(start, length, file, data).map(|()| length)?,
            FILL => {
                let word = file.bytes(data, 4)?.array_at(0);
                if word != [0; 4] {
                    image.add(start, length, &Blob::new(Repeated(word)), 0)?;
                }
                4
            }
            DONT_CARE => 0,
            CHECKSUM => 4,
            other => bail!(Damaged, "a chunk of the sparse image has the unknown type {other:#x}"),
        };
        let size = chunk_header_size.saturating_add(data_size);
        // The field wraps for a chunk of 4 GiB or more.
        if chunk_header_size < CHUNK_HEADER_SIZE || size as u32 != chunk.u32_at(8) {
            bail!(Damaged, "a chunk of the sparse image has an impossible size");
        }
        (offset, start) = (offset.saturating_add(size), start.saturating_add(length));
    }
    if start != u64::from(header.u32_at(16)) * block_size {
        bail!(Damaged, "the chunks of the sparse image do not add up to its size");
    }
    Ok(())
}

/// One word, over and over.
struct Repeated([u8; 4]);

impl ReadAt for Repeated {
    fn size(&self) -> u64 {
        u64::MAX
    }

    fn read_at(&self, offset: u64, into: &mut [u8]) -> Result<()> {
        let bytes = self.0.iter().cycle().skip((offset % 4) as usize);
        into.iter_mut().zip(bytes).for_each(|(place, byte)| *place = *byte);
        Ok(())
    }
}
