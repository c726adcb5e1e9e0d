//! The header of an image.
//!
//! Follows ART's `runtime/image.h`.

use std::ops::Range;

use super::version_row::{Field, ImageLayout};
use super::versions::nearest_layout;
use crate::base::cursor::{cursor_at, read_version, word};
use crate::base::error::bail;
use crate::base::{Address, Error, FileOffset, Result};
use crate::container::FileKind;

const STRUCTURE: &str = "image header";

/// The start of an image, which can be read whatever its version: enough to tell which OAT file it
/// goes with. [`Image`](super::Image) reads the rest.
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
        let version = read_version(bytes, FileOffset::new(0), STRUCTURE)?;
        let layout = nearest_layout(version);
        let at = layout.offset_of(Field::OatChecksum).unwrap_or_default();
        let oat_checksum = cursor_at(bytes, at, STRUCTURE).u32()?;
        Ok(Self { version, release: layout.release, oat_checksum })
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

/// The whole header of an image of a known version.
#[derive(Clone, Copy, Debug)]
pub struct Header<'a> {
    pub(super) start: ImageHeader,
    /// The row of the table that it follows.
    pub layout: &'static ImageLayout,
    /// All its bytes.
    pub bytes: &'a [u8],
}

impl<'a> Header<'a> {
    pub(crate) fn parse(file: &'a [u8]) -> Result<Self> {
        let start = ImageHeader::parse(file)?;
        let layout = nearest_layout(start.version);
        if layout.version != start.version {
            bail!(UnknownVersion, "image version {:03} has an unknown layout", start.version);
        }
        let bytes = cursor_at(file, 0, STRUCTURE).bytes(layout.header_size())?;
        let header = Self { start, layout, bytes };
        header.check_addresses()?;
        Ok(header)
    }

    /// The checks of `ImageHeader::IsValid`.
    fn check_addresses(&self) -> Result<()> {
        if self.size(Field::Size) < self.bytes.len() {
            return Err(self.error(Field::Size, "the image is smaller than its header"));
        }
        let (image, file, data) =
            (self.image_range(), self.oat_file_range(), self.oat_data_range());
        let rising = [image.start, image.end, file.start, data.start, data.end, file.end];
        if !rising.is_sorted() {
            let problem = "the addresses of the image and its OAT file are out of order";
            return Err(self.error(Field::OatFileBegin, problem));
        }
        match self.get(Field::PointerSize) {
            None | Some(4 | 8) => Ok(()),
            Some(size) => {
                Err(self.error(Field::PointerSize, format_args!("a pointer of {size} bytes")))
            }
        }
    }

    /// The value of `field`, if this version has it.
    pub fn get(&self, field: Field) -> Option<u32> {
        word(self.bytes, self.layout.offset_of(field)?)
    }

    /// The value of `field` as a size or offset; 0 if this version lacks it.
    pub(super) fn size(&self, field: Field) -> usize {
        self.get(field).unwrap_or_default() as usize
    }

    /// The value of `field` as an address; 0 if this version lacks it.
    pub(super) fn address(&self, field: Field) -> Address {
        Address::new(self.get(field).unwrap_or_default().into())
    }

    pub(super) fn image_range(&self) -> Range<Address> {
        self.sized_range(Field::Begin, Field::Size)
    }

    pub(super) fn oat_file_range(&self) -> Range<Address> {
        self.address(Field::OatFileBegin)..self.address(Field::OatFileEnd)
    }

    pub(super) fn oat_data_range(&self) -> Range<Address> {
        self.address(Field::OatDataBegin)..self.address(Field::OatDataEnd)
    }

    /// The boot images that it builds on, with their OAT files, which follow them. Empty if it was
    /// compiled together with the first boot file.
    pub(super) fn boot_range(&self) -> Range<Address> {
        let images = self.sized_range(Field::BootBegin, Field::BootSize);
        let oat_files = self.sized_range(Field::BootOatBegin, Field::BootOatSize);
        images.start..images.end.max(oat_files.end)
    }

    fn sized_range(&self, begin: Field, size: Field) -> Range<Address> {
        self.address(begin)..self.address(begin) + self.size(size) as u64
    }

    /// The section of this name, in the unpacked image.
    pub(super) fn section(&self, name: &str) -> Option<Range<usize>> {
        Some(self.range_at(self.layout.section_entry(name)?))
    }

    /// The range that an offset and a size at `entry` state.
    pub(super) fn range_at(&self, entry: usize) -> Range<usize> {
        let start = word(self.bytes, entry).unwrap_or_default() as usize;
        let size = word(self.bytes, entry + 4).unwrap_or_default() as usize;
        start..start.saturating_add(size)
    }

    /// Damage in `field`.
    pub(super) fn error(&self, field: Field, problem: impl std::fmt::Display) -> Error {
        let at = FileOffset::new(self.layout.offset_of(field).unwrap_or_default());
        Error::at(STRUCTURE, at, problem)
    }
}
