//! The ways in which releases differ. The values are in `versions/table.rs`.

#![allow(missing_docs, reason = "internal; documented where the name does not say it all")]

use super::isa::Isa;
use super::rules::Rules;
use crate::base::OatOffset;

/// One row of the table of versions.
#[derive(Debug)]
pub struct Layout {
    pub version: u16,
    pub release: &'static str,
    /// What this release's ART accepts.
    pub rules: &'static Rules,
    pub vdex: Option<&'static VdexLayout>,
    /// The version of this release's .art files, and where they hold the OAT checksum.
    pub image: (u16, usize),
    pub elf: ElfLayout,

    /// The words that follow magic and version.
    pub header: &'static [HeaderField],
    pub trampolines: &'static [&'static str],
    pub isas: &'static [(u32, Isa)],
    /// The ISA features of a generic CPU.
    pub generic_features: u32,
    /// Keys whose value is padded to a fixed width, and left out of the checksum.
    pub padded_keys: &'static [(&'static str, usize)],
    /// The key whose bare value is the whole store, in the versions that have no other.
    pub sole_key: Option<&'static str>,
    /// The key that every app has and no boot file.
    pub app_key: &'static str,
    /// What dex2oat writes for an app.
    pub default_keys: &'static [(&'static str, &'static str)],

    /// The contents of .rodata, after header and store.
    pub order: &'static [Part],
    /// What follows the location in a record.
    pub record: &'static [RecordField],
    pub multidex_separator: u8,
    /// Whether a DEX offset of 0 means that the DEX stays in its APK.
    pub has_external_dex: bool,
    pub lookup_form: LookupForm,
    /// Whether .bss opens with arrays sized by each DEX, which the code addresses.
    pub bss_has_dex_caches: bool,
    /// The bits of a bss mapping's entry that hold the index, unless the DEX's counts decide.
    pub bss_index_bits: Option<u32>,
    pub pc_origin: PcOrigin,

    pub statuses: &'static [(i16, &'static str)],
    /// Whether a class with code states its method count, rather than its bitmap's size.
    pub classes_count_methods: bool,
    pub entry: EntryForm,
    pub method: MethodLayout,

    /// What the header checksum covers, in order.
    pub checksum: &'static [Hashed],
    pub late_patches: LatePatches,
}

/// What a method's entry holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EntryForm {
    /// The code offset, the frame, and the offsets of the [`WHOLE_ENTRY_TABLES`], which lie between
    /// the methods in .text. Every method has an entry, so a class has neither type nor bitmap.
    Whole,
    CodeAndGcMap,
    Code,
}

/// The tables whose offsets end an entry of [`EntryForm::Whole`].
pub const WHOLE_ENTRY_TABLES: [Table; 3] = [Table::Mapping, Table::Vmap, Table::GcMap];
/// The words of such an entry before those offsets: the code offset, and three for the frame.
pub const WORDS_BEFORE_TABLES: usize = 4;

/// Which files get addresses patched into their code after it was hashed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LatePatches {
    InBootFiles,
    /// Boot files, and apps that are not position-independent.
    InAllTiedToAnImage,
    Never,
}

/// What the pc of a backtrace counts from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PcOrigin {
    /// The executable mapping.
    Mapping,
    /// ELF address 0 in a frame that states an offset, and else the executable mapping.
    ElfIfOffsetStated,
    /// ELF address 0.
    Elf,
}

