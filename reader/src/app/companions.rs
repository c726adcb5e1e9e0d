//! Making an [`App`]: each companion is checked as it is added, and each DEX is found in one of them.

use std::sync::OnceLock;

use oattool_dex::Dex;

use super::archives::{Archives, DexRef};
use crate::base::error::bail;
use crate::base::{Error, Result};
use crate::container::Archive;
use crate::extract::Extraction;
use crate::image::ImageHeader;
use crate::oat::Oat;
use crate::oat::code_map::CodeIndex;
use crate::tables::Record;
use crate::vdex::Vdex;

/// An OAT file with the files that go with it, each checked to be its own.
///
/// Up to Android 7 the DEX files are in the OAT file, then in the VDEX, and from Android 9 often
/// only in the APK or JAR. An `App` takes each from where ART would. Without it, it still has
/// ids, addresses and code, but no names. A boot file is an `App` too.
///
/// ```
/// use oattool_reader::{Address, App};
///
/// let odex = std::fs::read("../fixtures/demo-183.odex")?;
/// let vdex = std::fs::read("../fixtures/demo-183.vdex")?;
/// let app = App::parse(&odex)?.with_vdex(&vdex)?;
///
/// assert_eq!(app.find_method("Demo.seven")?.address()?, Some(Address::new(0x2020)));
/// assert!(app.verify().iter().all(|check| !check.has_failed()));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct App<'a> {
    oat: Oat<'a>,
    vdex: Slot<Vdex<'a>>,
    image: Slot<&'a [u8]>,
    archives: Archives<'a>,
    /// For each record, its DEX in an archive.
    in_archives: Vec<Slot<DexRef>>,
    code_index: OnceLock<CodeIndex>,
}

/// A file that an [`App`] was given, and whether it was taken.
#[derive(Clone, Debug)]
pub struct Companion {
    name: String,
    refusal: Option<Error>,
}

impl Companion {
    /// The name that it was offered under, such as its path.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Why it is not used: it is damaged, or another file's. `None` if it is used.
    pub fn refusal(&self) -> Option<&Error> {
        self.refusal.as_ref()
    }

    /// Fails, with its name, if it was refused.
    pub fn check(&self) -> Result<()> {
        match &self.refusal {
            Some(error) => Err(error.clone().within(&self.name)),
            None => Ok(()),
        }
    }
}

/// The place for one companion.
#[derive(Clone, Debug)]
struct Slot<T> {
    accepted: Option<T>,
    /// The one that was accepted, or else the first that was refused.
    companion: Option<Companion>,
}

impl<T> Slot<T> {
    const EMPTY: Self = Self { accepted: None, companion: None };

    fn offer(&mut self, name: &str, checked: Result<T>) {
        let is_better = self.companion.is_none() || self.accepted.is_none() && checked.is_ok();
        if is_better {
            let refusal = checked.as_ref().err().cloned();
            self.companion = Some(Companion { name: name.to_owned(), refusal });
            self.accepted = checked.ok();
        }
    }
}

/// # Making one
///
/// The `with_` methods are for a file that must be the right one, and fail if it is not. The
/// `offer_` methods are for one that was only found: it is used if it is the right one, and otherwise
/// noted for [`App::verify`]. Of several right ones, the first stays.
impl<'a> App<'a> {
    /// Reads an OAT file, as [`Oat::parse`] does.
    pub fn parse(oat: &'a [u8]) -> Result<Self> {
        let oat = Oat::parse(oat)?;
        Ok(Self {
            in_archives: vec![Slot::EMPTY; oat.records().len()],
            oat,
            vdex: Slot::EMPTY,
            image: Slot::EMPTY,
            archives: Archives::default(),
            code_index: OnceLock::new(),
        })
    }

    /// Adds the VDEX. Fails if it is damaged or another file's.
    pub fn with_vdex(mut self, vdex: &'a [u8]) -> Result<Self> {
        self.vdex.offer("the VDEX", Ok(self.checked_vdex(vdex)?));
        Ok(self)
    }

    /// Adds the `.art` image. Fails if it is damaged or another file's.
    pub fn with_image(mut self, image: &'a [u8]) -> Result<Self> {
        self.image.offer("the image", Ok(self.checked_image(image)?));
        Ok(self)
    }

    /// Adds the APK, or one of the JARs of a boot file. Fails unless it has every DEX that the OAT
    /// file names in it, each with the checksum that was compiled.
    pub fn with_archive(mut self, archive: &'a [u8]) -> Result<Self> {
        self.add_archive("the archive", archive)?;
        Ok(self)
    }

    /// [`App::with_archive`] for a file that messages call `name`. If it fails, nothing is added.
    pub fn add_archive(&mut self, name: &str, archive: &'a [u8]) -> Result<()> {
        let archive = self.archives.add(archive)?;
        let mut entries = Vec::new();
        let records = self.oat.records();
        // A boot file has DEX files from many JARs. A DEX that fits tells which one this is.
        let fitting = records.iter().find(|record| self.checked_entry(archive, record).is_ok());
        let location = fitting.or(records.first()).map(|record| record.archive_and_entry().0);
        for (index, record) in records.iter().enumerate() {
            if Some(record.archive_and_entry().0) == location {
                entries.push((index, self.checked_entry(archive, record)?));
            }
        }
        for (index, dex) in entries {
            self.in_archives[index].offer(name, Ok(dex));
        }
        Ok(())
    }

