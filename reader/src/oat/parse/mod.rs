//! From the bytes of a file to its [`Structure`], by one row of the table of versions.
//!
//! Follows `OatFileBase::Setup` in ART's `runtime/oat_file.cc`. Each step notes the pieces of .rodata
//! that it reads, so that in the end none may overlap, and what is left between them is the maps.

mod classes;
mod header;
mod pieces;
mod records;

use super::structure::Structure;
use crate::base::cursor::OatData;
use crate::base::{FileOffset, Result};
use crate::container::elf::Elf;
use crate::format::layout::Layout;
use pieces::Pieces;

/// Reads `file`, whose `oatdata` is at `base`, as `layout` describes it.
pub(super) fn read<'a>(
    file: &'a [u8],
    elf: &Elf<'a>,
    base: FileOffset,
    version: u16,
    layout: &'static Layout,
) -> Result<Structure<'a>> {
    let mut space = header::read_space(OatData::new(file, base), elf, layout)?;
    let mut pieces = Pieces::new(space.rodata());
    let (pairs, store_end) = header::read_store(&space, &mut pieces)?;
    let records = records::read(&space, store_end, &mut pieces)?;
    let bcp_mappings = records::read_bcp_mappings(&space, records.len(), &mut pieces)?;
    let classes_end = classes::check(&space, &records, &mut pieces)?;
    let pieces = pieces.into_sorted()?;
    space.maps = pieces::room_for_maps(&pieces, layout, space.text.start);
    let elf = elf.clone();
    Ok(Structure { file, elf, space, version, pairs, records, bcp_mappings, classes_end, pieces })
}
