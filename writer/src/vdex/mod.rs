//! The VDEX that goes with a model: kept as it is, made anew, or rebuilt around a new DEX.

mod alone;
mod dependencies;
mod parts;
mod quickening;
mod replace;

use std::ops::Range;

use oattool_reader::Vdex;
use oattool_reader::format::{Cursor, vdex_structure};

pub use alone::VdexModel;

use self::dependencies::Dependencies;
use self::parts::{DexFile, Parts};
use crate::contents::{Contents, Put};
use crate::error::{Result, bail};
use crate::model::{DexPlace, Lookup, Model, VdexSource};

/// Where a VDEX that was laid out has what the records point to; 0 for nothing.
#[derive(Default)]
pub(crate) struct VdexOffsets {
    pub(crate) dex_files: Vec<usize>,
    pub(crate) lookup_tables: Vec<usize>,
}

pub(crate) struct Emitted<'m> {
    pub(crate) contents: Option<Contents<'m>>,
    pub(crate) offsets: VdexOffsets,
    /// The size of the OAT file's .dex section.
    pub(crate) reserved_size: usize,
    /// What that would be by default.
    pub(crate) own_reserved_size: usize,
    pub(crate) is_changed: bool,
}

pub(crate) fn emit<'m>(model: &'m Model<'_>) -> Result<Emitted<'m>> {
    let checksums: Vec<u32> = model.records.iter().map(|record| record.checksum).collect();
    let (contents, offsets, is_changed) = match (&model.vdex, model.layout.vdex) {
        (VdexSource::Stored { bytes, is_rebuilt }, _) => {
            let vdex = Vdex::parse(bytes)?;
            if vdex.dex_count() != checksums.len() {
                bail!(
                    "the VDEX has {} DEX files, but there are {} records",
                    vdex.dex_count(),
                    checksums.len()
                );
            }
            let is_changed = *is_rebuilt || !vdex.checksums().eq(checksums.iter().copied());
            (Some(with_checksums(&vdex, &checksums)), VdexOffsets::default(), is_changed)
        }
        (VdexSource::New, Some(layout)) => {
            let mut parts = Parts { checksums, ..Parts::empty(layout) };
            let verified = model.status_value("verified")?;
            for (index, record) in model.records.iter().enumerate() {
                if let DexPlace::Held(dex) = &record.dex {
                    parts.dex_files.push(DexFile::new(dex));
                }
                parts.lookup_tables.push(if let Lookup::Held(table) = &record.lookup {
                    table
                } else {
                    &[]
                });
                let is_verified: Vec<bool> =
                    record.classes.iter().map(|class| class.status >= verified).collect();
                parts.dependencies.push(Dependencies::none(layout, model.dex(index), &is_verified));
            }
            if ![0, model.records.len()].contains(&parts.dex_files.len()) {
                bail!("either every DEX stays in its APK or none does");
            }
            let (contents, offsets) = parts.emit()?;
            (Some(contents), offsets, true)
        }
        _ => (None, VdexOffsets::default(), false),
    };
    let own_size =
        contents.as_ref().filter(|_| model.layout.elf.has_dex_section).map_or(0, Contents::size);
    let reserved_size = model.wrapper.dex_size.map_or(own_size, |size| size as usize);
    Ok(Emitted { contents, offsets, reserved_size, own_reserved_size: own_size, is_changed })
}

/// `vdex` with other location checksums, of which there must be as many as before.
fn with_checksums<'v>(vdex: &Vdex<'v>, checksums: &[u32]) -> Contents<'v> {
    let start = vdex_structure(vdex).checksums.start;
    let mut words = Vec::new();
    checksums.iter().for_each(|&checksum| words.put_u32(checksum));
    let mut contents = Contents::of(&vdex.bytes()[..start]);
    contents.push(words);
    contents.push(&vdex.bytes()[contents.size()..]);
    contents
}

/// Where each DEX's lookup table lies in `vdex`. None if it keeps no such tables.
pub(crate) fn lookup_tables(vdex: &Vdex<'_>) -> Result<Vec<Range<usize>>> {
    let section = vdex_structure(vdex).lookup_tables.clone();
    let count = if section.is_empty() { 0 } else { vdex.dex_count() };
    let mut cursor = Cursor::new(&vdex.bytes()[..section.end], 0, section.start, "lookup tables");
    Ok((0..count)
        .map(|_| cursor.usize().and_then(|size| cursor.range(size)))
        .collect::<oattool_reader::Result<_>>()?)
}
