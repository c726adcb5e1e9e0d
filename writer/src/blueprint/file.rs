//! The blueprint of a whole file.

use oattool_dex::Dex;
use oattool_reader::internal::layout::{Layout, Part};
use oattool_reader::internal::versions::{LAYOUTS, layout_of, layout_to_build};
use oattool_reader::internal::{MAX_DEX_FILES, MAX_KEYS, split_location};
use oattool_reader::{Archive, ClassId, FileOffset, Isa, MethodId, Names, OatOffset};

use super::record::{BssMappings, Class, DexPlace, LentDex, Record, Target};
use super::text::Text;
use super::wrapper::Wrapper;
use super::{Blob, lossy};
use crate::contents::refuse_if_too_large;
use crate::error::{Error, ErrorKind, Result, bail};

/// Everything that decides the bytes of an OAT file and its VDEX.
#[derive(Clone)]
pub(crate) struct Blueprint<'a> {
    pub(crate) layout: &'static Layout,
    pub(crate) version: u16,
    pub(crate) isa: Isa,
    pub(crate) header: Header,
    pub(crate) keys: Vec<(Blob<'a>, Blob<'a>)>,
    pub(crate) records: Vec<Record<'a>>,
    /// For each DEX of the boot class path, if the file lists them.
    pub(crate) bcp_mappings: Option<Vec<BssMappings<'a>>>,
    pub(crate) vendor_tables: Option<VendorTables>,
    pub(crate) unknown: Vec<Unknown<'a>>,
    pub(crate) text: Text<'a>,
    pub(crate) wrapper: Wrapper<'a>,
    pub(crate) vdex: VdexSource<'a>,
    pub(crate) boot: Option<Pinned>,
}

/// The fields of the header that do not follow from the rest.
#[derive(Clone, Default)]
pub(crate) struct Header {
    /// The value to keep, unless the policy says otherwise.
    pub(crate) checksum: Option<u32>,
    pub(crate) isa_features: u32,
    pub(crate) patch_delta: i32,
    pub(crate) boot_checksum: u32,
    pub(crate) boot_address: u32,
    /// Each one's name, and its entry from the start of .text.
    pub(crate) trampolines: Vec<(&'static str, u32)>,
}

/// Where a vendor's tables lie, in a file whose records have a word for them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum VendorTables {
    Together,
    EachBeforeItsDex,
}

/// Bytes in .rodata that belong to nothing known.
#[derive(Clone)]
pub(crate) struct Unknown<'a> {
    /// The piece that follows them; `None` for .text.
    pub(crate) before: Option<(Part, usize)>,
    pub(crate) bytes: Blob<'a>,
}

/// Where the VDEX comes from.
#[derive(Clone)]
pub(crate) enum VdexSource<'a> {
    /// The version has none, or it is not at hand.
    Absent,
    /// An existing one. Its checksums follow the records.
    Stored { bytes: Blob<'a>, is_rebuilt: bool },
    /// To be made from the records.
    New,
}

/// What a boot image has fixed.
#[derive(Clone, Copy)]
pub(crate) struct Pinned {
    /// Where .text starts.
    pub(crate) text: FileOffset,
    /// Where the maps start, in the version whose image points at GC maps. Whoever rewrites those
    /// pointers may take this away.
    pub(crate) maps: Option<OatOffset>,
}

/// Making one, and adding to it.
impl<'a> Blueprint<'a> {
    /// A file without DEX files, as dex2oat would start one for an app.
    pub(crate) fn new(layout: &'static Layout, isa: Isa) -> Result<Self> {
        if layout.isa_value(isa).is_none() {
            let known: Vec<&str> = layout.isas.iter().map(|row| row.1.name()).collect();
            bail!(
                InvalidInput,
                "OAT {:03} (Android {}) has no {isa}; it has {}",
                layout.version,
                layout.release,
                known.join(", ")
            );
        }
        let blob = |text: &'static str| Blob::Borrowed(text.as_bytes());
        Ok(Self {
            layout,
            version: layout.version,
            isa,
            header: Header { isa_features: layout.generic_features, ..Header::default() },
            keys: layout
                .default_keys
                .iter()
                .map(|&(key, value)| (blob(key), blob(value)))
                .collect(),
            records: Vec::new(),
            bcp_mappings: None,
            vendor_tables: None,
            unknown: Vec::new(),
            text: Text::empty(layout, isa),
            wrapper: Wrapper::new(layout, isa),
            vdex: if layout.vdex.is_some() { VdexSource::New } else { VdexSource::Absent },
            boot: None,
        })
    }

