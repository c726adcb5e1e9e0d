//! The few facts that are kept of each file of a boot image.

use super::device::Device;
use crate::base::error::bail;
use crate::base::file_name::FileName;
use crate::base::{OatOffset, Result};
use crate::image::internal::{Field, Header};
use crate::oat::Oat;

/// The stem of the first pair of files.
pub(super) const FIRST: &str = "boot";

/// The files of one boot image, as far as they are at hand.
#[derive(Clone, Debug, Default)]
pub(super) struct Files {
    pub(super) images: Vec<ImageFile>,
    pub(super) oats: Vec<OatFile>,
}

/// One `.art` file.
#[derive(Clone, Debug)]
pub(super) struct ImageFile {
    pub(super) stem: String,
    /// Where it is loaded. The images lie in the order of their JARs.
    pub(super) address: u32,
    pub(super) oat_checksum: u32,
    pub(super) oat_address: u32,
    pub(super) patch_delta: i32,
    /// From Android 10, in the first image of each run of dex2oat.
    pub(super) chunk: Option<Chunk>,
}

/// The images that one run of dex2oat made. A later run *extends* the earlier ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Chunk {
    /// The position of its first JAR in the boot class path.
    pub(super) first_jar: usize,
    pub(super) jar_count: usize,
    pub(super) checksum: u32,
}

/// One `.oat` file.
#[derive(Clone, Debug)]
pub(super) struct OatFile {
    pub(super) stem: String,
    pub(super) checksum: u32,
    /// Where its `oatdata` is loaded; 0 if it can be loaded anywhere.
    pub(super) address: u32,
    pub(super) jars: Vec<String>,
    /// For each of those, the location checksums of its DEX files.
    pub(super) jar_checksums: Vec<Vec<u32>>,
    pub(super) stores_dex: bool,
    pub(super) stated: Device,
}

/// `boot-ext` for `/system/framework/boot-ext.art` or `system@framework@boot-ext.oat.xz`. A file that
/// was renamed is taken for the first.
pub(super) fn stem_of(path: &str) -> &str {
    Some(FileName::of(path).stem()).filter(|stem| stem.starts_with("boot-")).unwrap_or(FIRST)
}

impl Files {
    pub(super) fn add_image(&mut self, name: &str, file: &[u8]) -> Result<()> {
        let header = Header::parse(file)?;
        let field = |field| header.get(field).unwrap_or_default();
        let chunk = Chunk {
            first_jar: field(Field::BootComponentCount) as usize,
            jar_count: field(Field::ComponentCount) as usize,
            checksum: field(Field::Checksum),
        };
        self.images.push(ImageFile {
            stem: stem_of(name).to_owned(),
            address: field(Field::Begin),
            oat_checksum: field(Field::OatChecksum),
            oat_address: field(Field::OatDataBegin),
            patch_delta: field(Field::PatchDelta) as i32,
            chunk: (chunk.jar_count != 0).then_some(chunk),
        });
        Ok(())
    }

    pub(super) fn add_oat(&mut self, oat: &Oat<'_>) -> Result<()> {
        if !oat.is_boot() {
            bail!(InvalidInput, "it is an app's file, and not a boot file");
        }
        let (mut jars, mut jar_checksums) = (Vec::new(), Vec::new());
        for same in
            oat.records().chunk_by(|a, b| a.archive_and_entry().0 == b.archive_and_entry().0)
        {
            jars.push(String::from_utf8_lossy(same[0].archive_and_entry().0).into_owned());
            jar_checksums.push(same.iter().map(|record| record.checksum()).collect());
        }
        let is_fixed = oat.0.elf.base_address != 0;
        let address = oat.address_of(OatOffset::new(0)).get() as u32;
        self.oats.push(OatFile {
            // Unlike an image, it knows the name that it was made under.
            stem: stem_of(&String::from_utf8_lossy(oat.soname())).to_owned(),
            checksum: oat.checksum(),
            address: if is_fixed { address } else { 0 },
            jars,
            jar_checksums,
            stores_dex: oat.records().iter().all(|record| record.dex_offset().is_some()),
            stated: Device::stated_by(oat),
        });
        Ok(())
    }

    pub(super) fn image(&self, stem: &str) -> Option<&ImageFile> {
        self.images.iter().find(|image| image.stem == stem)
    }

    pub(super) fn oat(&self, stem: &str) -> Option<&OatFile> {
        self.oats.iter().find(|oat| oat.stem == stem)
    }

    /// The OAT file that says most about the device. From Android 10 most of them have no keys.
    pub(super) fn leading_oat(&self) -> Option<&OatFile> {
        let with_keys = self.oats.iter().find(|oat| !oat.stated.keys.is_empty());
        self.oat(FIRST).or(with_keys).or(self.oats.first())
    }
}

#[cfg(test)]
mod tests {
    use super::stem_of;

    #[test]
    fn a_stem_keeps_the_dots_of_its_jar() {
        assert_eq!(stem_of("out/arm/boot-android.test.base.art"), "boot-android.test.base");
        assert_eq!(stem_of("system@framework@boot-ext.oat.xz"), "boot-ext");
        assert_eq!(stem_of("pulled.oat"), "boot");
    }
}
