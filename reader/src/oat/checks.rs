//! Checks of a whole file: its method headers, its symbols, and its agreement with VDEX and DEX.

use oattool_dex::Dex;

use super::structure::Structure;
use crate::base::error::bail;
use crate::base::{OatOffset, Result};
use crate::format::lookup;
use crate::tables::record::Stored;
use crate::tables::{Class, ClassId, ClassKind, Record};
use crate::vdex::Vdex;

pub(super) fn methods(parts: &Structure<'_>) -> Result<()> {
    for (id, code) in parts.codes() {
        if let Err(error) = code.and_then(|code| code.frame()) {
            return Err(error.within(format_args!("method {id}")));
        }
    }
    Ok(())
}

pub(super) fn symbols(parts: &Structure<'_>) -> Result<()> {
    let last_word = parts.space.text.end.back(4).unwrap_or_default();
    for (name, offset) in [("oatdata", OatOffset::new(0)), ("oatlastword", last_word)] {
        let expected = parts.address_of(offset);
        // In 32 bits, as Android 6 computes the last word of an empty .text so.
        if parts.elf.symbol(name).map(|address| address as u32) != Some(expected.get() as u32) {
            bail!(Damaged, "the ELF symbol {name} is missing, or is not at {expected}");
        }
    }
    Ok(())
}

pub(super) fn vdex(parts: &Structure<'_>, vdex: &Vdex<'_>) -> Result<()> {
    match why_other_vdex(parts, vdex) {
        Some(reason) => bail!(Mismatch, "the VDEX does not belong to the OAT file: {reason}"),
        None => Ok(()),
    }
}

fn why_other_vdex(parts: &Structure<'_>, vdex: &Vdex<'_>) -> Option<String> {
    if parts.layout().vdex.map(|layout| layout.version) != Some(vdex.version()) {
        return Some(format!(
            "VDEX {:03} does not go with OAT {:03}",
            vdex.version(),
            parts.version
        ));
    }
    if vdex.dex_count() != parts.records.len() {
        return Some(format!("it has {} DEX files, not {}", vdex.dex_count(), parts.records.len()));
    }
    for (index, (record, checksum)) in parts.raw_records().zip(vdex.checksums()).enumerate() {
        if record.checksum != checksum {
            return Some(format!(
                "DEX {index} has checksum {checksum:08x}, not {:08x}",
                record.checksum
            ));
        }
        if let Stored::InVdex(offset) = record.dex
            && vdex.dex_offset(index) != Some(offset.get())
        {
            return Some(format!("DEX {index} is not where the record says"));
        }
    }
    None
}

/// `vdex` must have been checked.
pub(super) fn dex(
    parts: &Structure<'_>,
    index: usize,
    dex: &Dex<'_>,
    vdex: Option<&Vdex<'_>>,
) -> Result<()> {
    match why_other_dex(parts, index, dex, vdex)? {
        Some(reason) => bail!(Mismatch, "DEX {index} does not fit the OAT file: {reason}"),
        None => Ok(()),
    }
}

fn why_other_dex(
    parts: &Structure<'_>,
    index: usize,
    dex: &Dex<'_>,
    vdex: Option<&Vdex<'_>>,
) -> Result<Option<String>> {
    let Some(record) = parts.records.get(index) else {
        return Ok(Some("it has no record".to_owned()));
    };
    if dex.class_count() != record.class_count() {
        return Ok(Some(format!(
            "it has {} classes, not {}",
            dex.class_count(),
            record.class_count()
        )));
    }
    for position in 0..record.class_count() {
        let id = ClassId::new(index as u32, position);
        if let Some(class) = parts.class(id)
            && (class.kind() != ClassKind::NoneCompiled || class.method_count().is_some())
        {
            let count = dex.class(position)?.method_count()?;
            if !can_have_methods(&class, count) {
                return Ok(Some(format!("class {id} has {count} methods there")));
            }
        }
    }
    let fits = fits_lookup_table(parts, record, dex, vdex)?;
    Ok((!fits).then(|| "the type lookup table is not the one for its classes".to_owned()))
}

/// A class that does not state its number of methods still has a bitmap of the right size.
fn can_have_methods(class: &Class<'_>, count: u32) -> bool {
    let has_right_size = match class.method_count() {
        Some(stated) => stated == count,
        None => class.bitmap().len() == count.div_ceil(32) as usize * 4,
    };
    has_right_size && class.entries().all(|entry| entry.position() < count)
}

fn fits_lookup_table(
    parts: &Structure<'_>,
    record: &Record<'_>,
    dex: &Dex<'_>,
    vdex: Option<&Vdex<'_>>,
) -> Result<bool> {
    let form = parts.layout().lookup_form;
    let stored = match (record.0.lookup_table, vdex) {
        (Stored::InOat(_, table), _) => table,
        (Stored::InVdex(offset), Some(vdex)) => {
            vdex.bytes().get(offset.get()..).unwrap_or_default()
        }
        _ => return Ok(true),
    };
    // The table holds offsets into the DEX in the VDEX. Without that, `dex` is the APK's, which need
    // not be laid out alike.
    if matches!(record.0.dex, Stored::InVdex(_)) && vdex.is_none() {
        return lookup::has_same_classes(form, stored, dex);
    }
    Ok(stored.starts_with(&lookup::build_table(form, dex)?))
}