    /// Adds a key in its sorted place, or changes its value.
    pub(crate) fn put_key(&mut self, key: &[u8], value: &[u8]) {
        match self.keys.iter_mut().find(|(known, _)| *known == key) {
            Some((_, old)) => *old = value.to_vec().into(),
            None => {
                let later = self.keys.iter().position(|(known, _)| **known > *key);
                let at = later.unwrap_or(self.keys.len());
                self.keys.insert(at, (key.to_vec().into(), value.to_vec().into()));
            }
        }
    }

    /// Adds a DEX, or each one of an APK or JAR, with every class verified and without code.
    pub(crate) fn add_dex_files(&mut self, bytes: &'a [u8], location: &[u8]) -> Result<()> {
        if !bytes.starts_with(b"PK") {
            return self.add_dex(bytes.into(), location);
        }
        let archive = Archive::parse(bytes)?;
        if archive.dex_files().is_empty() {
            bail!(InvalidInput, "the archive has no classes.dex");
        }
        for entry in archive.dex_files() {
            self.add_dex(archive.read(entry)?.into(), location)?;
        }
        Ok(())
    }

    /// A `location` that an earlier DEX has gets the next multidex suffix.
    fn add_dex(&mut self, bytes: Blob<'a>, location: &[u8]) -> Result<()> {
        let (mut siblings, mut held_size) = (0, bytes.len());
        for record in &self.records {
            siblings += usize::from(split_location(&record.location).0 == location);
            if let DexPlace::Held(dex) = &record.dex {
                held_size += dex.len();
            }
        }
        refuse_if_too_large(held_size)?;
        let mut location = location.to_vec();
        if siblings > 0 {
            location.push(self.layout.multidex_separator);
            location.extend_from_slice(Archive::entry_name(siblings).as_bytes());
        }
        let status = self.status_value("verified")?;
        self.push_record(Record::of_dex(self.layout, bytes, location.into(), status)?)
    }

    pub(crate) fn push_record(&mut self, record: Record<'a>) -> Result<()> {
        if record.location.is_empty() {
            bail!(InvalidInput, "a DEX location cannot be empty");
        }
        if self.records.len() == MAX_DEX_FILES {
            bail!(LimitExceeded, "there would be more than {MAX_DEX_FILES} DEX files");
        }
        self.records.push(record);
        Ok(())
    }

    /// A class that is known to exist.
    pub(crate) fn class_mut(&mut self, id: ClassId) -> &mut Class {
        &mut self.records[id.dex() as usize].classes[id.class() as usize]
    }
}

/// Looking things up.
impl<'a> Blueprint<'a> {
    pub(crate) fn key(&self, key: &[u8]) -> Option<&[u8]> {
        self.keys.iter().find(|(known, _)| *known == key).map(|(_, value)| &**value)
    }

    /// Fails unless the store could hold this pair.
    pub(crate) fn check_pair(&self, key: &[u8], value: &[u8]) -> Result<()> {
        if key.contains(&0) || value.contains(&0) {
            bail!(InvalidInput, "a key or its value cannot have a NUL in it");
        }
        if let Some(sole) = self.layout.sole_key.filter(|sole| sole.as_bytes() != key) {
            let (version, release) = (self.version, self.layout.release);
            bail!(Unsupported, "OAT {version:03} (Android {release}) can hold no key but {sole}");
        }
        if let Some(width) = self.layout.padded_width(key).filter(|&width| value.len() > width) {
            let (key, size, version) = (lossy(key), value.len(), self.version);
            bail!(
                NoRoom,
                "the value of {key} has {size} bytes, but OAT {version} has room for {width}"
            );
        }
        if self.keys.len() >= MAX_KEYS && self.key(key).is_none() {
            bail!(LimitExceeded, "there would be more than {MAX_KEYS} keys");
        }
        Ok(())
    }

