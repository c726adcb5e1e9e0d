//! Changing the bytes of stored DEX files: bringing them into the VDEX, unquickening them there, and
//! overwriting one method.

use oattool_dex::Dex;
use oattool_dex::internal::{
    Constant, Overwrite, expected_checksum, mark_as_edited, update_checksum,
};
use oattool_reader::internal::layout::QuickeningForm;
use oattool_reader::internal::vdex_structure;
use oattool_reader::{MethodId, Vdex, VdexOffset};

use super::quickening::Unquickened;
use super::stored_vdex::{Rebuilt, refuse_containers};
use super::tracked::Tracked;
use crate::blueprint::{Blueprint, DexPlace, VdexSource, lossy};
use crate::error::{Result, bail};
use crate::vdex::parts::{DexFile, Parts};

/// Copies the DEX files that are only in the APK into the VDEX. Tells whether there were any.
pub(super) fn store_all(blueprint: &mut Tracked<'_>) -> Result<bool> {
    if !blueprint.records.iter().any(|record| matches!(record.dex, DexPlace::InArchive)) {
        return Ok(false);
    }
    let mut dex_files = Vec::new();
    for (index, record) in blueprint.records.iter().enumerate() {
        match blueprint.dex(index) {
            None => bail!(
                MissingCompanion,
                "DEX {index} is in {}, which is not at hand",
                lossy(&record.location)
            ),
            Some(dex) if dex.is_container_member() => {
                bail!(
                    Unsupported,
                    "DEX {index} is part of a container (DEX 041), which cannot be taken apart"
                )
            }
            Some(dex) => dex_files.push(dex.bytes()),
        }
    }
    if matches!(blueprint.vdex, VdexSource::New) {
        let copies: Vec<Vec<u8>> = dex_files.into_iter().map(<[u8]>::to_vec).collect();
        for (record, dex) in blueprint.edit().records.iter_mut().zip(copies) {
            record.dex = DexPlace::Held(dex.into());
        }
        return Ok(true);
    }
    let mut parts = Parts::of(&stored_vdex(blueprint)?)?;
    parts.dex_files = dex_files.into_iter().map(DexFile::new).collect();
    let rebuilt = Rebuilt::of(parts)?;
    let blueprint = blueprint.edit();
    // `put_into` gives them their places.
    blueprint
        .records
        .iter_mut()
        .for_each(|record| record.dex = DexPlace::InVdex(VdexOffset::new(0)));
    rebuilt.put_into(blueprint);
    Ok(true)
}

/// Undoes all quickening in a stored VDEX, and drops its tables: they are used by position, so ART
/// would abort on one that a new body has no use for. Gives the indexes of the DEX files that change.
pub(super) fn unquicken_vdex(blueprint: &mut Tracked<'_>) -> Result<Vec<usize>> {
    let VdexSource::Stored { .. } = blueprint.vdex else { return Ok(Vec::new()) };
    let vdex = stored_vdex(blueprint)?;
    let structure = vdex_structure(&vdex);
    if structure.layout.quickening == QuickeningForm::None || structure.quickening.is_empty() {
        return Ok(Vec::new());
    }
    let (unquickened, mut parts) = (Unquickened::of(&vdex, None)?, Parts::of(&vdex)?);
    let changed = unquickened.put_into(&mut parts);
    Rebuilt::of(parts)?.put_into(blueprint.edit());
    drop_quickened_entries(blueprint.edit());
    Ok(changed)
}

/// In Android 7 and 8, a method that was only quickened has an entry without code, which leads to its
/// table. Nothing is quickened any more.
pub(super) fn drop_quickened_entries(blueprint: &mut Blueprint<'_>) {
    let text = &blueprint.text;
    for class in blueprint.records.iter_mut().flat_map(|record| &mut record.classes) {
        class
            .entries
            .retain(|entry| entry.target.is_none_or(|target| text.has_native_code(target)));
    }
}

