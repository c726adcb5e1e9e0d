//! [`Extraction`]: one way to the DEX files of every kind of input.

use oattool_dex::deodex::DalvikOdex;
use oattool_dex::internal::{Quickening, Restorer, StoredDex, restore_dalvik_odex};
use oattool_dex::{Dex, RestoreOptions, Restored};

use super::origin::Origin;
use super::producer::Producer;
use super::remains::Remains;
use super::stored::{Held, in_oat, in_vdex};
use crate::base::error::bail;
use crate::base::{Error, ErrorKind, Result};
use crate::oat::Oat;
use crate::tables::Record;
use crate::vdex::Vdex;

/// The DEX files of one input, each restored when it is asked for.
///
/// ```
/// use oattool_dex::Quality;
/// use oattool_reader::{Extraction, Vdex};
///
/// fn originals(file: &[u8]) -> oattool_reader::Result<Vec<Vec<u8>>> {
///     let extraction = Extraction::of_vdex(&Vdex::parse(file)?)?;
///     let mut originals = Vec::new();
///     for index in 0..extraction.dex_count() {
///         let dex = extraction.restored(index)?;
///         if *dex.quality() == Quality::Exact {
///             originals.push(dex.bytes().to_vec());
///         }
///     }
///     Ok(originals)
/// }
/// ```
#[derive(Debug)]
pub struct Extraction<'a> {
    /// For each DEX, where it is, or why it cannot be read. Empty for a Dalvik ODEX.
    places: Vec<Result<Place<'a>>>,
    /// Has the DEX files that can be read.
    restorer: Option<Box<Restorer<'a>>>,
    origins: Vec<Origin<'a>>,
    producer: Option<Producer<'a>>,
    losses: Vec<Error>,
}

#[derive(Clone, Copy, Debug)]
struct Place<'a> {
    in_restorer: usize,
    dex: Dex<'a>,
    location_checksum: Option<u32>,
}

/// # Opening
impl<'a> Extraction<'a> {
    /// The DEX files of `oat`, by the indexes of its records. There are none if they stay in their
    /// APK or JAR, or are in a VDEX that is not given. Fails if `vdex` is another file's.
    pub fn of_oat(oat: &Oat<'a>, vdex: Option<&Vdex<'a>>) -> Result<Self> {
        let files = match vdex {
            Some(vdex) => {
                oat.check_vdex(vdex)?;
                let mentions_profile =
                    |value: &[u8]| value.windows(7).any(|text| text == b"profile");
                in_vdex(vdex, oat.keys().any(|(_, value)| mentions_profile(value)))
            }
            None => in_oat(oat),
        };
        let locations = oat.records().iter().take(files.len()).map(Record::location);
        Self::new(files, Origin::of_locations(locations), Some(Producer::of_oat(oat)))
    }

    /// The DEX files of a VDEX by itself. There are none if they stay in their APK or JAR.
    pub fn of_vdex(vdex: &Vdex<'a>) -> Result<Self> {
        let files = in_vdex(vdex, false);
        let origins = Origin::unnamed(files.len());
        Self::new(files, origins, None)
    }

    /// The one DEX of a Dalvik ODEX.
    pub fn of_dalvik_odex(file: &'a [u8]) -> Self {
        Self {
            places: Vec::new(),
            restorer: None,
            origins: Origin::unnamed(1),
            producer: Some(Producer::Dalvik(file)),
            losses: Vec::new(),
        }
    }

    /// A CompactDex or a DEX that stands alone, or the members of a DEX 041 container. No location
    /// checksum comes with these, so none is ever called exact.
    pub fn of_dex(file: &'a [u8]) -> Result<Self> {
        let mut files = Vec::new();
        for dex in Dex::parse_all(file)? {
            files.push(Ok(Held { dex, location_checksum: None, stored: StoredDex::loose(dex) }));
        }
        let origins = Origin::unnamed(files.len());
        Self::new(files, origins, None)
    }

    /// The DEX files of an OAT file without sound section headers, which [`Oat::parse`] refuses:
    /// one that is cut short, dumped from memory, or carved from `oat\n` on. A DEX that is not whole
    /// fails when it is asked for, and [`Extraction::losses`] says what else is missing.
    ///
    /// From Android 8 on the DEX files come from `vdex`, or from the VDEX that a dump includes.
    /// Any other file, a sound OAT file too, is a [`WrongFormat`](ErrorKind::WrongFormat).
    pub fn of_damaged_oat(file: &'a [u8], vdex: Option<&Vdex<'a>>) -> Result<Self> {
        let remains = Remains::find(file)?;
        let vdex = match remains.layout.vdex {
            Some(_) => vdex.cloned().or_else(|| remains.mapped_vdex()),
            None => None,
        };
        if remains.layout.vdex.is_some() && vdex.is_none() {
            bail!(MissingCompanion, "{}, and its VDEX is not at hand", remains.fault);
        }
        let mut losses = vec![remains.fault.clone()];
        let extraction = match (remains.parse(), &vdex) {
            (Ok(oat), vdex) => Self::of_oat(&oat, vdex.as_ref())?,
            (Err(loss), Some(vdex)) => {
                losses.push(loss.within("it cannot be compared with its VDEX"));
                Self::of_vdex(vdex)?
            }
            (Err(loss), None) => {
                losses.push(loss);
                Self::of_bare_records(&remains)?
            }
        };
        Ok(Self { losses, ..extraction })
    }

