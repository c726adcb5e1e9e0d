//! The ELF wrapper: what the model keeps of it. The rest is computed.

mod debug;
mod dynamic;
mod file;
mod plan;

use oattool_reader::Isa;
use oattool_reader::format::layout::{ElfShape, Layout};
use oattool_reader::format::{self, Structure, isa_facts, trimmed_len};
use object::elf;

pub(crate) use file::{emit, rodata_offset};

use crate::error::{Result, bail};
use crate::model::Blob;

const BUILD_ID: &str = ".note.gnu.build-id";
const MIPS_FLAGS: &str = ".MIPS.abiflags";
const SHT_MIPS_ABIFLAGS: u32 = 0x7000_002a;
const LARGEST_ALIGNMENT: u64 = 1 << 16;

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

/// Arrays for the DEX caches come first, then method slots, then GC roots.
#[derive(Clone, Copy)]
pub(crate) struct Bss {
    pub(crate) size: u32,
    pub(crate) methods: u32,
    pub(crate) roots: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Addresses {
    pub(crate) text: u64,
    pub(crate) dex: Option<u64>,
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
            is_64: facts.is_64 && layout.elf.shape != ElfShape::Fixed,
            flags: facts.elf_flags,
            page_size: layout.elf.page_size as usize,
            base_address: 0,
            soname: Blob::Borrowed(b"base.odex"),
            has_quirks: false,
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

    pub(crate) fn read(parts: &Structure<'a>) -> Result<Self> {
        let (elf, layout) = (&parts.elf, &parts.layout.elf);
        let offset_in = |section: &format::Section<'_>, symbol: &str| {
            Some(elf.symbol(symbol)?.wrapping_sub(section.address) as u32)
        };
        let rel_ro =
            layout.rel_ro.and_then(|(section, symbol)| Some((elf.section(section)?, symbol)));
        let bss = elf.section(".bss").map(|bss| {
            let roots = offset_in(bss, "oatbssroots").unwrap_or(bss.size as u32);
            Bss {
                size: bss.size as u32,
                methods: offset_in(bss, "oatbssmethods").unwrap_or(roots),
                roots,
            }
        });
        let build_id = elf.section(BUILD_ID).and_then(|note| note.data.get(16..)?.try_into().ok());
        let is_computed = |name: &[u8]| {
            let optional = [build_id.map(|_| BUILD_ID), layout.rel_ro.map(|names| names.0)];
            is_always_computed(name)
                || optional.into_iter().flatten().any(|known| known.as_bytes() == name)
        };
        let other = |section: &format::Section<'a>| Section {
            name: section.name.into(),
            kind: section.kind,
            flags: section.flags,
            link: elf
                .sections
                .get((section.link as usize).wrapping_sub(1))
                .map(|linked| linked.name.into()),
            info: section.info,
            alignment: section.alignment,
            entry_size: section.entry_size,
            data: section.data.into(),
            slack: slack_after(parts, section).into(),
        };
        let ends = elf
            .sections
            .iter()
            .filter(|section| !section.data.is_empty())
            .map(|section| section.offset + section.data.len());
        let address = |name: &str| elf.section(name).map(|section| section.address);
        let wrapper = Self {
            is_64: elf.is_64,
            flags: elf.flags,
            page_size: elf.page_size.min(u32::MAX.into()) as usize,
            base_address: elf.base_address,
            soname: elf.soname.into(),
            has_quirks: elf.section(".dynsym").is_some_and(|symbols| symbols.info == 0),
            build_id: build_id.map_or(BuildId::None, BuildId::Stored),
            rel_ro: rel_ro.map(|(section, _)| section.data.into()),
            app_image_offset: rel_ro
                .and_then(|(section, symbol)| offset_in(section, &format!("{symbol}appimage"))),
            bss,
            dex_size: Some(elf.section(".dex").map_or(0, |dex| dex.size as u32)),
            sections: elf
                .sections
                .iter()
                .filter(|section| !is_computed(section.name))
                .map(other)
                .collect(),
            debug_addresses: address(".text").map(|text| Addresses { text, dex: address(".dex") }),
            names_slack: elf
                .section(".shstrtab")
                .map(|names| slack_after(parts, names))
                .unwrap_or_default()
                .into(),
            trailer: parts.file[ends.fold(elf.section_table.end, usize::max)..].into(),
        };
        wrapper.check()?;
        Ok(wrapper)
    }

    /// Refuses values that no layout can be made from.
    pub(crate) fn check(&self) -> Result<()> {
        if !self.page_size.is_power_of_two()
            || !(0x1000..=LARGEST_ALIGNMENT).contains(&(self.page_size as u64))
        {
            bail!("the ELF page size {:#x} is no power of two from 4 to 64 KiB", self.page_size);
        }
        if let Some(section) =
            self.sections.iter().find(|section| section.alignment > LARGEST_ALIGNMENT)
        {
            bail!(
                "the alignment of the ELF section {} is out of range",
                String::from_utf8_lossy(&section.name)
            );
        }
        if self.bss.is_some_and(|bss| bss.methods > bss.roots || bss.roots > bss.size) {
            bail!("the method slots or GC roots of .bss are out of range");
        }
        if self.soname.len() >= format::MAX_NAME_LENGTH || self.soname.contains(&0) {
            bail!("the soname is too long, or has a NUL in it");
        }
        Ok(())
    }

    /// Whether a section holds addresses that a move of the code would outdate.
    pub(crate) fn has_debug_sections(&self) -> bool {
        self.sections.iter().any(|section| debug::holds_addresses(&section.name))
    }
}

/// The bytes between `section` and what follows it, unless alignment explains them.
fn slack_after<'a>(parts: &Structure<'a>, section: &format::Section<'a>) -> &'a [u8] {
    let elf = &parts.elf;
    let mut later = elf.sections.iter().skip_while(|other| !std::ptr::eq(*other, section)).skip(1);
    let next =
        later.find(|next| next.kind != elf::SHT_NOBITS.0).map(|next| (next.offset, next.alignment));
    let (start, alignment) =
        next.unwrap_or((elf.section_table.start, if elf.is_64 { 8 } else { 4 }));
    let end = section.offset.saturating_add(section.data.len());
    let gap = parts
        .file
        .get(end..start)
        .filter(|_| section.kind != elf::SHT_NOBITS.0)
        .unwrap_or_default();
    if (gap.len() as u64) < alignment { &gap[..trimmed_len(gap)] } else { gap }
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
