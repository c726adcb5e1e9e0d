//! What an OAT file means, without the offsets that follow from it.

use std::borrow::Cow;

use oattool_dex::Dex;
use oattool_reader::format::layout::{Layout, Part};
use oattool_reader::format::versions::{LAYOUTS, layout_of};
use oattool_reader::{ClassId, Isa, Names};
use thin_vec::ThinVec;

use crate::edit::ChecksumPolicy;
use crate::elf::Wrapper;
use crate::error::{Error, Result, bail};
use crate::text::Text;

/// Bytes that the writer carries along without understanding them.
pub(crate) type Blob<'a> = Cow<'a, [u8]>;

/// An editable OAT file, with its VDEX. Large parts are borrowed from what it was made of.
#[derive(Clone)]
pub struct Model<'a> {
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

    pub(crate) checksum_policy: ChecksumPolicy,
    pub(crate) is_edited: bool,
    /// Entries that edits have displaced. Their code is still there to be used.
    pub(crate) displaced: Vec<Target>,
    pub(crate) warnings: Vec<String>,
}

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

/// For each of the version's kinds of slot, a mapping if there is one. May be shorter.
pub(crate) type BssMappings<'a> = Vec<Option<Blob<'a>>>;

#[derive(Clone, Default)]
pub(crate) struct Record<'a> {
    pub(crate) location: Blob<'a>,
    pub(crate) checksum: u32,
    pub(crate) magic: [u8; 8],
    pub(crate) signature: [u8; 20],
    pub(crate) dex: DexPlace<'a>,
    /// A DEX that is only used for names and counts, where the stored one is not at hand.
    pub(crate) supplied_dex: Option<Blob<'a>>,
    pub(crate) lookup: Lookup<'a>,
    pub(crate) layout_sections: Option<Blob<'a>>,
    pub(crate) vendor_table: Option<Blob<'a>>,
    pub(crate) bss_mappings: BssMappings<'a>,
    pub(crate) classes: Vec<Class>,
}

#[derive(Clone, Default)]
pub(crate) enum DexPlace<'a> {
    /// To be written into the OAT file, or into a new VDEX.
    Held(Blob<'a>),
    /// At this offset of an existing VDEX.
    InVdex(u32),
    #[default]
    InArchive,
}

#[derive(Clone, Default)]
pub(crate) enum Lookup<'a> {
    #[default]
    None,
    /// To be written into the OAT file, or into a new VDEX.
    Held(Blob<'a>),
    /// At this offset of an existing VDEX.
    InVdex(u32),
}

#[derive(Clone)]
pub(crate) struct Class {
    pub(crate) status: i16,
    /// Where neither file nor DEX tells, any count that gives the same type and bitmap.
    pub(crate) method_count: u32,
    /// By rising position. Thin, because an app has up to a million classes that have none.
    pub(crate) entries: ThinVec<Entry>,
}

#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub(crate) position: u32,
    /// `None` for an entry that is there but leads nowhere.
    pub(crate) target: Option<Target>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Target {
    /// From the start of .text, with the Thumb bit.
    pub(crate) code: u32,
    /// From the start of the maps.
    pub(crate) gc_map: Option<u32>,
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
    /// The file offset of .text.
    pub(crate) text: usize,
    /// The OAT offset of the maps, in the version whose image points at GC maps.
    pub(crate) maps: Option<usize>,
}

impl<'a> Model<'a> {
    /// A file without DEX files, as dex2oat would start one for an app.
    pub(crate) fn new(layout: &'static Layout, isa: Isa) -> Result<Self> {
        if layout.isa_value(isa).is_none() {
            let known: Vec<&str> = layout.isas.iter().map(|row| row.1.name()).collect();
            bail!(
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
            text: Text::default(),
            wrapper: Wrapper::new(layout, isa),
            vdex: if layout.vdex.is_some() { VdexSource::New } else { VdexSource::Absent },
            boot: None,
            checksum_policy: ChecksumPolicy::Default,
            is_edited: false,
            displaced: Vec::new(),
            warnings: Vec::new(),
        })
    }

