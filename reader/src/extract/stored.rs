//! Each DEX as a file stores it, with the tables that undo its quickening.

use oattool_dex::Dex;
use oattool_dex::internal::{Quickening, Restorer, StoredDex};

use crate::base::Result;
use crate::format::layout::{QuickeningForm, Table};
use crate::oat::Oat;
use crate::vdex::Vdex;

/// The shared data of `vdex` as it was before quickening, if it holds only CompactDex files that
/// are quickened.
pub fn unquickened_shared_data(vdex: &Vdex<'_>) -> Result<Option<Vec<u8>>> {
    let is_compact =
        |index: usize| vdex.dex(index).is_ok_and(|dex| dex.is_some_and(|dex| dex.is_compact()));
    if vdex.0.quickening.is_empty() || !(0..vdex.dex_count()).all(is_compact) {
        return Ok(None);
    }
    let restorer = Restorer::new(in_vdex(vdex, false).into_iter().collect::<Result<_>>()?)?;
    let stored = vdex.0.slice(&vdex.0.shared_data);
    let restored = restorer.unquickened_shared_data()?;
    Ok(restored.and_then(|start| Some([start, stored.get(start.len()..)?].concat())))
}

pub(super) fn in_oat<'a>(oat: &Oat<'a>) -> Vec<Result<StoredDex<'a>>> {
    if oat.needs_vdex() {
        return Vec::new();
    }
    // Android 7 gives a method that was only quickened a header without code, and keeps its table
    // as the vmap table. Earlier releases have no such methods, and no tables.
    let rodata = oat.0.data().up_to(oat.0.space.maps.end);
    let mut maps = vec![Vec::new(); oat.records().len()];
    for (id, entry) in oat.entries() {
        // A method whose header is damaged stays quickened, and is counted as such.
        let empty = oat.code(&entry).ok().filter(|code| code.size() == 0);
        if let Some(table) =
            empty.and_then(|code| rodata.get(code.tables.find(Table::Vmap)?..rodata.end()))
        {
            maps[id.class().dex() as usize].push((id.class().class(), id.position(), table));
        }
    }
    let stored = |(index, maps): (usize, Vec<_>)| {
        let checksum = oat.records()[index].checksum();
        let dex = oat.dex(index, None).transpose()?;
        Some(dex.map(|dex| StoredDex::new(dex, checksum, Quickening::method_maps(maps))))
    };
    maps.into_iter().enumerate().map_while(stored).collect()
}

pub(super) fn in_vdex<'a>(vdex: &Vdex<'a>, had_profile: bool) -> Vec<Result<StoredDex<'a>>> {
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
    let stored = |(dex, checksum): (Result<Dex<'a>>, u32)| {
        let quickening = tables.next().unwrap_or_default();
        Ok(StoredDex::new(dex?, checksum, quickening)
            .hidden_api_in_flags(parts.layout.hidden_api_in_flags)
            .may_be_reordered(parts.layout.reorders_under_old_checksum, had_profile))
    };
    files.into_iter().zip(vdex.checksums()).map(stored).collect()
}
