//! Rebuilding a stored VDEX around one new DEX or lookup table.

use oattool_dex::Dex;
use oattool_reader::format::{VdexStructure, unquickened_shared_data, vdex_structure, word};
use oattool_reader::{MethodId, Vdex};

use super::dependencies::{self, Dependencies};
use super::parts::{DATA_OFFSET_AT, DexFile, Parts};
use super::quickening::{self, Quickening};
use crate::error::{Error, Result, bail};
use crate::model::{DexPlace, Lookup, Model, VdexSource};

impl Model<'_> {
    /// Puts `dex` and its `lookup_table` in the place of DEX `index`, of which nothing stays. Call
    /// it while the record still has its old classes.
    pub(crate) fn replace_in_vdex(
        &mut self,
        index: usize,
        dex: &Dex<'_>,
        lookup_table: &[u8],
    ) -> Result<()> {
        let VdexSource::Stored { bytes, .. } = &self.vdex else {
            bail!("replacing a DEX needs the VDEX, which is not at hand");
        };
        let vdex = Vdex::parse(bytes)?;
        let class_counts: Vec<usize> =
            self.records.iter().map(|record| record.classes.len()).collect();
        let mut parts = split(&vdex, &class_counts)?;
        // The checksum of a CompactDex covers the others' code too, as it was before quickening. The
        // old DEX's tables go, so that code has to be put back now.
        let unquickened = unquickened_shared_data(&vdex)?;
        let quickening = if let Some(data) = &unquickened {
            parts.shared_data = data;
            parts.dex_files.iter_mut().for_each(|file| file.quickening_table = 0);
            Quickening::default()
        } else {
            quickening::without(&vdex, index, dex)?
        };
        parts.quickening = quickening.section;
        if let Some(file) = parts.dex_files.get_mut(index) {
            *file = DexFile { quickening_table: quickening.new_table, ..DexFile::new(dex.bytes()) };
        }
        if let Some(dependencies) = parts.dependencies.get_mut(index) {
            *dependencies = Dependencies::none(
                parts.layout,
                Some(*dex),
                &vec![false; dex.class_count() as usize],
            );
        }
        let has_lookup_tables =
            parts.lookup_tables.get_mut(index).map(|table| *table = lookup_table).is_some();
        let (contents, offsets) = parts.emit()?;
        let rebuilt = contents.to_vec();

        for (position, record) in self.records.iter_mut().enumerate() {
            if let (DexPlace::InVdex(stored), Some(&offset)) =
                (&mut record.dex, offsets.dex_files.get(position))
            {
                *stored = offset as u32;
            }
            if has_lookup_tables
                && (position == index || matches!(record.lookup, Lookup::InVdex(_)))
            {
                let offset = offsets.lookup_tables[position] as u32;
                record.lookup = if offset == 0 { Lookup::None } else { Lookup::InVdex(offset) };
            }
        }
        let quickening_start = vdex_structure(&Vdex::parse(&rebuilt)?).quickening.start;
        self.point_empty_methods_at(&quickening.methods, quickening_start);
        self.vdex = VdexSource::Stored { bytes: rebuilt.into(), is_rebuilt: true };
        self.wrapper.dex_size = None;
        Ok(())
    }

    /// In Android 8.0 the header of a method that was only quickened holds the VDEX offset of its
    /// pairs.
    fn point_empty_methods_at(&mut self, methods: &[(MethodId, usize)], section_start: usize) {
        for &(id, offset) in methods {
            if let Some(target) = self.target_of(id).filter(|&target| !self.has_native_code(target))
            {
                let field = self.code_start(target) - self.layout.method.header_size();
                let value = (section_start + offset) as u32;
                self.text.stored.to_mut()[field..field + 4].copy_from_slice(&value.to_le_bytes());
            }
        }
    }

    /// Overwrites the table at `offset` in the stored VDEX with one of the same size.
    pub(crate) fn overwrite_lookup_table(&mut self, offset: u32, table: &[u8]) -> Result<()> {
        let VdexSource::Stored { bytes, is_rebuilt } = &mut self.vdex else {
            bail!("the type lookup table is in the VDEX, which is not at hand");
        };
        let range = offset as usize..offset as usize + table.len();
        if bytes
            .get(range.clone())
            .ok_or_else(|| Error::new("the offset of a type lookup table is out of range"))?
            != table
        {
            bytes.to_mut()[range].copy_from_slice(table);
            *is_rebuilt = true;
        }
        Ok(())
    }
}

/// Everything but the quickening section.
fn split<'v>(vdex: &Vdex<'v>, class_counts: &[usize]) -> Result<Parts<'v>> {
    let stored = vdex_structure(vdex);
    let bytes = stored.bytes;
    let mut parts = Parts::empty(stored.layout);
    parts.checksums = vdex.checksums().collect();
    parts.dex_files = (0..stored.dex_files.len())
        .map(|index| dex_file(vdex, stored, index))
        .collect::<Result<_>>()?;
    parts.shared_data = &bytes[stored.shared_data.clone()];
    parts.dependencies = dependencies::split(stored, class_counts)?;
    parts.strings = stored.strings.iter().map(|range| &bytes[range.clone()]).collect();
    parts.lookup_tables =
        super::lookup_tables(vdex)?.into_iter().map(|range| &bytes[range]).collect();
    Ok(parts)
}

fn dex_file<'v>(vdex: &Vdex<'v>, stored: &VdexStructure<'v>, index: usize) -> Result<DexFile<'v>> {
    let range = stored.dex_files[index].clone();
    let mut file = DexFile::new(&stored.bytes[range.clone()]);
    file.quickening_table = word(stored.bytes, range.start - stored.dex_lead()).unwrap_or_default();
    let dex = vdex.dex(index)?;
    if dex.is_some_and(|dex| dex.is_compact()) {
        let data = range.start + word(file.bytes, DATA_OFFSET_AT).unwrap_or_default() as usize;
        let outside = || {
            Error::new(format_args!("the data of DEX {index} is not in the VDEX's shared section"))
        };
        file.data_start = Some(data.checked_sub(stored.shared_data.start).ok_or_else(outside)?);
    } else if dex.is_some_and(|dex| crate::edit::is_container_member(&dex)) {
        bail!("DEX {index} is part of a container (DEX 041), which cannot be taken apart");
    }
    Ok(file)
}
