//! Each DEX as a file stores it, with the tables that undo its quickening.

use oattool_dex::Dex;
use oattool_dex::internal::{Quickening, Restorer, StoredDex};

use crate::base::Result;
use crate::format::layout::{QuickeningForm, Table};
use crate::oat::Oat;
use crate::vdex::Vdex;

/// One DEX of a file.
pub(super) struct Held<'a> {
    pub(super) dex: Dex<'a>,
    pub(super) location_checksum: Option<u32>,
    /// The same, with all that restoring it takes.
    pub(super) stored: StoredDex<'a>,
}

impl<'a> Held<'a> {
    pub(super) fn new(dex: Dex<'a>, location_checksum: u32, quickening: Quickening<'a>) -> Self {
        let stored = StoredDex::new(dex, location_checksum, quickening);
        Self { dex, location_checksum: Some(location_checksum), stored }
    }
}

/// What undoes the quickening of the DEX files in `oat` itself.
pub fn restorer_of_oat<'a>(oat: &Oat<'a>) -> Result<Restorer<'a>> {
    restorer_of(in_oat(oat))
}

/// The same for those in `vdex`.
pub fn restorer_of_vdex<'a>(vdex: &Vdex<'a>) -> Result<Restorer<'a>> {
    restorer_of(in_vdex(vdex, false))
}

fn restorer_of(files: Vec<Result<Held<'_>>>) -> Result<Restorer<'_>> {
    let files = files.into_iter().map(|file| Ok(file?.stored));
    Ok(Restorer::new(files.collect::<Result<_>>()?)?)
}

/// The shared data of `vdex` as it was before quickening, if it holds only CompactDex files that
/// are quickened.
pub fn unquickened_shared_data(vdex: &Vdex<'_>) -> Result<Option<Vec<u8>>> {
    let is_compact =
        |index: usize| vdex.dex(index).is_ok_and(|dex| dex.is_some_and(|dex| dex.is_compact()));
    if vdex.0.quickening.is_empty() || !(0..vdex.dex_count()).all(is_compact) {
        return Ok(None);
    }
    let restorer = restorer_of_vdex(vdex)?;
    let stored = vdex.0.slice(&vdex.0.shared_data);
    let restored = restorer.unquickened_shared_data()?;
    Ok(restored.and_then(|start| Some([start, stored.get(start.len()..)?].concat())))
}

pub(super) fn in_oat<'a>(oat: &Oat<'a>) -> Vec<Result<Held<'a>>> {
    if oat.needs_vdex() {
        return Vec::new();
    }
    let maps = method_maps(oat);
    let mut files = Vec::new();
    for (index, (record, maps)) in oat.records().iter().zip(maps).enumerate() {
        let Some(dex) = oat.dex(index, None).transpose() else { break };
        files.push(dex.map(|dex| Held::new(dex, record.checksum(), Quickening::method_maps(maps))));
    }
    files
}

/// For each DEX, the class, position and quickening table of each method that has one.
fn method_maps<'a>(oat: &Oat<'a>) -> Vec<Vec<(u32, u32, &'a [u8])>> {
    let mut maps = vec![Vec::new(); oat.records().len()];
    if !oat.0.layout().has_quickening_in_maps {
        return maps;
    }
    let rodata = oat.0.data().up_to(oat.0.space.maps.end);
    for (id, code) in oat.0.codes() {
        // A method whose header is damaged stays quickened, and is counted as such.
        let empty = code.ok().filter(|code| code.size() == 0);
        // The table takes the place of the vmap table.
        let start = empty.and_then(|code| code.tables.find(Table::Vmap));
        if let Some(table) = start.and_then(|start| rodata.get(start..rodata.end())) {
            maps[id.class().dex() as usize].push((id.class().class(), id.position(), table));
        }
    }
    maps
}

pub(super) fn in_vdex<'a>(vdex: &Vdex<'a>, had_profile: bool) -> Vec<Result<Held<'a>>> {
    let parts = &vdex.0;
    let files: Vec<Result<Dex<'a>>> =
        (0..vdex.dex_count()).map_while(|index| vdex.dex(index).transpose()).collect();
    let section = parts.slice(&parts.quickening);
    let tables = match parts.layout.quickening {
        QuickeningForm::None => Vec::new(),
        QuickeningForm::PerMethod => {
            // Where the tables of a DEX start depends on all before it.
            let readable: Vec<_> = files.iter().map_while(|file| file.clone().ok()).collect();
            Quickening::in_class_order(section, &readable)
        }
        QuickeningForm::ByCodeItem => (0..files.len())
            .map(|index| Quickening::by_code_offset(section, index, files.len()))
            .collect(),
        QuickeningForm::ByMethodId => (parts.dex_files.iter())
            .map(|dex| parts.quickening_word(dex))
            .map(|list_offset| Quickening::by_method_id(section, list_offset))
            .collect(),
    };
    let mut tables = tables.into_iter();
    let mut held = Vec::new();
    for (dex, checksum) in files.into_iter().zip(vdex.checksums()) {
        let quickening = tables.next().unwrap_or_default();
        held.push(dex.map(|dex| {
            let plain = Held::new(dex, checksum, quickening);
            let stored = (plain.stored)
                .hidden_api_in_flags(parts.layout.hidden_api_in_flags)
                .may_be_reordered(parts.layout.reorders_under_old_checksum, had_profile);
            Held { stored, ..plain }
        }));
    }
    held
}