    pub(crate) fn record(&self, index: usize) -> Result<&Record<'a>> {
        self.records.get(index).ok_or_else(|| no_such_dex(index, self.records.len()))
    }

    pub(crate) fn class(&self, id: ClassId) -> Result<&Class> {
        let classes = &self.record(id.dex() as usize)?.classes;
        match classes.get(id.class() as usize) {
            Some(class) => Ok(class),
            None => bail!(
                NotFound,
                "class {id} does not exist: DEX {} has {} classes",
                id.dex(),
                classes.len()
            ),
        }
    }

    pub(crate) fn classes(&self) -> impl Iterator<Item = &Class> {
        self.records.iter().flat_map(|record| &record.classes)
    }

    /// Where the entry of `method` leads, if it has one.
    pub(crate) fn target_of(&self, method: MethodId) -> Option<Target> {
        let id = method.class();
        let entries =
            &self.records.get(id.dex() as usize)?.classes.get(id.class() as usize)?.entries;
        let at = entries.binary_search_by_key(&method.position(), |entry| entry.position).ok()?;
        entries[at].target
    }

    pub(crate) fn targets(&self) -> impl Iterator<Item = Target> {
        self.classes().flat_map(|class| &class.entries).filter_map(|entry| entry.target)
    }

    /// The DEX that goes out with the file, if it is at hand and readable.
    pub(crate) fn stored_dex(&self, index: usize) -> Option<Dex<'_>> {
        match (&self.records.get(index)?.dex, &self.vdex) {
            (DexPlace::Held(bytes), _) => Dex::parse(bytes).ok(),
            (DexPlace::InVdex(offset), VdexSource::Stored { bytes, .. }) => {
                Dex::parse_at(bytes, offset.get()).ok()
            }
            _ => None,
        }
    }

    /// The DEX that is stored, or else one that was lent.
    pub(crate) fn dex(&self, index: usize) -> Option<Dex<'_>> {
        if let Some(dex) = self.stored_dex(index) {
            return Some(dex);
        }
        match self.records.get(index)?.lent_dex.as_ref()? {
            LentDex::Bytes(bytes, offset) => Dex::parse_at(bytes, *offset).ok(),
            LentDex::InArchiveOf(app) => app.dex_in_archive(index).ok()?,
        }
    }

    pub(crate) fn dex_class(&self, id: ClassId) -> Option<oattool_dex::Class<'_>> {
        self.dex(id.dex() as usize)?.class(id.class()).ok()
    }

    pub(crate) fn names(&self) -> Names<'_> {
        Names::new((0..self.records.len()).map(|index| self.dex(index)))
    }

    pub(crate) fn status_value(&self, name: &str) -> Result<i16> {
        if let Some(value) = self.layout.status_value(name) {
            return Ok(value);
        }
        let known: Vec<&str> = self.layout.statuses.iter().map(|&(_, name)| name).collect();
        bail!(
            InvalidInput,
            "OAT {:03} has no class status `{name}`; it has {}",
            self.version,
            known.join(", ")
        )
    }

    pub(crate) fn status_text(&self, value: i16) -> String {
        self.layout.status_name(value).map_or_else(|| value.to_string(), str::to_owned)
    }
}

pub(crate) fn no_such_dex(index: usize, count: usize) -> Error {
    Error::new(
        ErrorKind::NotFound,
        format_args!("DEX {index} does not exist: the file has {count}, counted from 0"),
    )
}

/// The row of exactly this version.
pub(crate) fn known_layout(version: u16) -> Result<&'static Layout> {
    layout_of(version).ok_or_else(|| unknown_version(version))
}

/// The row of this version, or of a neighbour if it lies between two.
pub(crate) fn likeliest_layout(version: u16) -> Result<&'static Layout> {
    layout_to_build(version).ok_or_else(|| unknown_version(version))
}

fn unknown_version(version: u16) -> Error {
    let known: Vec<String> = LAYOUTS.iter().map(|layout| layout.version.to_string()).collect();
    Error::new(
        ErrorKind::UnknownVersion,
        format_args!("unknown OAT version {version}; there are {}", known.join(", ")),
    )
}