#[derive(Clone, Copy, Debug)]
pub struct ElfLayout {
    pub shape: ElfShape,
    pub page_size: u32,
    pub has_build_id: bool,
    /// Whether there is a .dex section, which reserves addresses for the VDEX.
    pub has_dex_section: bool,
    /// Whether `oatexec` has the size of .text, rather than 0.
    pub sizes_oatexec: bool,
    /// Whether a symbol marks where the strings start among the GC roots of .bss.
    pub marks_bss_strings: bool,
    /// The names of the section and of its first symbol.
    pub rel_ro: Option<(&'static str, &'static str)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ElfShape {
    /// As `Fixed`, but from an earlier writer with other orders of names and dynamic entries.
    FirstFixed,
    /// Always ELF32, with five program headers and the symbols first.
    Fixed,
    /// Room for 8 program headers; the symbols first.
    SymbolsFirst,
    /// Room for 16 program headers; the dynamic sections after the code.
    DynamicLast,
    /// The dynamic sections first, in a reserved space; .rodata is only 4-aligned.
    DynamicFirst,
}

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
    /// One word for each of [`Layout::trampolines`].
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
    /// The offset of the [`Layout::profile_table`].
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
const PROFILE_TABLES: [ProfileTable; 2] = [
    ProfileTable { part: Part::LayoutSections, size: 80 },
    ProfileTable { part: Part::ProfileMetadata, size: 8 },
];

/// How an entry of a type lookup table packs hash, class and distance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LookupForm {
    Halves,
    Packed,
}

