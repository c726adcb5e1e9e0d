//! The public view of an image.

use std::ops::Range;

use super::header::ImageHeader;
use super::linkage::{Linkage, Target};
use super::storage::{Storage, StoredImage};
use super::version_row::Field;
use crate::base::{Address, Result};
use crate::oat::Oat;
use crate::region::Region;
use crate::tables::MethodId;

/// An `.art` image. A compressed one is unpacked into memory; any other is borrowed.
///
/// Its addresses are those that it was laid out for. ART may load it elsewhere, and then shifts them.
#[derive(Debug)]
pub struct Image<'a>(StoredImage<'a>);

/// The raw parts of `image`.
pub fn stored_image<'i, 'a>(image: &'i Image<'a>) -> &'i StoredImage<'a> {
    &image.0
}

impl<'a> Image<'a> {
    /// Reads a whole file. Fails with [`ErrorKind::UnknownVersion`](crate::ErrorKind::UnknownVersion)
    /// for a version that is not known, of which [`ImageHeader`] still reads the start.
    pub fn parse(file: &'a [u8]) -> Result<Self> {
        StoredImage::parse(file).map(Self)
    }

    /// Its version, and the checksum of its OAT file.
    pub fn header(&self) -> ImageHeader {
        self.0.header.start
    }

    /// Its own checksum, from Android 10. Apps hold a copy of a boot image's; ART only compares them.
    pub fn checksum(&self) -> Option<u32> {
        self.0.header.get(Field::Checksum)
    }

    /// The size of a pointer in bytes, which the header has from Android 6.
    pub fn pointer_size(&self) -> Option<u32> {
        self.0.header.get(Field::PointerSize)
    }

    /// Where the image itself lies in memory.
    pub fn address_range(&self) -> Range<Address> {
        self.0.header.image_range()
    }

    /// Where the whole OAT file lies in memory.
    pub fn oat_file_range(&self) -> Range<Address> {
        self.0.header.oat_file_range()
    }

    /// Where the OAT file's tables and code lie in memory, from `oatdata` on.
    pub fn oat_data_range(&self) -> Range<Address> {
        self.0.header.oat_data_range()
    }

    /// Where the boot images and boot files lie that it was compiled against. `None` for the first
    /// boot image, and those that were compiled with it.
    pub fn boot_range(&self) -> Option<Range<Address>> {
        Some(self.0.header.boot_range()).filter(|range| !range.is_empty())
    }

    /// How its data is stored.
    pub fn storage(&self) -> Storage {
        self.0.blocks.first().map_or(Storage::Uncompressed, |block| block.storage)
    }

    /// The image as it is in memory, from the header on. The bitmap is not part of that.
    pub fn unpacked(&self) -> &[u8] {
        &self.0.contents
    }

    /// The sections that are not empty, with their offsets in [`Image::unpacked`].
    pub fn sections(&self) -> Vec<Region> {
        self.0.sections()
    }

    /// Names for all the bytes of the file, in order.
    pub fn regions(&self) -> Vec<Region> {
        self.0.regions()
    }

    /// The methods of its classes, as they stand to `oat`: sorted by id, with the copies last.
    ///
    /// Fails with [`ErrorKind::UnknownVersion`](crate::ErrorKind::UnknownVersion) if a vendor has changed
    /// the layout of classes.
    pub fn methods(&self, oat: &Oat<'_>) -> Result<Vec<ImageMethod>> {
        let linkage = Linkage::new(&self.0, oat)?;
        let mut methods = Vec::with_capacity(linkage.methods().len());
        for method in linkage.methods() {
            methods.push(ImageMethod {
                id: method.id,
                is_copy: method.is_copy,
                address: method.address,
                entry_point: method.entry_point,
                target: linkage.target(method)?,
            });
        }
        methods.sort_by_key(|method| (method.is_copy, method.id.is_none(), method.id));
        Ok(methods)
    }

    /// Checks that its copy of the checksum and its address ranges fit `oat`, and that each method leads
    /// to its own code or to a stub that the release uses for it. Fails as [`Image::methods`] does, and
    /// with [`ErrorKind::Mismatch`](crate::ErrorKind::Mismatch) at the first thing that does not fit.
    pub fn check(&self, oat: &Oat<'_>) -> Result<()> {
        Linkage::new(&self.0, oat)?.check()
    }
}

/// A method in an [`Image`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ImageMethod {
    id: Option<MethodId>,
    is_copy: bool,
    address: Address,
    entry_point: Address,
    target: Target,
}

impl ImageMethod {
    /// Which method of the OAT file it is, or is a copy of. `None` for a copy of a method in another image.
    pub fn id(&self) -> Option<MethodId> {
        self.id
    }

    /// Whether it is a copy. A class has one of each method of its interfaces that it does not implement.
    pub fn is_copy(&self) -> bool {
        self.is_copy
    }

    /// The address of its `ArtMethod` structure.
    pub fn address(&self) -> Address {
        self.address
    }

    /// The address that a call jumps to, with the Thumb bit on ARM.
    pub fn entry_point(&self) -> Address {
        self.entry_point
    }

    /// What lies there.
    pub fn target(&self) -> Target {
        self.target
    }
}
