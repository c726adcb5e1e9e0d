//! Giving back the DEX files that an OAT, VDEX or Dalvik ODEX file holds.

pub(crate) mod stored;

use std::collections::{HashMap, HashSet};

use oattool_dex::Restored;
use oattool_dex::internal::{Restorer, StoredDex, restore_dalvik_odex};

use self::stored::{in_oat, in_vdex};
use crate::base::Result;
use crate::base::error::bail;
use crate::container::Archive;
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
    contents: Contents<'a>,
    origins: Vec<Origin<'a>>,
}

#[derive(Debug)]
enum Contents<'a> {
    Art {
        restorer: Box<Restorer<'a>>,
        /// For each DEX, its index in the restorer, or why it cannot be read.
        places: Vec<Result<usize>>,
    },
    Dalvik(&'a [u8]),
}

/// An APK or JAR that DEX files came from.
#[derive(Clone, Debug)]
pub struct Origin<'a> {
    location: Option<&'a [u8]>,
    entries: Vec<(usize, String)>,
}

impl<'a> Origin<'a> {
    /// Its path on the device. Only an OAT file has that.
    pub fn location(&self) -> Option<&'a [u8]> {
        self.location
    }

    /// The index of each of its DEX files, and the name that it had there. The names differ from
    /// each other, and all have the form of `classes.dex` or `classes2.dex`.
    pub fn entries(&self) -> &[(usize, String)] {
        &self.entries
    }

    fn unnamed(count: usize) -> Vec<Self> {
        let entries = (0..count).map(|index| (index, Archive::entry_name(index))).collect();
        (count != 0).then_some(Self { location: None, entries }).into_iter().collect()
    }

    fn of_records(records: &[Record<'a>]) -> Vec<Self> {
        let mut origins: Vec<Self> = Vec::new();
        let (mut latest, mut taken) = (HashMap::new(), HashSet::new());
        for (index, record) in records.iter().enumerate() {
            let (location, suffix) = record.archive_and_entry();
            let name_in = |origin: Option<&Self>| match standard_entry_name(suffix) {
                Some(name) => name.to_owned(),
                None => Archive::entry_name(origin.map_or(0, |origin| origin.entries.len())),
            };
            // A name that comes again starts a second origin, so that no DEX replaces another.
            let known = latest.get(location).copied();
            let known = known.filter(|&at| !taken.contains(&(at, name_in(origins.get(at)))));
            let at = known.unwrap_or(origins.len());
            let name = name_in(origins.get(at));
            if known.is_none() {
                origins.push(Self { location: Some(location), entries: Vec::new() });
                latest.insert(location, at);
            }
            taken.insert((at, name.clone()));
            origins[at].entries.push((index, name));
        }
        origins
    }
}

fn standard_entry_name(suffix: &[u8]) -> Option<&str> {
    let number = suffix.strip_prefix(b"classes")?.strip_suffix(b".dex")?;
    let is_standard = number.len() < 10 && number.iter().all(u8::is_ascii_digit);
    str::from_utf8(suffix).ok().filter(|_| is_standard)
}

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
        let origins = Origin::of_records(if files.is_empty() { &[] } else { oat.records() });
        Self::new(files, origins)
    }

    /// The DEX files of a VDEX by itself. There are none if they stay in their APK or JAR.
    pub fn of_vdex(vdex: &Vdex<'a>) -> Result<Self> {
        let files = in_vdex(vdex, false);
        let origins = Origin::unnamed(files.len());
        Self::new(files, origins)
    }

    /// The one DEX of a Dalvik ODEX, which stays optimised.
    pub fn of_dalvik_odex(file: &'a [u8]) -> Self {
        Self { contents: Contents::Dalvik(file), origins: Origin::unnamed(1) }
    }

    fn new(files: Vec<Result<StoredDex<'a>>>, origins: Vec<Origin<'a>>) -> Result<Self> {
        let mut readable = Vec::new();
        let place = |file: Result<_>| {
            readable.push(file?);
            Ok(readable.len() - 1)
        };
        let places = files.into_iter().map(place).collect();
        let restorer = Box::new(Restorer::new(readable)?);
        Ok(Self { contents: Contents::Art { restorer, places }, origins })
    }

    /// The number of DEX files at hand.
    pub fn dex_count(&self) -> usize {
        match &self.contents {
            Contents::Art { places, .. } => places.len(),
            Contents::Dalvik(_) => 1,
        }
    }

    /// The DEX files at hand, by the APK or JAR that they came from.
    pub fn origins(&self) -> &[Origin<'a>] {
        &self.origins
    }

    /// DEX `index`, unquickened as far as the file allows, as a standard DEX. Its ids and the
    /// order of its classes and methods are those of the stored one.
    ///
    /// Damage is a [`Quality`](oattool_dex::Quality); it is an error only if no DEX can be written.
    pub fn restored(&self, index: usize) -> Result<Restored<'a>> {
        self.get(index, Restorer::restore)
    }

    /// DEX `index` as it is stored.
    pub fn raw(&self, index: usize) -> Result<Restored<'a>> {
        self.get(index, Restorer::raw)
    }

    fn get(
        &self,
        index: usize,
        from: impl FnOnce(&Restorer<'a>, usize) -> oattool_dex::Result<Restored<'a>>,
    ) -> Result<Restored<'a>> {
        if index >= self.dex_count() {
            bail!(NotFound, "DEX {index} is not in the file");
        }
        Ok(match &self.contents {
            Contents::Art { restorer, places } => from(restorer, places[index].clone()?)?,
            Contents::Dalvik(file) => restore_dalvik_odex(file)?,
        })
    }
}
