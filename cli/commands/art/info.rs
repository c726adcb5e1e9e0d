//! What `info` says about an image, beyond what it says about any file.

use std::fmt::{self, Display, Formatter};
use std::ops::Range;

use oattool_firmware::{Result, Warning, WarningKind};
use oattool_reader::image::{Image, ImageHeader};
use oattool_reader::{Address, ErrorKind, Region};
use serde::Serialize;

/// The fields are those of its JSON. For an unknown version, all but the first are null.
#[derive(Default, Serialize)]
pub(crate) struct ImageInfo {
    oat_checksum: u32,
    image_checksum: Option<u32>,
    pointer_size: Option<u32>,
    storage: Option<&'static str>,
    image_range: Option<AddressRange>,
    oat_file_range: Option<AddressRange>,
    oat_data_range: Option<AddressRange>,
    boot_range: Option<AddressRange>,
    sections: Option<Vec<SectionInfo>>,
    /// The regions of the file, which `info` prints as for any other. `None` for an unknown version.
    #[serde(skip)]
    pub(crate) regions: Option<Vec<Region>>,
}

#[derive(Serialize)]
struct AddressRange {
    start: u64,
    end: u64,
}

impl From<Range<Address>> for AddressRange {
    fn from(range: Range<Address>) -> Self {
        Self { start: range.start.get(), end: range.end.get() }
    }
}

#[derive(Serialize)]
struct SectionInfo {
    name: String,
    offset: usize,
    size: usize,
}

impl ImageInfo {
    pub(crate) fn read(bytes: &[u8], warnings: &mut Vec<Warning>) -> Result<Self> {
        let start =
            Self { oat_checksum: ImageHeader::parse(bytes)?.oat_checksum(), ..Self::default() };
        let image = match Image::parse(bytes) {
            Err(error) if error.kind() == ErrorKind::UnknownVersion => {
                let warning =
                    format!("{error}; only its OAT checksum is read, as in the nearest version");
                warnings.push(Warning::new(WarningKind::Layout, warning));
                return Ok(start);
            }
            image => image?,
        };
        let describe = |section: &Region| SectionInfo {
            name: section.name().to_owned(),
            offset: section.offset(),
            size: section.size(),
        };
        Ok(Self {
            image_checksum: image.checksum(),
            pointer_size: image.pointer_size(),
            storage: Some(image.storage().name()),
            image_range: Some(image.address_range().into()),
            oat_file_range: Some(image.oat_file_range().into()),
            oat_data_range: Some(image.oat_data_range().into()),
            boot_range: image.boot_range().map(AddressRange::from),
            sections: Some(image.sections().iter().map(describe).collect()),
            regions: Some(image.regions()),
            ..start
        })
    }
}

impl Display for ImageInfo {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let hex = |checksum: u32| format!("{checksum:08x}");
        let rows = [
            ("oat checksum", Some(hex(self.oat_checksum))),
            ("image checksum", self.image_checksum.map(hex)),
            ("pointer size", self.pointer_size.map(|size| size.to_string())),
            ("storage", self.storage.map(str::to_owned)),
            ("image addresses", self.image_range.as_ref().map(ToString::to_string)),
            ("oat file addresses", self.oat_file_range.as_ref().map(ToString::to_string)),
            ("oat data addresses", self.oat_data_range.as_ref().map(ToString::to_string)),
            ("boot addresses", self.boot_range.as_ref().map(ToString::to_string)),
        ];
        for (label, value) in rows {
            if let Some(value) = value {
                writeln!(f, "  {label:<18} {value}")?;
            }
        }
        if let Some(sections) = &self.sections {
            writeln!(f, "sections in memory")?;
            for SectionInfo { name, offset, size } in sections {
                writeln!(f, "  {offset:#010x} {size:>10}  {name}")?;
            }
        }
        Ok(())
    }
}

impl Display for AddressRange {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{:#x} to {:#x}", self.start, self.end)
    }
}
