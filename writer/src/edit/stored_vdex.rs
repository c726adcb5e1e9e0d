//! Rebuilding a stored VDEX around one new DEX or lookup table.

use oattool_dex::Dex;
use oattool_reader::internal::{unquickened_shared_data, vdex_structure};
use oattool_reader::{MethodId, Vdex, VdexOffset};

use super::tracked::Tracked;
use crate::blueprint::{Blueprint, DexPlace, Lookup, VdexSource};
use crate::error::{Result, bail};
use crate::vdex::dependencies::Dependencies;
use crate::vdex::parts::{DexFile, Parts, Places};
use crate::vdex::quickening::{self, Quickening};

/// Puts `dex` and its `lookup_table` in the place of DEX `index`, of which nothing stays. Call it
/// while the record still has its old classes.
pub(super) fn replace_dex(
    blueprint: &mut Tracked<'_>,
    index: usize,
    dex: &Dex<'_>,
    lookup_table: &[u8],
) -> Result<()> {
    let VdexSource::Stored { bytes, .. } = &blueprint.vdex else {
        bail!(MissingCompanion, "replacing a DEX needs the VDEX, which is not at hand");
    };
    let vdex = Vdex::parse(bytes)?;
    for position in 0..vdex.dex_count() {
        if vdex.dex(position)?.is_some_and(|dex| dex.is_container_member()) {
            bail!(
                Unsupported,
                "DEX {position} is part of a container (DEX 041), which cannot be taken apart"
            );
        }
    }
    let class_counts: Vec<usize> =
        blueprint.records.iter().map(|record| record.classes.len()).collect();
    let mut parts = Parts::split(&vdex, &class_counts)?;

    // The checksum of a CompactDex covers the others' code too, as it was before quickening. The
    // old DEX's tables go, so that code has to be put back now.
    let unquickened = unquickened_shared_data(&vdex)?;
    let quickening = if let Some(data) = &unquickened {
        parts.shared_data = data;
        for file in &mut parts.dex_files {
            file.quickening_table = 0;
        }
        Quickening::default()
    } else {
        quickening::without(&vdex, index, dex)?
    };
    parts.quickening = quickening.section.into();
    if let Some(file) = parts.dex_files.get_mut(index) {
        *file = DexFile { quickening_table: quickening.new_table, ..DexFile::new(dex.bytes()) };
    }
    if let Some(dependencies) = parts.dependencies.get_mut(index) {
        let is_verified = vec![false; dex.class_count() as usize];
        *dependencies = Dependencies::none(parts.layout, Some(*dex), &is_verified);
    }
    if let Some(table) = parts.lookup_tables.get_mut(index) {
        *table = lookup_table;
    }
    let (contents, places) = parts.emit()?;
    let rebuilt = contents.to_vec();
    let quickening_start = vdex_structure(&Vdex::parse(&rebuilt)?).quickening.start;

    let blueprint = blueprint.edit();
    point_records_at(blueprint, &places, index);
    point_empty_methods_at(blueprint, &quickening.methods, quickening_start);
    blueprint.vdex = VdexSource::Stored { bytes: rebuilt.into(), is_rebuilt: true };
    blueprint.wrapper.dex_size = None;
    Ok(())
}

/// Gives the records the new places of what they have in the VDEX.
fn point_records_at(blueprint: &mut Blueprint<'_>, places: &Places, replaced: usize) {
    for (index, record) in blueprint.records.iter_mut().enumerate() {
        if let (DexPlace::InVdex(old), Some(&new)) = (&mut record.dex, places.dex_files.get(index))
        {
            *old = new;
        }
        let needs_table = index == replaced || matches!(record.lookup, Lookup::InVdex(_));
        if let Some(table) = places.lookup_tables.get(index).filter(|_| needs_table) {
            record.lookup = table.map_or(Lookup::None, Lookup::InVdex);
        }
    }
}

/// In Android 8.0 the header of a method that was only quickened holds the VDEX offset of its pairs.
fn point_empty_methods_at(
    blueprint: &mut Blueprint<'_>,
    methods: &[(MethodId, usize)],
    section_start: VdexOffset,
) {
    for &(id, offset) in methods {
        if let Some(target) = blueprint.target_of(id)
            && !blueprint.text.has_native_code(target)
        {
            let field = blueprint.text.code_start(target) - blueprint.layout.method.header_size();
            let value = (section_start + offset).get() as u32;
            blueprint.text.stored.to_mut()[field..field + 4].copy_from_slice(&value.to_le_bytes());
        }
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
