//! What a spec means where it is silent. Loading fills these in, and unpacking leaves them out, so
//! they can never change within a format.

use oattool_reader::internal::layout::{Layout, Part};
use oattool_reader::internal::vdex_structure;
use oattool_reader::{Isa, Vdex};

use crate::blueprint::wrapper::Wrapper;
use crate::blueprint::{DexPlace, Lookup, Record};
use crate::error::Result;

/// The layouts whose specs have 4 KiB pages by default, although other new files get 16 KiB.
const SMALL_PAGES: [u16; 2] = [239, 241];

/// The wrapper of a spec without an `[elf]` table.
pub(super) fn wrapper(layout: &Layout, isa: Isa) -> Wrapper<'static> {
    let mut wrapper = Wrapper::new(layout, isa);
    if SMALL_PAGES.contains(&layout.version) {
        wrapper.page_size = 0x1000;
    }
    wrapper
}

/// What record `index` has by default if the spec names no DEX file: as much as `vdex` tells.
pub(super) fn record_from_vdex<'a>(
    layout: &Layout,
    index: usize,
    location: &[u8],
    vdex: Option<&Vdex<'_>>,
) -> Result<Record<'a>> {
    let mut record = Record::empty(layout, location.to_vec().into());
    let Some(vdex) = vdex else { return Ok(record) };
    let stored = vdex_structure(vdex);
    record.checksum = vdex.checksums().nth(index).unwrap_or_default();
    if let Some(range) = stored.dex_files.get(index) {
        record.dex = DexPlace::InVdex(range.start);
    }
    if let Some(table) = stored.lookup_table_ranges()?.get(index).filter(|table| !table.is_empty())
    {
        record.lookup = Lookup::InVdex(table.start);
    }
    if let Some(dex) = vdex.dex(index)? {
        (record.magic, record.signature) = (dex.magic(), dex.signature());
        if layout.has(Part::LookupTable) {
            record.lookup = Lookup::build(layout, &dex)?;
        }
    }
    Ok(record)
}
