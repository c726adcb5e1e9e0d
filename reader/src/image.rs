//! The header of an .art file, as far as its copy of the OAT checksum.

use crate::cursor::Cursor;
use crate::error::{Error, Result};
use crate::format::versions::LAYOUTS;
use crate::header::version_at;
use crate::kind::FileKind;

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
            return Err(Error::new(format_args!(
                "not an ART image: it is {}",
                FileKind::of(bytes)
            )));
        }
        let version = version_at(bytes, 4)
            .ok_or_else(|| Error::at("image header", 4, "the version is not three digits"))?;
        let row =
            LAYOUTS.iter().min_by_key(|row| row.image.0.abs_diff(version)).unwrap_or(&LAYOUTS[0]);
        let oat_checksum = Cursor::new(bytes, 0, row.image.1, "image header").u32()?;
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
