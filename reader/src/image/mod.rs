//! The header of an .art file, as far as its copy of the OAT checksum.

use crate::base::cursor::{cursor_at, read_version};
use crate::base::error::bail;
use crate::base::{FileOffset, Result};
use crate::container::FileKind;
use crate::format::versions::LAYOUTS;

/// The header of an ART image: a snapshot of the heap that goes with one OAT file.
#[derive(Clone, Copy, Debug)]
pub struct ImageHeader {
    version: u16,
    release: &'static str,
    oat_checksum: u32,
}

impl ImageHeader {
    /// Reads the start of an .art file; 64 bytes are enough.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        if !bytes.starts_with(b"art\n") {
            bail!(WrongFormat, "not an ART image: it is {}", FileKind::of(bytes));
        }
        let version = read_version(bytes, FileOffset::new(0), "image header")?;
        let row =
            LAYOUTS.iter().min_by_key(|row| row.image.0.abs_diff(version)).unwrap_or(&LAYOUTS[0]);
        let oat_checksum = cursor_at(bytes, row.image.1, "image header").u32()?;
        Ok(Self { version, release: row.release, oat_checksum })
    }

    /// The version number in the header.
    pub fn version(&self) -> u16 {
        self.version
    }

    /// The first Android release that has this version, or the nearest one.
    pub fn first_release(&self) -> &'static str {
        self.release
    }

    /// The checksum of the OAT file that it was made with. ART uses the image only if they agree.
    pub fn oat_checksum(&self) -> u32 {
        self.oat_checksum
    }
}
