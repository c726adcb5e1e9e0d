//! Giving back the DEX files that an OAT, VDEX or Dalvik ODEX file holds.

use std::collections::{HashMap, HashSet};

use oattool_dex::internal::{Quickening, Restorer, StoredDex, restore_dalvik_odex};
use oattool_dex::{Dex, Restored};

use crate::archive::Archive;
use crate::cursor::word;
use crate::error::{Error, Result};
use crate::format::layout::{QuickeningForm, Table};
use crate::oat::Oat;
use crate::record::Record;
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
pub struct Extraction<'a> {
    contents: Contents<'a>,
    origins: Vec<Origin<'a>>,
}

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
            return Err(Error::new(format_args!("DEX {index} is not in the file")));
        }
        Ok(match &self.contents {
            Contents::Art { restorer, places } => from(restorer, places[index].clone()?)?,
            Contents::Dalvik(file) => restore_dalvik_odex(file)?,
        })
    }
}

/// The shared data of `vdex` as it was before quickening, if it holds only CompactDex files that
/// are quickened.
pub fn unquickened_shared_data(vdex: &Vdex<'_>) -> Result<Option<Vec<u8>>> {
    let is_compact =
        |index: usize| vdex.dex(index).is_ok_and(|dex| dex.is_some_and(|dex| dex.is_compact()));
    if vdex.0.quickening.is_empty() || !(0..vdex.dex_count()).all(is_compact) {
        return Ok(None);
    }
    let restorer = Restorer::new(in_vdex(vdex, false).into_iter().collect::<Result<_>>()?)?;
    let stored = &vdex.bytes()[vdex.0.shared_data.clone()];
    let restored = restorer.unquickened_shared_data()?;
    Ok(restored.and_then(|start| Some([start, stored.get(start.len()..)?].concat())))
}

fn in_oat<'a>(oat: &Oat<'a>) -> Vec<Result<StoredDex<'a>>> {
    if oat.needs_vdex() {
        return Vec::new();
    }
    // Android 7 gives a method that was only quickened a header without code, and keeps its table
    // as the vmap table. Earlier releases have no such methods, and no tables.
    let rodata = &oat.0.data[..oat.0.maps.end];
    let mut maps = vec![Vec::new(); oat.records().len()];
    for (id, entry) in oat.entries() {
        // A method whose header is damaged stays quickened, and is counted as such.
        let empty = oat.code(&entry).ok().filter(|code| code.size() == 0);
        if let Some(table) = empty.and_then(|code| rodata.get(code.table(&[Table::Vmap])?..)) {
            maps[id.class().dex() as usize].push((id.class().class(), id.position(), table));
        }
    }
    let stored = |(index, maps): (usize, Vec<_>)| {
        let checksum = oat.records()[index].checksum();
        let dex = oat.dex(index, None).transpose()?;
        Some(dex.map(|dex| StoredDex::new(dex, checksum, Quickening::method_maps(maps))))
    };
    maps.into_iter().enumerate().map_while(stored).collect()
}

fn in_vdex<'a>(vdex: &Vdex<'a>, had_profile: bool) -> Vec<Result<StoredDex<'a>>> {
    let parts = &vdex.0;
    let files: Vec<Result<Dex<'a>>> =
        (0..vdex.dex_count()).map_while(|index| vdex.dex(index).transpose()).collect();
    let section = &parts.bytes[parts.quickening.clone()];
    let tables = match parts.layout.quickening {
        QuickeningForm::None => Vec::new(),
        QuickeningForm::PerMethod => {
            // Where the tables of a DEX start depends on all before it.
            let readable: Vec<_> = files.iter().map_while(|file| file.clone().ok()).collect();
            Quickening::in_class_order(section, &readable)
        }
        QuickeningForm::ByCodeItem => (0..files.len())
            .map(|index| Quickening::by_code_offset(section, index, files.len()))
            .collect(),
        QuickeningForm::ByMethodId => (parts.dex_files.iter())
            .map(|dex| word(parts.bytes, dex.start - parts.dex_lead()).unwrap_or_default())
            .map(|list_offset| Quickening::by_method_id(section, list_offset))
            .collect(),
    };
    let mut tables = tables.into_iter();
    let stored = |(dex, checksum): (Result<Dex<'a>>, u32)| {
        let quickening = tables.next().unwrap_or_default();
        Ok(StoredDex::new(dex?, checksum, quickening)
            .hidden_api_in_flags(parts.layout.hidden_api_in_flags)
            .may_be_reordered(parts.layout.reorders_under_old_checksum, had_profile))
    };
    files.into_iter().zip(vdex.checksums()).map(stored).collect()
}