/// Makes the stored bytecode of `method` return `constant`. Gives the old and the new offset of its
/// code item, if that had to move.
pub(super) fn overwrite(
    blueprint: &mut Tracked<'_>,
    method: MethodId,
    constant: Constant,
) -> Result<Option<(u32, u32)>> {
    let (index, place) =
        (method.class().dex() as usize, (method.class().class(), method.position()));
    let moved = match &blueprint.records[index].dex {
        DexPlace::Held(bytes) => {
            let (dex, moved) = overwritten(&Dex::parse(bytes)?, place, constant)?;
            blueprint.edit().records[index].dex = DexPlace::Held(dex.into());
            moved
        }
        _ => overwrite_in_vdex(blueprint, index, place, constant)?,
    };
    if let Some(signature) = blueprint.stored_dex(index).map(|dex| dex.signature()) {
        blueprint.edit().records[index].signature = signature;
    }
    Ok(moved)
}

type Moved = Option<(u32, u32)>;

/// A copy of a standard DEX, with the new body.
fn overwritten(dex: &Dex<'_>, place: (u32, u32), constant: Constant) -> Result<(Vec<u8>, Moved)> {
    let plan = Overwrite::plan(dex, place, constant, dex.bytes().len())?;
    let mut bytes = [dex.bytes(), &plan.appended].concat();
    put_all(&mut bytes, &plan.in_tables)?;
    put_all(&mut bytes, &plan.in_data)?;
    mark_as_edited(&mut bytes);
    update_checksum(&mut bytes, 0)?;
    Ok((bytes, plan.moved))
}

fn overwrite_in_vdex(
    blueprint: &mut Tracked<'_>,
    index: usize,
    place: (u32, u32),
    constant: Constant,
) -> Result<Moved> {
    let vdex = stored_vdex(blueprint)?;
    refuse_containers(&vdex)?;
    let mut parts = Parts::of(&vdex)?;
    let Some(dex) = vdex.dex(index)? else { bail!(NotFound, "DEX {index} is not in the VDEX") };
    let Some(data_start) = parts.dex_files[index].data_start else {
        let (bytes, moved) = overwritten(&dex, place, constant)?;
        parts.dex_files[index].bytes = &bytes;
        Rebuilt::of(parts)?.put_into(blueprint.edit());
        return Ok(moved);
    };

    // The checksum of a CompactDex covers the shared data, so the others need a new one too. One that
    // is damaged keeps its own.
    let is_sound = |other: &usize| {
        vdex.dex(*other)
            .is_ok_and(|it| it.is_some_and(|it| expected_checksum(&it) == it.checksum()))
    };
    let sound: Vec<usize> = (0..vdex.dex_count()).filter(is_sound).collect();
    let plan =
        Overwrite::plan(&dex, place, constant, parts.shared_data.len().saturating_sub(data_start))?;
    let (mut tables, mut data) =
        (dex.bytes().to_vec(), [parts.shared_data, &plan.appended].concat());
    put_all(&mut tables, &plan.in_tables)?;
    put_all(data.get_mut(data_start..).unwrap_or_default(), &plan.in_data)?;
    mark_as_edited(&mut tables);
    (parts.dex_files[index].bytes, parts.shared_data) = (&tables, &data);
    let mut rebuilt = Rebuilt::of(parts)?;
    for other in sound {
        update_checksum(&mut rebuilt.bytes, rebuilt.places.dex_files[other].get())?;
    }
    rebuilt.put_into(blueprint.edit());
    Ok(plan.moved)
}

fn put_all(bytes: &mut [u8], changes: &[(usize, Vec<u8>)]) -> Result<()> {
    for (offset, new) in changes {
        let Some(old) = bytes.get_mut(*offset..offset + new.len()) else {
            bail!(Damaged, "the method lies outside its DEX");
        };
        old.copy_from_slice(new);
    }
    Ok(())
}

fn stored_vdex<'b>(blueprint: &'b Blueprint<'_>) -> Result<Vdex<'b>> {
    match &blueprint.vdex {
        VdexSource::Stored { bytes, .. } => Ok(Vdex::parse(bytes)?),
        _ => bail!(MissingCompanion, "the DEX belongs in the VDEX, which is not at hand"),
    }
}
