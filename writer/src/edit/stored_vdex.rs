//! Editing a VDEX that came with the file.

use oattool_dex::Dex;
use oattool_reader::{ClassId, Vdex, VdexOffset};

use super::quickening::Unquickened;
use super::tracked::Tracked;
use crate::blueprint::{Blueprint, DexPlace, Lookup, VdexSource};
use crate::error::{Result, bail};
use crate::vdex::dependencies::Dependencies;
use crate::vdex::parts::{DexFile, Parts, Places};

/// Puts `dex` and its `lookup_table` in the place of DEX `index`, of which nothing stays. The other
/// DEX files are unquickened; it gives the indexes of those that this changed.
pub(super) fn replace_dex(
    blueprint: &mut Tracked<'_>,
    index: usize,
    dex: &Dex<'_>,
    lookup_table: &[u8],
) -> Result<Vec<usize>> {
    let VdexSource::Stored { bytes, .. } = &blueprint.vdex else {
        bail!(MissingCompanion, "replacing a DEX needs the VDEX, which is not at hand");
    };
    let vdex = Vdex::parse(bytes)?;
    refuse_containers(&vdex)?;
    let unquickened = Unquickened::of(&vdex, Some(index))?;
    let mut parts = Parts::of(&vdex)?;
    let mut changed = unquickened.put_into(&mut parts);
    changed.retain(|&other| other != index);

    if let Some(file) = parts.dex_files.get_mut(index) {
        *file = DexFile::new(dex.bytes());
    }
    if let Some(dependencies) = parts.dependencies.get_mut(index) {
        *dependencies = Dependencies::unverified(parts.layout, dex);
    }
    if let Some(table) = parts.lookup_tables.get_mut(index) {
        *table = lookup_table;
    }
    let rebuilt = Rebuilt::of(parts)?;
    let new_checksums = unquickened.new_location_checksums(&vdex);

    let blueprint = blueprint.edit();
    for (record, checksum) in blueprint.records.iter_mut().zip(new_checksums) {
        record.checksum = checksum.unwrap_or(record.checksum);
    }
    if let Some(table) = rebuilt.places.lookup_tables.get(index) {
        blueprint.records[index].lookup = table.map_or(Lookup::None, Lookup::InVdex);
    }
    rebuilt.put_into(blueprint);
    Ok(changed)
}

pub(super) fn refuse_containers(vdex: &Vdex<'_>) -> Result<()> {
    for position in 0..vdex.dex_count() {
        if vdex.dex(position)?.is_some_and(|dex| dex.is_container_member()) {
            bail!(
                Unsupported,
                "DEX {position} is part of a container (DEX 041), which cannot be taken apart"
            );
        }
    }
    Ok(())
}

/// Makes a stored VDEX say that `class` is not verified. Tells whether it said otherwise before.
pub(super) fn forget_verification(blueprint: &mut Tracked<'_>, class: ClassId) -> Result<bool> {
    let VdexSource::Stored { bytes, .. } = &blueprint.vdex else { return Ok(false) };
    let mut parts = Parts::of(&Vdex::parse(bytes)?)?;
    let results = parts.dependencies.get_mut(class.dex() as usize);
    if !results.is_some_and(|results| results.forget(class.class())) {
        return Ok(false);
    }
    Rebuilt::of(parts)?.put_into(blueprint.edit());
    Ok(true)
}

/// A VDEX that was laid out anew, and no longer borrows from the old one.
pub(super) struct Rebuilt {
    pub(super) bytes: Vec<u8>,
    pub(super) places: Places,
}

impl Rebuilt {
    pub(super) fn of(parts: Parts<'_>) -> Result<Self> {
        let (contents, places) = parts.emit()?;
        Ok(Self { bytes: contents.to_vec(), places })
    }

    /// Also gives the records the new places of what they have in it.
    pub(super) fn put_into(self, blueprint: &mut Blueprint<'_>) {
        for (record, &place) in blueprint.records.iter_mut().zip(&self.places.dex_files) {
            if let DexPlace::InVdex(offset) = &mut record.dex {
                *offset = place;
            }
        }
        for (record, place) in blueprint.records.iter_mut().zip(&self.places.lookup_tables) {
            if let Lookup::InVdex(_) = record.lookup {
                record.lookup = place.map_or(Lookup::None, Lookup::InVdex);
            }
        }
        let old_size = match &blueprint.vdex {
            VdexSource::Stored { bytes, .. } if blueprint.layout.elf.has_dex_section => {
                Some(bytes.len() as _)
            }
            _ => None,
        };
        let old_room = blueprint.wrapper.dex_size.or(old_size);
        blueprint.vdex = VdexSource::Stored { bytes: self.bytes.into(), is_rebuilt: true };
        // A boot file cannot grow. ART maps a VDEX elsewhere if the room that it has for it is too small.
        blueprint.wrapper.dex_size = old_room.filter(|_| blueprint.boot.is_some());
    }
}

/// Overwrites the table at `offset` in the stored VDEX with one of the same size.
pub(super) fn overwrite_lookup_table(
    blueprint: &mut Tracked<'_>,
    offset: VdexOffset,
    table: &[u8],
) -> Result<()> {
    let VdexSource::Stored { bytes, .. } = &blueprint.vdex else {
        bail!(MissingCompanion, "the type lookup table is in the VDEX, which is not at hand");
    };
    let range = offset.get()..(offset + table.len()).get();
    let Some(old) = bytes.get(range.clone()) else {
        bail!(Damaged, "the offset of a type lookup table is out of range");
    };
    if old != table
        && let VdexSource::Stored { bytes, is_rebuilt } = &mut blueprint.edit().vdex
    {
        bytes.to_mut()[range].copy_from_slice(table);
        *is_rebuilt = true;
    }
    Ok(())
}
