//! The OAT header and its key-value store. Follows `OatHeader` in ART's `runtime/oat.h`.

use std::ops::Range;

use super::pieces::Pieces;
use crate::base::cursor::OatData;
use crate::base::error::bail;
use crate::base::{OatOffset, Result};
use crate::code::tables::CodeSpace;
use crate::container::elf::Elf;
use crate::format::Isa;
use crate::format::layout::{HeaderField, Layout, Part};
use crate::format::store::{self, Pair};

const STRUCTURE: &str = "OAT header";
/// ART's number for plain ARM, which the runtime takes for Thumb-2.
const PLAIN_ARM: u32 = 1;

/// A word of the header; 0 if this version lacks it.
pub(super) fn field(data: OatData<'_>, layout: &Layout, field: HeaderField) -> Result<u32> {
    match layout.field_offset(field) {
        Some(at) => data.cursor(at, STRUCTURE).u32(),
        None => Ok(0),
    }
}

/// Finds the code and its instruction set. The maps are not known yet.
pub(super) fn read_space<'a>(
    data: OatData<'a>,
    elf: &Elf<'a>,
    layout: &'static Layout,
) -> Result<CodeSpace<'a>> {
    let text = find_text(data, elf, layout)?;
    // The section's name changed between two versions that differ in nothing else.
    let own_rel_ro = layout.elf.rel_ro.map(|(name, _)| name.as_bytes());
    for section in &elf.sections {
        if section.name.ends_with(b"img.rel.ro") && Some(section.name) != own_rel_ro {
            bail!(Damaged, "the ELF wrapper has another version's rel.ro section");
        }
    }
    Ok(CodeSpace { layout, isa: read_isa(data, layout)?, data, text, maps: Range::default() })
}

fn find_text(data: OatData<'_>, elf: &Elf<'_>, layout: &Layout) -> Result<Range<OatOffset>> {
    let start = OatOffset::of_word(field(data, layout, HeaderField::ExecutableOffset)?);
    let Some(section) = elf.section(".text") else {
        bail!(Damaged, "the ELF wrapper has no .text section");
    };
    let text = start..start + section.data.len();
    if data.file_offset(start) != section.offset || text.end > data.end() {
        let at = layout.field_offset(HeaderField::ExecutableOffset).unwrap_or_default();
        let problem = format_args!("the executable offset {start} does not lead to .text");
        return Err(data.error(STRUCTURE, at, problem));
    }
    Ok(text)
}

fn read_isa(data: OatData<'_>, layout: &Layout) -> Result<Isa> {
    let value = field(data, layout, HeaderField::Isa)?;
    match layout.isas.iter().find(|&&(known, _)| known == value) {
        Some(&(_, isa)) => Ok(isa),
        None if value == PLAIN_ARM => Ok(Isa::Arm),
        None => {
            let at = layout.field_offset(HeaderField::Isa).unwrap_or_default();
            Err(data.error(STRUCTURE, at, format_args!("unknown instruction set {value}")))
        }
    }
}

/// The keys with their values, and where they end.
pub(super) fn read_store<'a>(
    space: &CodeSpace<'a>,
    pieces: &mut Pieces<'a>,
) -> Result<(Vec<Pair<'a>>, OatOffset)> {
    let (layout, rodata) = (space.layout, space.rodata());
    let header = OatOffset::new(0)..OatOffset::new(layout.header_size());
    rodata.take(header.start, layout.header_size(), STRUCTURE)?;
    let size = field(rodata, layout, HeaderField::StoreSize)? as usize;
    let store = header.end..header.end + size;
    let bytes = rodata.take(store.start, size, "key-value store")?;
    let pairs = store::pairs(layout, bytes, rodata.file_offset(store.start))?;
    pieces.note(Part::Header, 0, header);
    pieces.note(Part::Store, 0, store.clone());
    Ok((pairs, store.end))
}
