//! From a spec's `[[dex]]` tables to records and classes.

use oattool_reader::internal::layout::{Part, RecordField};
use oattool_reader::internal::{MAX_CLASSES_PER_DEX, lookup};
use oattool_reader::{Vdex, VdexOffset};
use toml::Spanned;

use super::edits;
use super::loader::{Loader, require};
use crate::blueprint::{Blob, Blueprint, Class, DexPlace, LentDex, Lookup, Record, VdexSource};
use crate::edit::Model;
use crate::error::{Result, bail};
use crate::spec::defaults::record_from_vdex;
use crate::spec::values::Switch;
use crate::spec::{rows, schema};

/// What a spec says about a table that the writer can also compute.
enum Choice<'a> {
    Default,
    Absent,
    Given(Blob<'a>),
}

impl<'a> Loader<'_, 'a> {
    pub(super) fn load_dex_files(&self, model: &mut Model<'a>) -> Result<()> {
        let tables = &self.spec.file.dex;
        if tables.is_empty() {
            let mistake = || bail!(InvalidInput, "the spec has no [[dex]]");
            return match &self.spec.file.version {
                Some(version) => self.spec.at(version, |_| mistake()),
                None => mistake(),
            };
        }
        let blueprint = model.blueprint.edit();
        let stored_vdex = match &blueprint.vdex {
            VdexSource::Stored { bytes: Blob::Borrowed(bytes), .. } => Some(Vdex::parse(bytes)?),
            _ => None,
        };
        // One table stands for several records if its file is an APK.
        let mut records = Vec::new();
        for table in tables {
            let first = blueprint.records.len();
            self.spec.at(table, |dex| self.load_record(blueprint, dex, stored_vdex.as_ref()))?;
            records.push(first..blueprint.records.len());
        }
        for (index, dex) in tables.iter().map(Spanned::get_ref).enumerate() {
            if let Some(path) = dex.file.as_ref().filter(|_| stored_vdex.is_some()) {
                self.spec.at(path, |path| model.replace_dex(index, self.read(path)?))?;
            }
        }
        edits::apply(self, model, &records)
    }

    fn load_record(
        &self,
        blueprint: &mut Blueprint<'a>,
        dex: &schema::Dex,
        stored_vdex: Option<&Vdex<'a>>,
    ) -> Result<()> {
        let index = blueprint.records.len();
        self.add_records(blueprint, dex, stored_vdex)?;
        let has_external_dex = blueprint.layout.has_external_dex;
        if self.only_if(blueprint, has_external_dex, &dex.external, "DEX files outside it")?
            == Some(true)
        {
            blueprint.records[index..].iter_mut().for_each(leave_dex_in_archive);
        }
        if blueprint.records.len() > index + 1 {
            if dex.checksum.is_some()
                || dex.classes.is_some()
                || dex.sha1.is_some()
                || dex.lookup_table.is_some()
            {
                bail!(InvalidInput, "the file has several DEX files, so no field can describe one");
            }
            return Ok(());
        }

        // A record that is spelled out in full gets no multidex suffix that it did not have.
        if let (Some(location), Some(_)) = (&dex.location, &dex.classes)
            && !location.0.is_empty()
        {
            blueprint.records[index].location = location.0.clone().into();
        }
        self.load_dex_place(blueprint, index, dex, stored_vdex.is_some())?;
        blueprint.records[index].classes = self.load_classes(blueprint, index, dex)?;
        self.load_identity(blueprint, index, dex)?;
        self.load_tables(blueprint, index, dex)
    }

    /// Adds the records of the table's file, or else one from what the VDEX tells.
    fn add_records(
        &self,
        blueprint: &mut Blueprint<'a>,
        dex: &schema::Dex,
        stored_vdex: Option<&Vdex<'a>>,
    ) -> Result<()> {
        let location = dex.location.as_ref().map(|location| &location.0[..]);
        match (&dex.file, location) {
            (Some(path), _) if stored_vdex.is_none() => self.spec.at(path, |path| {
                let name = path.rsplit(['/', '\\']).next().unwrap_or(path);
                blueprint.add_dex_files(self.read(path)?, location.unwrap_or(name.as_bytes()))
            }),
            (_, Some(location)) => {
                let index = blueprint.records.len();
                blueprint.push_record(record_from_vdex(
                    blueprint.layout,
                    index,
                    location,
                    stored_vdex,
                )?)
            }
            (_, None) => bail!(InvalidInput, "a [[dex]] needs a `file` or a `location`"),
        }
    }

    /// Takes `vdex_offset`, and checks that the DEX is somewhere that can be written.
    fn load_dex_place(
        &self,
        blueprint: &mut Blueprint<'a>,
        index: usize,
        dex: &schema::Dex,
        has_stored_vdex: bool,
    ) -> Result<()> {
        let has_vdex = blueprint.layout.vdex.is_some();
        if let Some(offset) = self.only_if(blueprint, has_vdex, &dex.vdex_offset, "VDEX")? {
            blueprint.records[index].dex = DexPlace::InVdex(VdexOffset::new(offset as usize));
        }
        let is_external = dex.external.as_ref().is_some_and(|external| *external.get_ref())
            || has_stored_vdex && blueprint.layout.has_external_dex;
        match (&blueprint.records[index].dex, &blueprint.vdex) {
            (DexPlace::Held(_), VdexSource::Absent) if has_vdex => {
                bail!(InvalidInput, "with `vdex = false` this needs `external` or `vdex_offset`")
            }
            (DexPlace::InVdex(_), VdexSource::New) => {
                bail!(InvalidInput, "`vdex_offset` needs an existing `vdex`, or `vdex = false`")
            }
            (DexPlace::InArchive, _) if !is_external => {
                bail!(InvalidInput, "this [[dex]] needs a `file`")
            }
            _ => Ok(()),
        }
    }

    fn load_classes(
        &self,
        blueprint: &mut Blueprint<'a>,
        index: usize,
        dex: &schema::Dex,
    ) -> Result<Vec<Class>> {
        let definitions = blueprint.dex(index);
        let Some(field) = &dex.classes else {
            let Some(definitions) = definitions else {
                bail!(InvalidInput, "without its DEX, this [[dex]] needs `classes`");
            };
            let verified = blueprint.status_value("verified")?;
            return Class::all_without_code(blueprint.layout, &definitions, verified);
        };
        let rows = field.get_ref();
        let class_count = definitions.map_or(rows.len(), |dex| dex.class_count() as usize);
        let (stated, count) = (rows.len(), class_count.min(MAX_CLASSES_PER_DEX));
        if stated != count {
            return self.spec.at(field, |_| {
                bail!(
                    InvalidInput,
                    "{stated} rows for {count} classes; for a new DEX, remove `classes`"
                )
            });
        }
        let method_counts: Vec<Option<u32>> = (0..count as u32)
            .map(|class| definitions?.class(class).ok()?.method_count().ok())
            .collect();
        let mut classes = Vec::with_capacity(count);
        for (row, method_count) in rows.iter().zip(method_counts) {
            classes.push(self.spec.at(row, |row| rows::parse(blueprint, row, method_count))?);
        }
        Ok(classes)
    }

    fn load_identity(
        &self,
        blueprint: &mut Blueprint<'a>,
        index: usize,
        dex: &schema::Dex,
    ) -> Result<()> {
        let has_signature = blueprint.layout.record.contains(&RecordField::Signature);
        for field in [&dex.magic, &dex.sha1].into_iter().flatten() {
            self.spec.at(field, |_| {
                require(blueprint, has_signature, "magic or SHA-1 in its records")
            })?;
        }
        let record = &mut blueprint.records[index];
        record.checksum = dex.checksum.unwrap_or(record.checksum);
        if let Some(magic) = &dex.magic {
            record.magic = self.spec.at(magic, |hex| hex.exactly())?;
        }
        if let Some(sha1) = &dex.sha1 {
            record.signature = self.spec.at(sha1, |hex| hex.exactly())?;
        }
        Ok(())
    }

    fn load_tables(
        &self,
        blueprint: &mut Blueprint<'a>,
        index: usize,
        dex: &schema::Dex,
    ) -> Result<()> {
        let layout = blueprint.layout;
        let table_size = lookup::table_size(blueprint.records[index].classes.len());
        match self.choice(blueprint, &dex.lookup_table, layout.has_lookup_tables(), table_size)? {
            Choice::Default => {}
            Choice::Absent => blueprint.records[index].lookup = Lookup::None,
            Choice::Given(table) => blueprint.records[index].lookup = Lookup::Held(table),
        }
        let in_vdex = layout.has_lookup_tables() && !layout.has(Part::LookupTable);
        if let Some(offset) =
            self.only_if(blueprint, in_vdex, &dex.lookup_table_offset, "lookup tables in its VDEX")?
        {
            blueprint.records[index].lookup = Lookup::InVdex(VdexOffset::new(offset as usize));
        }

        let size = layout.profile_table().map(|table| table.size);
        match self.choice(blueprint, &dex.layout_sections, size.is_some(), size.unwrap_or(0))? {
            Choice::Default => {}
            Choice::Absent => blueprint.records[index].profile_table = None,
            Choice::Given(table) => blueprint.records[index].profile_table = Some(table),
        }

        if let Some(path) = dex.vendor_table.as_ref().filter(|_| blueprint.vendor_tables.is_none())
        {
            return self.spec.at(path, |_| {
                bail!(InvalidInput, "`vendor_table` needs `vendor_tables` at the top of the spec")
            });
        }
        blueprint.records[index].vendor_table = self.optional_blob(&dex.vendor_table)?;
        blueprint.records[index].bss_mappings = self.bss_mappings(blueprint, &dex.bss_mappings)?;
        Ok(())
    }

    /// Reads the `field` for a table of `size` bytes, if the version `has_it`.
    fn choice(
        &self,
        blueprint: &Blueprint<'_>,
        field: &Option<Spanned<Switch>>,
        has_it: bool,
        size: usize,
    ) -> Result<Choice<'a>> {
        let Some(field) = field else { return Ok(Choice::Default) };
        self.spec.at(field, |switch| {
            require(blueprint, has_it, "such table")?;
            let path = match switch {
                Switch::Flag(true) => return Ok(Choice::Default),
                Switch::Flag(false) => return Ok(Choice::Absent),
                Switch::Text(path) => path,
            };
            let bytes = self.read(path)?;
            if bytes.len() != size {
                bail!(InvalidInput, "{path} has {} bytes, but this table has {size}", bytes.len());
            }
            Ok(Choice::Given(bytes.into()))
        })
    }
}

/// The DEX is not written, but still gives names.
fn leave_dex_in_archive(record: &mut Record<'_>) {
    if let DexPlace::Held(bytes) = std::mem::replace(&mut record.dex, DexPlace::InArchive) {
        record.lent_dex = Some(LentDex::Bytes(bytes, 0));
    }
}
