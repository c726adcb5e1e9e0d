//! The VDEX that goes with a blueprint: an existing one with the records' checksums, or a new one.

use oattool_reader::Vdex;
use oattool_reader::internal::layout::VdexLayout;
use oattool_reader::internal::vdex_structure;

use super::dependencies::Dependencies;
use super::parts::{DexFile, Parts, Places};
use crate::blueprint::{Blueprint, DexPlace, VdexSource};
use crate::contents::{Contents, Put};
use crate::error::{Result, bail};

/// A VDEX that is ready to be written, with what its OAT file needs to know of it.
#[derive(Default)]
pub(crate) struct Emitted<'b> {
    pub(crate) contents: Option<Contents<'b>>,
    /// Empty unless the VDEX is new.
    pub(crate) places: Places,
    /// The size of the OAT file's .dex section.
    pub(crate) reserved_size: usize,
    /// What that would be by default.
    pub(crate) own_reserved_size: usize,
    pub(crate) is_changed: bool,
}

pub(crate) fn emit<'b>(blueprint: &'b Blueprint<'_>) -> Result<Emitted<'b>> {
    let checksums: Vec<u32> = blueprint.records.iter().map(|record| record.checksum).collect();
    let mut emitted = Emitted::default();
    match (&blueprint.vdex, blueprint.layout.vdex) {
        (VdexSource::Stored { bytes, is_rebuilt }, _) => {
            let vdex = Vdex::parse(bytes)?;
            let (count, records) = (vdex.dex_count(), checksums.len());
            if count != records {
                bail!(Mismatch, "the VDEX has {count} DEX files, but there are {records} records");
            }
            emitted.is_changed = *is_rebuilt || !vdex.checksums().eq(checksums.iter().copied());
            emitted.contents = Some(with_checksums(&vdex, &checksums));
        }
        (VdexSource::New, Some(layout)) => {
            let (contents, places) = new_parts(blueprint, layout, checksums)?.emit()?;
            emitted = Emitted { contents: Some(contents), places, is_changed: true, ..emitted };
        }
        _ => {}
    }
    if blueprint.layout.elf.has_dex_section {
        emitted.own_reserved_size = emitted.contents.as_ref().map_or(0, Contents::size);
    }
    let stated_size = blueprint.wrapper.dex_size.map(|size| size as usize);
    emitted.reserved_size = stated_size.unwrap_or(emitted.own_reserved_size);
    Ok(emitted)
}

fn new_parts<'b>(
    blueprint: &'b Blueprint<'_>,
    layout: &'static VdexLayout,
    checksums: Vec<u32>,
) -> Result<Parts<'b>> {
    let mut parts = Parts { checksums, ..Parts::empty(layout) };
    let verified = blueprint.status_value("verified")?;
    for (index, record) in blueprint.records.iter().enumerate() {
        if let DexPlace::Held(dex) = &record.dex {
            parts.dex_files.push(DexFile::new(dex));
        }
        parts.lookup_tables.push(record.lookup.held());
        let is_verified: Vec<bool> =
            record.classes.iter().map(|class| class.status >= verified).collect();
        parts.dependencies.push(Dependencies::none(layout, blueprint.dex(index), &is_verified));
    }
    if ![0, blueprint.records.len()].contains(&parts.dex_files.len()) {
        bail!(InvalidInput, "either every DEX stays in its APK or none does");
    }
    Ok(parts)
}

/// `vdex` with other location checksums, of which there must be as many as before.
pub(crate) fn with_checksums<'v>(vdex: &Vdex<'v>, checksums: &[u32]) -> Contents<'v> {
    let mut words = Vec::new();
    for &checksum in checksums {
        words.put_u32(checksum);
    }
    let mut contents = Contents::of(&vdex.bytes()[..vdex_structure(vdex).checksums.start.get()]);
    contents.push(words);
    contents.push(&vdex.bytes()[contents.size()..]);
    contents
}
