//! How a method's entry, header and tables differ.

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

impl MethodLayout {
    #[inline]
    pub fn header_size(&self) -> usize {
        4 * (self.tables.len() + 3 * usize::from(self.has_frame) + usize::from(self.has_size))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Table {
    GcMap,
    Mapping,
    Vmap,
    CodeInfo,
    MethodInfo,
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

/// How stack maps are encoded, the oldest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd)]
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
