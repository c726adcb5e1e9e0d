//! How the ELF wrapper differs.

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

impl ElfShape {
    /// Whether the file is always ELF32, with exactly five program headers.
    pub fn is_fixed(self) -> bool {
        matches!(self, Self::FirstFixed | Self::Fixed)
    }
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