    /// Offers a VDEX that messages call `name`.
    pub fn offer_vdex(&mut self, name: &str, vdex: &'a [u8]) {
        self.vdex.offer(name, self.checked_vdex(vdex));
    }

    /// Offers an `.art` image that messages call `name`.
    pub fn offer_image(&mut self, name: &str, image: &'a [u8]) {
        self.image.offer(name, self.checked_image(image));
    }

    /// Offers a file as the APK or JAR that lies at `location` on the device; see
    /// [`Record::archive_and_entry`]. One that is no ZIP file, or was stripped of its DEX, says nothing
    /// about this OAT file, and is not noted.
    pub fn offer_archive(&mut self, name: &str, location: &[u8], archive: &'a [u8]) {
        let Ok(archive) = self.archives.add(archive) else { return };
        for (index, record) in self.oat.records().iter().enumerate() {
            if record.archive_and_entry().0 == location
                && self.archives.find(archive, record).is_some()
            {
                let checked = self.checked_entry(archive, record);
                self.in_archives[index].offer(name, checked);
            }
        }
    }

    fn checked_vdex(&self, bytes: &'a [u8]) -> Result<Vdex<'a>> {
        let vdex = Vdex::parse(bytes)?;
        self.oat.check_vdex(&vdex)?;
        Ok(vdex)
    }

    fn checked_image(&self, image: &'a [u8]) -> Result<&'a [u8]> {
        let (copy, stored) = (ImageHeader::parse(image)?.oat_checksum(), self.oat.checksum());
        if copy != stored {
            bail!(
                Mismatch,
                "it was made for checksum {copy:08x}, not {stored:08x}, so ART will not use it"
            );
        }
        Ok(image)
    }

    fn checked_entry(&self, archive: usize, record: &Record<'_>) -> Result<DexRef> {
        let name = String::from_utf8_lossy(record.archive_and_entry().1);
        let Some(dex) = self.archives.find(archive, record) else {
            bail!(Mismatch, "it has no {name}");
        };
        let (own, compiled) = (self.archives.entry(dex).checksum(), record.checksum());
        if own != compiled {
            bail!(
                Mismatch,
                "its {name} has checksum {own:08x}, but the OAT file was compiled from one \
                 with {compiled:08x}"
            );
        }
        Ok(dex)
    }
}

/// # Its files
impl<'a> App<'a> {
    /// The OAT file.
    pub fn oat(&self) -> &Oat<'a> {
        &self.oat
    }

    /// The VDEX, if the right one was given.
    pub fn vdex(&self) -> Option<&Vdex<'a>> {
        self.vdex.accepted.as_ref()
    }

    /// The bytes of the `.art` image, if the right one was given.
    pub fn image(&self) -> Option<&'a [u8]> {
        self.image.accepted
    }

    /// What became of the VDEX, if one was given.
    pub fn vdex_companion(&self) -> Option<&Companion> {
        self.vdex.companion.as_ref()
    }

    /// What became of the image, if one was given.
    pub fn image_companion(&self) -> Option<&Companion> {
        self.image.companion.as_ref()
    }

    /// What became of the archive of DEX `index`, if one was given that has a DEX of that name.
    pub fn archive_companion(&self, index: usize) -> Option<&Companion> {
        self.in_archives.get(index)?.companion.as_ref()
    }

    /// The number of DEX files that were compiled, whether or not they are at hand.
    pub fn dex_count(&self) -> usize {
        self.oat.records().len()
    }

    /// Whether DEX `index` is in the OAT file or in a VDEX that is at hand. If not, names need its
    /// archive.
    pub fn stores_dex(&self, index: usize) -> bool {
        let is_copied =
            self.oat.records().get(index).is_some_and(|record| record.dex_offset().is_some());
        is_copied && (!self.oat.needs_vdex() || self.vdex().is_some())
    }

    /// DEX `index` as ART runs it: from the OAT file, the VDEX or the archive. `None` if it is in a
    /// file that is not at hand. It may be quickened; [`App::extraction`] undoes that.
    pub fn dex(&self, index: usize) -> Result<Option<Dex<'_>>> {
        match self.oat.stored_dex(index, self.vdex())? {
            Some(dex) => Ok(Some(dex)),
            None => self.dex_in_archive(index),
        }
    }

    /// DEX `index` from its APK or JAR, if that was given and has it with the right checksum.
    pub fn dex_in_archive(&self, index: usize) -> Result<Option<Dex<'_>>> {
        let Some(Slot { accepted: Some(dex), companion: Some(companion) }) =
            self.in_archives.get(index)
        else {
            return Ok(None);
        };
        self.archives.dex(*dex).map(Some).map_err(|error| error.within(companion.name()))
    }

    /// The way back to the original DEX files, for those that the OAT file or the VDEX holds.
    pub fn extraction(&self) -> Result<Extraction<'a>> {
        Extraction::of_oat(&self.oat, self.vdex())
    }

    /// The APK or JAR that has DEX `index`, if it was given.
    pub(super) fn archive_of(&self, index: usize) -> Option<&Archive<'a>> {
        Some(self.archives.archive(self.in_archives.get(index)?.accepted?))
    }

    pub(super) fn code_index(&self) -> &CodeIndex {
        self.code_index.get_or_init(|| CodeIndex::of(&self.oat.0))
    }
}
