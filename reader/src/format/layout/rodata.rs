//! How the header and the tables of .rodata differ.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HeaderField {
    Checksum,
    Isa,
    IsaFeatures,
    DexCount,
    RecordsOffset,
    BcpInfoOffset,
    BaseOffset,
    ExecutableOffset,
    /// One word for each of `Layout::trampolines`.
    Trampolines,
    PatchDelta,
    BootChecksum,
    BootAddress,
    StoreSize,
}

/// A kind of content of .rodata. A `Piece` is one run of such content.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Part {
    Header,
    Store,
    Records,
    VendorTable,
    Dex,
    LookupTable,
    LayoutSections,
    ProfileMetadata,
    ClassOffsets,
    Classes,
    BssMapping,
    Maps,
    BcpInfo,
}

impl Part {
    pub fn name(self) -> &'static str {
        match self {
            Self::Header => "header",
            Self::Store => "keys",
            Self::Records => "records",
            Self::VendorTable => "vendor tables",
            Self::Dex => "dex",
            Self::LookupTable => "lookup tables",
            Self::LayoutSections => "layout sections",
            Self::ProfileMetadata => "profile metadata",
            Self::ClassOffsets => "class offsets",
            Self::Classes => "classes",
            Self::BssMapping => "bss mappings",
            Self::Maps => "maps",
            Self::BcpInfo => "boot class path bss info",
        }
    }

    pub fn alignment(self) -> usize {
        match self {
            Self::VendorTable
            | Self::Dex
            | Self::LookupTable
            | Self::LayoutSections
            | Self::ProfileMetadata
            | Self::ClassOffsets => 4,
            _ => 1,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecordField {
    Magic,
    Checksum,
    Signature,
    DexOffset,
    /// One word for each class, after the word that Samsung adds.
    InlineClassOffsets,
    ClassOffsets,
    LookupTable,
    /// The offset of the `Layout::profile_table`.
    ProfileTable,
    /// One offset for each of these kinds of .bss slot.
    BssMappings(&'static [&'static str]),
}

/// A table of fixed size that each DEX has.
#[derive(Clone, Copy, Debug)]
pub struct ProfileTable {
    pub part: Part,
    pub size: usize,
}

/// The hot and cold ranges of the DEX; and what replaced them, its counts of classes and methods
/// that run at startup.
pub(super) const PROFILE_TABLES: [ProfileTable; 2] = [
    ProfileTable { part: Part::LayoutSections, size: 80 },
    ProfileTable { part: Part::ProfileMetadata, size: 8 },
];

/// How an entry of a type lookup table packs hash, class and distance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LookupForm {
    Halves,
    Packed,
}
