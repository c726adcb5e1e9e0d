//! One row of the table of versions, and what follows from it.

use super::elf::{ElfLayout, PcOrigin};
use super::hashed::{Hashed, LatePatches};
use super::method::{EntryForm, MethodLayout, WHOLE_ENTRY_TABLES, WORDS_BEFORE_TABLES};
use super::rodata::{HeaderField, LookupForm, PROFILE_TABLES, Part, ProfileTable, RecordField};
use super::vdex::VdexLayout;
use crate::base::OatOffset;
use crate::format::isa::Isa;
use crate::format::rules::Rules;

/// One row of the table of versions.
#[derive(Debug)]
pub struct Layout {
    pub version: u16,
    pub release: &'static str,
    /// What this release's ART accepts.
    pub rules: &'static Rules,
    pub vdex: Option<&'static VdexLayout>,
    /// The version of this release's .art files.
    pub image_version: u16,
    /// Where a thread has its first entry point, with pointers of 32 and of 64 bits; 0 where there are none.
    /// It is known from the trampolines and the calls of real files.
    pub entry_points: Option<[u32; 2]>,
    /// The register in which arm64 code has its thread.
    pub arm64_thread: u32,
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
    /// Whether a method that was only quickened has a header without code, which leads to its table.
    pub has_quickening_in_maps: bool,

    /// What the header checksum covers, in order.
    pub checksum: &'static [Hashed],
    pub late_patches: LatePatches,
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

    #[inline]
    pub fn entry_size(&self) -> usize {
        match self.entry {
            EntryForm::Whole => 4 * (WORDS_BEFORE_TABLES + WHOLE_ENTRY_TABLES.len()),
            EntryForm::CodeAndGcMap => 8,
            EntryForm::Code => 4,
        }
    }

    /// Whether a class says which of its methods have an entry. Otherwise all have.
    #[inline]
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
        let exact = self.statuses.iter().find(|row| row.1 == name);
        let loose = || self.statuses.iter().find(|row| letters(row.1).eq(letters(name)));
        exact.or_else(loose).map(|row| row.0)
    }

    pub fn status_name(&self, value: i16) -> Option<&'static str> {
        self.statuses.iter().find(|row| row.0 == value).map(|row| row.1)
    }

    pub fn padded_width(&self, key: &[u8]) -> Option<usize> {
        self.padded_keys.iter().find(|row| row.0.as_bytes() == key).map(|row| row.1)
    }
}