    /// Finds classes and methods by name, in the DEX files that the model holds or was supplied.
    pub fn names(&self) -> Names<'_> {
        Names::new((0..self.records.len()).map(|index| self.dex(index)))
    }

    /// Lends the model the DEX of record `index` from its APK, for names and method counts. It is
    /// not written anywhere.
    pub fn supply_dex(&mut self, index: usize, dex: impl Into<Cow<'a, [u8]>>) -> Result<()> {
        let (dex, record) = (dex.into(), self.record_mut(index)?);
        let count = Dex::parse(&dex)?.class_count();
        if count as usize != record.classes.len() {
            bail!("DEX {index} has {count} classes, but its record has {}", record.classes.len());
        }
        record.supplied_dex = Some(dex);
        Ok(())
    }

    /// The DEX that goes out with the model, if it is at hand and readable.
    pub(crate) fn stored_dex(&self, index: usize) -> Option<Dex<'_>> {
        match (&self.records.get(index)?.dex, &self.vdex) {
            (DexPlace::Held(bytes), _) => Dex::parse(bytes).ok(),
            (DexPlace::InVdex(offset), VdexSource::Stored { bytes, .. }) => {
                Dex::parse_at(bytes, *offset as usize).ok()
            }
            _ => None,
        }
    }

    pub(crate) fn dex(&self, index: usize) -> Option<Dex<'_>> {
        self.stored_dex(index)
            .or_else(|| Dex::parse(self.records.get(index)?.supplied_dex.as_ref()?).ok())
    }

    pub(crate) fn dex_class(&self, id: ClassId) -> Option<oattool_dex::Class<'_>> {
        self.dex(id.dex() as usize)?.class(id.class()).ok()
    }

    pub(crate) fn record_mut(&mut self, index: usize) -> Result<&mut Record<'a>> {
        let count = self.records.len();
        self.records.get_mut(index).ok_or_else(|| no_such_dex(index, count))
    }

    pub(crate) fn class_mut(&mut self, id: ClassId) -> Result<&mut Class> {
        let classes = &mut self.record_mut(id.dex() as usize)?.classes;
        let count = classes.len();
        let missing = || {
            Error::new(format_args!(
                "class {id} does not exist: DEX {} has {count} classes",
                id.dex()
            ))
        };
        classes.get_mut(id.class() as usize).ok_or_else(missing)
    }

    pub(crate) fn classes(&self) -> impl Iterator<Item = &Class> {
        self.records.iter().flat_map(|record| &record.classes)
    }

    pub(crate) fn targets(&self) -> impl Iterator<Item = Target> {
        self.classes().flat_map(|class| &class.entries).filter_map(|entry| entry.target)
    }

    pub(crate) fn status_value(&self, name: &str) -> Result<i16> {
        self.layout.status_value(name).ok_or_else(|| {
            let known: Vec<&str> = self.layout.statuses.iter().map(|row| row.1).collect();
            Error::new(format_args!(
                "OAT {:03} has no class status `{name}`; it has {}",
                self.version,
                known.join(", ")
            ))
        })
    }
}

impl Class {
    pub(crate) fn without_code(status: i16) -> Self {
        Self { status, method_count: 0, entries: ThinVec::new() }
    }

    /// Whether it would be written the same if it were known to have `count` methods.
    pub(crate) fn fits(&self, count: u32, layout: &Layout) -> bool {
        let Some(last) = self.entries.last() else {
            return true;
        };
        let is_full = |count: u32| self.entries.len() == count as usize;
        let has_same_bitmap =
            count.div_ceil(32) == self.method_count.div_ceil(32) && last.position < count;
        count == self.method_count
            || !layout.classes_count_methods
                && !is_full(self.method_count)
                && !is_full(count)
                && has_same_bitmap
    }
}

pub(crate) fn no_such_dex(index: usize, count: usize) -> Error {
    Error::new(format_args!("DEX {index} does not exist: the file has {count}, counted from 0"))
}

pub(crate) fn known_layout(version: u16) -> Result<&'static Layout> {
    layout_of(version).ok_or_else(|| {
        let known: Vec<String> = LAYOUTS.iter().map(|layout| layout.version.to_string()).collect();
        Error::new(format_args!("unknown OAT version {version}; there are {}", known.join(", ")))
    })
}

impl std::fmt::Debug for Model<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Model({:03}, {})", self.version, self.isa)
    }
}