#[derive(Clone, Copy, Debug)]
pub struct MethodLayout {
    /// The header's first words: distances from the code back to these tables.
    pub tables: &'static [Table],
    pub has_frame: bool,
    pub has_size: bool,
    /// The bit that says that the header's one word is a distance, not a size.
    pub table_flag: u32,
    /// Whether the header is aligned, rather than the code.
    pub aligns_header: bool,
    /// Whether the table field of a method without code is an offset into the VDEX.
    pub empty_leads_to_vdex: bool,
    pub code_info: CodeInfoForm,
    /// Whether mapping and vmap tables hold plain values, not differences and biased ones.
    pub has_plain_maps: bool,
    /// Whether an inlined method says which DEX it is in.
    pub inlines_across_dex: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Table {
    GcMap,
    Mapping,
    Vmap,
    CodeInfo,
    MethodInfo,
}

/// How stack maps are encoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CodeInfoForm {
    /// Positions are in a mapping table instead.
    None,
    /// Fields of whole bytes, in the vmap table of a method that has no GC map.
    ByteFields,
    /// A LEB128 header, then rows of whole bytes.
    ByteRows,
    /// A LEB128 header, two byte tables, then rows of bits.
    BitRows,
    /// A bit stream of plain varints.
    Varints,
    /// A bit stream of interleaved varints.
    Interleaved,
    /// The same, with the code size among them.
    InterleavedWithSize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hashed {
    /// ISA, features, DEX count, the boot file's checksum and address, and the store.
    Identity,
    /// The executable offset and the trampoline offsets.
    EntryPoints,
    Records,
    /// For each class: the code and tables that it is the first to use, and then the class itself.
    ClassesWithMethods,
    /// The classes with zeros for their code offsets. One without code restarts the sum.
    BlankClasses,
    Maps,
    /// Each distinct method header with its code, and nothing between them.
    Methods,
    /// From the first DEX to the end of the lookup tables, as before quickening.
    OriginalDex,
    /// The lookup tables with the padding before them.
    LookupTables,
    /// From the class offsets to the end of the maps.
    ClassesAndMaps,
    /// Everything between the store and the padding that ends .rodata.
    Tables,
    /// .text without the padding between trampolines.
    TextWithoutTrampolinePadding,
    Text,
    RelRo,
    /// Header and store, less the checksum and the padded keys.
    Header,
}

#[derive(Debug)]
pub struct VdexLayout {
    pub version: u16,
    pub shape: VdexShape,
    /// The verifier's lists for one DEX, after its strings: how many numbers an item has.
    pub dependency_lists: &'static [usize],
    /// The position in `dependency_lists` of the classes that failed verification.
    pub unverified_list: usize,
    /// Whether that list has type ids, rather than positions among the class definitions.
    pub unverified_are_types: bool,
    pub quickening: QuickeningForm,
    /// Whether a DEX that was reordered for a profile keeps the checksum of the original.
    pub reorders_under_old_checksum: bool,
    /// Whether the access flags in a DEX may encode hidden API lists.
    pub hidden_api_in_flags: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VdexShape {
    /// One header with three sizes.
    Sizes,
    /// A second header for the optional DEX files; this many strings end the file.
    TwoHeaders { strings: usize },
    /// A table of sections.
    Sections,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum QuickeningForm {
    None,
    /// A blob for every method with code, in class order.
    PerMethod,
    /// Blobs, then for each DEX pairs of code item and blob.
    ByCodeItem,
    /// Blobs, then for each DEX a table by method id, found through a word before the DEX.
    ByMethodId,
}

impl Layout {
    /// The OAT offset of a header field, if this version has it.
    pub fn field_offset(&self, wanted: HeaderField) -> Option<OatOffset> {
        let position = self.header.iter().position(|&field| field == wanted)?;
        Some(OatOffset::new(self.header_size_before(position)))
    }

    pub fn header_size(&self) -> usize {
        self.header_size_before(self.header.len())
    }

    fn header_size_before(&self, position: usize) -> usize {
        let words = |field: &HeaderField| match field {
            HeaderField::Trampolines => self.trampolines.len(),
            _ => 1,
        };
        8 + 4 * self.header[..position].iter().map(words).sum::<usize>()
    }

    pub fn has(&self, part: Part) -> bool {
        self.order.contains(&part)
    }

    pub fn has_lookup_tables(&self) -> bool {
        self.record.contains(&RecordField::LookupTable)
    }

    /// What each DEX has about the profile that it was compiled with, if anything.
    pub fn profile_table(&self) -> Option<ProfileTable> {
        PROFILE_TABLES.into_iter().find(|table| self.has(table.part))
    }

    /// Whether nothing follows the maps, so that no field says where they end.
    pub fn ends_in_maps(&self) -> bool {
        self.order.last() == Some(&Part::Maps)
    }

    /// Whether the checksum takes the classes one by one, and so needs to know where each lies.
    pub fn hashes_each_class(&self) -> bool {
        self.checksum.contains(&Hashed::BlankClasses)
            || self.checksum.contains(&Hashed::ClassesWithMethods)
    }

    pub fn bss_kinds(&self) -> &'static [&'static str] {
        match self.record.last() {
            Some(RecordField::BssMappings(kinds)) => kinds,
            _ => &[],
        }
    }

    pub fn entry_size(&self) -> usize {
        match self.entry {
            EntryForm::Whole => 4 * (WORDS_BEFORE_TABLES + WHOLE_ENTRY_TABLES.len()),
            EntryForm::CodeAndGcMap => 8,
            EntryForm::Code => 4,
        }
    }

    /// Whether a class says which of its methods have an entry. Otherwise all have.
    pub fn has_class_types(&self) -> bool {
        self.entry != EntryForm::Whole
    }

    pub fn isa_value(&self, isa: Isa) -> Option<u32> {
        self.isas.iter().find(|row| row.1 == isa).map(|row| row.0)
    }

    /// Only the letters count, so that oatdump's `NotReady` is `not-ready` too.
    pub fn status_value(&self, name: &str) -> Option<i16> {
        fn letters(name: &str) -> impl Iterator<Item = u8> {
            name.bytes().filter(|byte| !b"-_ ".contains(byte)).map(|byte| byte.to_ascii_lowercase())
        }
        self.statuses.iter().find(|row| letters(row.1).eq(letters(name))).map(|row| row.0)
    }

    pub fn status_name(&self, value: i16) -> Option<&'static str> {
        self.statuses.iter().find(|row| row.0 == value).map(|row| row.1)
    }

    pub fn padded_width(&self, key: &[u8]) -> Option<usize> {
        self.padded_keys.iter().find(|row| row.0.as_bytes() == key).map(|row| row.1)
    }
}

impl ElfShape {
    /// Whether the file is always ELF32, with exactly five program headers.
    pub fn is_fixed(self) -> bool {
        matches!(self, Self::FirstFixed | Self::Fixed)
    }
}

impl MethodLayout {
    pub fn header_size(&self) -> usize {
        4 * (self.tables.len() + 3 * usize::from(self.has_frame) + usize::from(self.has_size))
    }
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

impl Table {
    pub fn name(self) -> &'static str {
        match self {
            Self::GcMap => "gc maps",
            Self::Mapping => "mapping tables",
            Self::Vmap => "vmap tables",
            Self::CodeInfo => "code info",
            Self::MethodInfo => "method info",
        }
    }
}