    /// The last resort, without the tables that Android 7 keeps with its code.
    fn of_bare_records(remains: &Remains<'a>) -> Result<Self> {
        let records = remains.records()?;
        let mut locations: Vec<_> = records.iter().map(|record| record.location).collect();
        let mut files = Vec::new();
        for record in records {
            let no_tables = Quickening::method_maps(Vec::new());
            files.push(record.dex.map(|dex| Held::new(dex, record.checksum, no_tables)));
        }
        // The records that follow cannot be found, but their DEX files must not go unmentioned.
        while files.len() < remains.dex_count()? {
            let problem = "its record lies after that of a DEX that is lost";
            files.push(Err(Error::new(ErrorKind::Truncated, problem)));
            locations.push(b"unknown:");
        }
        Self::new(files, Origin::of_locations(locations.into_iter()), remains.producer())
    }

    fn new(
        files: Vec<Result<Held<'a>>>,
        origins: Vec<Origin<'a>>,
        producer: Option<Producer<'a>>,
    ) -> Result<Self> {
        let (mut places, mut readable) = (Vec::new(), Vec::new());
        for file in files {
            places.push(file.map(|Held { dex, location_checksum, stored }| {
                readable.push(stored);
                Place { in_restorer: readable.len() - 1, dex, location_checksum }
            }));
        }
        let restorer = Some(Box::new(Restorer::new(readable)?));
        Ok(Self { places, restorer, origins, producer, losses: Vec::new() })
    }
}

/// # The DEX files
impl<'a> Extraction<'a> {
    /// The number of DEX files at hand.
    pub fn dex_count(&self) -> usize {
        if self.dalvik_odex(0).is_some() { 1 } else { self.places.len() }
    }

    /// The DEX files at hand, by the APK or JAR that they came from.
    pub fn origins(&self) -> &[Origin<'a>] {
        &self.origins
    }

    /// What is missing from a file that [`Extraction::of_damaged_oat`] has read, beside DEX files.
    pub fn losses(&self) -> &[Error] {
        &self.losses
    }

    /// The checksum that the file records for the original of DEX `index`: the CRC-32 of its ZIP
    /// entry. `None` if there is none, or that DEX cannot be read.
    pub fn location_checksum(&self, index: usize) -> Option<u32> {
        match self.dalvik_odex(index) {
            Some(file) => DalvikOdex::parse(file).ok().map(|odex| odex.source_checksum()),
            None => self.places.get(index)?.as_ref().ok()?.location_checksum,
        }
    }

    /// DEX `index`, unquickened as far as the file allows, as a standard DEX. Its ids and the
    /// order of its classes and methods are those of the stored one.
    ///
    /// Damage is a [`Quality`](oattool_dex::Quality); it is an error only if no DEX can be written.
    pub fn restored(&self, index: usize) -> Result<Restored<'a>> {
        self.restored_with(index, RestoreOptions::new())
    }

    /// The same, with choices.
    pub fn restored_with(&self, index: usize, options: RestoreOptions) -> Result<Restored<'a>> {
        if let Some(file) = self.dalvik_odex(index) {
            return Ok(restore_dalvik_odex(file)?);
        }
        let (restorer, place) = self.place(index)?;
        Ok(restorer.restore_with(place.in_restorer, options)?)
    }

    /// DEX `index` as it is stored.
    pub fn raw(&self, index: usize) -> Result<Restored<'a>> {
        if let Some(file) = self.dalvik_odex(index) {
            return Ok(DalvikOdex::parse(file)?.raw());
        }
        let (restorer, place) = self.place(index)?;
        Ok(restorer.raw(place.in_restorer)?)
    }

    /// What wrote the file. Not known for a VDEX alone or a loose DEX.
    pub(crate) fn producer(&self) -> Option<Producer<'a>> {
        self.producer
    }

    /// DEX `index` as ART stores it, with its location checksum.
    pub(crate) fn stored(&self, index: usize) -> Result<(Dex<'a>, u32)> {
        let (_, place) = self.place(index)?;
        Ok((place.dex, place.location_checksum.unwrap_or_default()))
    }

    /// The whole file, if DEX `index` is the one of a Dalvik ODEX.
    fn dalvik_odex(&self, index: usize) -> Option<&'a [u8]> {
        match self.producer {
            Some(Producer::Dalvik(file)) if index == 0 => Some(file),
            _ => None,
        }
    }

    fn place(&self, index: usize) -> Result<(&Restorer<'a>, Place<'a>)> {
        match (&self.restorer, self.places.get(index)) {
            (Some(restorer), Some(place)) => Ok((restorer, place.clone()?)),
            _ => bail!(NotFound, "DEX {index} is not in the file"),
        }
    }
}
