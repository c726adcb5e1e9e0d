//! The ELF wrapper: what a blueprint keeps of it. The rest is computed.

use oattool_reader::internal::layout::{ElfShape, Layout};
use oattool_reader::internal::{MAX_NAME_LENGTH, isa_facts};
use oattool_reader::{Address, Isa};
use object::elf;

use super::{Blob, lossy};
use crate::error::{Result, bail};

pub(crate) const BUILD_ID: &str = ".note.gnu.build-id";
/// The three sizes and the name `GNU` that come before the ID in its note.
pub(crate) const NOTE_HEADER_SIZE: usize = 16;
/// The ID is a SHA-1.
pub(crate) const BUILD_ID_NOTE_SIZE: usize = NOTE_HEADER_SIZE + 20;
pub(crate) const MIPS_FLAGS: &str = ".MIPS.abiflags";
const SHT_MIPS_ABIFLAGS: u32 = 0x7000_002a;
const LARGEST_ALIGNMENT: u64 = 1 << 16;

/// The ELF file around the OAT data.
#[derive(Clone)]
pub(crate) struct Wrapper<'a> {
    pub(crate) is_64: bool,
    pub(crate) flags: u32,
    pub(crate) page_size: usize,
    pub(crate) base_address: u64,
    pub(crate) soname: Blob<'a>,
    /// Before Android 9 dex2oat gets a few links and symbols wrong, and readelf warns. A file that
    /// was read keeps those mistakes; a new one has none.
    pub(crate) has_quirks: bool,
    /// Whether `oatexec` and `oatdex` have the size of their section, rather than 0. That ended in
    /// the middle of version 138.
    pub(crate) sizes_symbols: bool,
    pub(crate) build_id: BuildId,
    pub(crate) rel_ro: Option<Blob<'a>>,
    /// Where the offsets into an app image start in `rel_ro`.
    pub(crate) app_image_offset: Option<u32>,
    pub(crate) bss: Option<Bss>,
    /// The room reserved for the VDEX, where that is not the VDEX's own size.
    pub(crate) dex_size: Option<u32>,
    pub(crate) sections: Vec<Section<'a>>,
    /// The addresses that the debug sections are true for.
    pub(crate) debug_addresses: Option<Addresses>,
    /// What stripping left of the old contents between .shstrtab and the section headers.
    pub(crate) names_slack: Blob<'a>,
    /// Whatever follows the section headers, such as a vendor's signature.
    pub(crate) trailer: Blob<'a>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum BuildId {
    None,
    Computed,
    /// Kept until the file changes.
    Stored([u8; 20]),
}

/// Arrays for the DEX caches come first, then method slots, then GC roots, which end in those for
/// strings. Each field but the size is where that part starts.
#[derive(Clone, Copy, Default)]
pub(crate) struct Bss {
    pub(crate) size: u32,
    pub(crate) methods: u32,
    pub(crate) roots: u32,
    /// The same as the size, unless a symbol marks them.
    pub(crate) strings: u32,
}

/// Where .text and .dex are loaded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Addresses {
    pub(crate) text: Address,
    pub(crate) dex: Option<Address>,
}

/// A section that the writer does not compute.
#[derive(Clone)]
pub(crate) struct Section<'a> {
    pub(crate) name: Blob<'a>,
    pub(crate) kind: u32,
    pub(crate) flags: u64,
    /// The name of the section that it links to.
    pub(crate) link: Option<Blob<'a>>,
    pub(crate) info: u32,
    pub(crate) alignment: u64,
    pub(crate) entry_size: u64,
    pub(crate) data: Blob<'a>,
    /// Bytes after it that belong to no section, such as the room that Android 5 reserved for
    /// patches and did not use.
    pub(crate) slack: Blob<'a>,
}

impl<'a> Wrapper<'a> {
    pub(crate) fn new(layout: &Layout, isa: Isa) -> Self {
        let facts = isa_facts(isa);
        let needs_mips_flags =
            facts.machine == elf::EM_MIPS.0 && layout.elf.shape == ElfShape::DynamicLast;
        Self {
            is_64: facts.is_64 && !layout.elf.shape.is_fixed(),
            flags: facts.elf_flags,
            page_size: layout.elf.page_size as usize,
            base_address: 0,
            soname: Blob::Borrowed(b"base.odex"),
            has_quirks: false,
            sizes_symbols: layout.elf.sizes_oatexec,
            build_id: if layout.elf.has_build_id { BuildId::Computed } else { BuildId::None },
            rel_ro: None,
            app_image_offset: None,
            bss: None,
            dex_size: None,
            sections: needs_mips_flags.then(|| mips_flags(facts.is_64)).into_iter().collect(),
            debug_addresses: None,
            names_slack: Blob::default(),
            trailer: Blob::default(),
        }
    }

    /// Refuses values that no layout can be made from.
    pub(crate) fn check(&self) -> Result<()> {
        if !self.page_size.is_power_of_two()
            || !(0x1000..=LARGEST_ALIGNMENT).contains(&(self.page_size as u64))
        {
            bail!(
                InvalidInput,
                "the ELF page size {:#x} is no power of two from 4 to 64 KiB",
                self.page_size
            );
        }
        if let Some(section) =
            self.sections.iter().find(|section| section.alignment > LARGEST_ALIGNMENT)
        {
            bail!(
                InvalidInput,
                "the alignment of the ELF section {} is out of range",
                lossy(&section.name)
            );
        }
        if self.bss.is_some_and(|bss| ![bss.methods, bss.roots, bss.strings, bss.size].is_sorted())
        {
            bail!(InvalidInput, "the method slots or GC roots of .bss are out of range");
        }
        if self.soname.len() >= MAX_NAME_LENGTH || self.soname.contains(&0) {
            bail!(InvalidInput, "the soname is too long, or has a NUL in it");
        }
        Ok(())
    }

    /// Whether a section holds addresses that a move of the code would outdate.
    pub(crate) fn has_debug_sections(&self) -> bool {
        self.sections.iter().any(|section| holds_addresses(&section.name))
    }
}

/// Whether a section of this name holds addresses of the code.
pub(crate) fn holds_addresses(name: &[u8]) -> bool {
    matches!(name, b".gnu_debugdata" | b".symtab")
        || name.starts_with(b".debug_")
        || name.starts_with(b".eh_frame")
}

/// MIPS32r2 or MIPS64r6 with double-precision floating point.
fn mips_flags(is_64: bool) -> Section<'static> {
    let mut data =
        if is_64 { vec![0, 0, 64, 6, 2, 2, 0, 1] } else { vec![0, 0, 32, 2, 1, 1, 0, 1] };
    data.resize(24, 0);
    Section {
        name: MIPS_FLAGS.as_bytes().into(),
        kind: SHT_MIPS_ABIFLAGS,
        flags: elf::SHF_ALLOC.0,
        link: None,
        info: 0,
        alignment: 0x1000,
        entry_size: 0,
        data: data.into(),
        slack: Blob::default(),
    }
}

/// Whether the writer makes the section of this name itself, in every version.
pub(crate) fn is_always_computed(name: &[u8]) -> bool {
    let names = [
        ".rodata",
        ".text",
        ".bss",
        ".dex",
        ".dynstr",
        ".dynsym",
        ".hash",
        ".dynamic",
        ".shstrtab",
    ];
    names.iter().any(|known| known.as_bytes() == name)
}
