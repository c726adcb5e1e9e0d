//! From a spec's `[[dex]]` tables to records, classes and code.

use std::ops::Range;

use oattool_reader::format::layout::{Part, RecordField};
use oattool_reader::format::{LAYOUT_SECTIONS_SIZE, MAX_CLASSES_PER_DEX, lookup};
use oattool_reader::{ClassId, Frame, MethodId, Names, Vdex};
use toml::Spanned;

use super::load::{Loader, require};
use super::values::Switch;
use super::{rows, schema};
use crate::edit::Checks;
use crate::error::{Error, Result, bail};
use crate::model::{Blob, Class, DexPlace, Lookup, Model, Record, VdexSource};

/// An edit whose names have been looked up.
enum Edit<'s, 'a> {
    Status(ClassId, &'s Spanned<String>),
    Code(MethodId, Blob<'a>, Frame),
    Redirect(MethodId, MethodId),
    Clear(MethodId),
}

/// A name is looked for in the DEX files of its own `[[dex]]` first, since others may have it too.
struct Scope<'n, 'm> {
    own: Names<'m>,
    all: &'n Names<'m>,
}

impl Scope<'_, '_> {
    fn find<T>(&self, find: impl Fn(&Names<'_>) -> oattool_reader::Result<T>) -> Result<T> {
        Ok(find(&self.own).or_else(|_| find(self.all))?)
    }
}

impl<'s, 'a> Loader<'s, 'a> {
    pub(super) fn load_dex_files(&self, model: &mut Model<'a>) -> Result<()> {
        let tables = &self.spec.file.dex;
        if tables.is_empty() {
            return self.spec.at(&self.spec.file.version, |_| bail!("the spec has no [[dex]]"));
        }
        let stored_vdex = match &model.vdex {
            VdexSource::Stored { bytes: Blob::Borrowed(bytes), .. } => Some(Vdex::parse(bytes)?),
            _ => None,
        };
        let mut records = Vec::new();
        for table in tables {
            let first = model.records.len();
            self.spec.at(table, |dex| self.load_record(model, dex, stored_vdex.as_ref()))?;
            records.push(first..model.records.len());
        }
        for (index, dex) in tables.iter().map(Spanned::get_ref).enumerate() {
            if let Some(path) = dex.file.as_ref().filter(|_| stored_vdex.is_some()) {
                self.spec.at(path, |path| model.replace_dex(index, self.read(path)?))?;
            }
        }
        self.apply_edits(model, &records)
    }

    fn load_record(
        &self,
        model: &mut Model<'a>,
        dex: &schema::Dex,
        stored_vdex: Option<&Vdex<'a>>,
    ) -> Result<()> {
        let index = model.records.len();
        let location = dex.location.as_ref().map(|location| &location.0[..]);
        match &dex.file {
            Some(path) if stored_vdex.is_none() => self.spec.at(path, |path| {
                let name = path.rsplit(['/', '\\']).next().unwrap_or(path);
                model.add_dex_files(self.read(path)?, location.unwrap_or(name.as_bytes()))
            })?,
            _ => {
                let location = location
                    .ok_or_else(|| Error::new("a [[dex]] needs a `file` or a `location`"))?;
                model.push_record(record_from_vdex(model, index, location, stored_vdex)?)?;
            }
        }
        let is_external = self.only_if(
            model,
            model.layout.has_external_dex,
            &dex.external,
            "DEX files outside it",
        )? == Some(true);
        for record in model.records[index..].iter_mut().filter(|_| is_external) {
            if let DexPlace::Held(bytes) = std::mem::take(&mut record.dex) {
                record.supplied_dex = Some(bytes);
            }
        }
        if model.records.len() > index + 1 {
            let describes_one = dex.checksum.is_some()
                || dex.classes.is_some()
                || dex.sha1.is_some()
                || dex.lookup_table.is_some();
            return if describes_one {
                bail!("the file has several DEX files, so no field can describe one")
            } else {
                Ok(())
            };
        }

        // A record that is spelled out in full gets no multidex suffix that it did not have.
        if let Some(location) =
            location.filter(|location| dex.classes.is_some() && !location.is_empty())
        {
            model.records[index].location = location.to_vec().into();
        }
        let has_vdex = model.layout.vdex.is_some();
        if let Some(offset) = self.only_if(model, has_vdex, &dex.vdex_offset, "VDEX")? {
            model.records[index].dex = DexPlace::InVdex(offset);
        }
        match (&model.records[index].dex, &model.vdex) {
            (DexPlace::Held(_), VdexSource::Absent) if has_vdex => {
                bail!("with `vdex = false` this needs `external` or `vdex_offset`")
            }
            (DexPlace::InVdex(_), VdexSource::New) => {
                bail!("`vdex_offset` needs an existing `vdex`, or `vdex = false`")
            }
            (DexPlace::InArchive, _)
                if !is_external && (stored_vdex.is_none() || !model.layout.has_external_dex) =>
            {
                bail!("this [[dex]] needs a `file`")
            }
            _ => {}
        }
        model.records[index].classes = self.load_classes(model, index, dex)?;
        self.load_identity(model, index, dex)?;
        self.load_tables(model, index, dex)
    }

    fn load_classes(
        &self,
        model: &Model<'a>,
        index: usize,
        dex: &schema::Dex,
    ) -> Result<Vec<Class>> {
        let definitions = model.dex(index);
        let Some(field) = &dex.classes else {
            let count = definitions
                .ok_or_else(|| Error::new("without its DEX, this [[dex]] needs `classes`"))?
                .class_count();
            return Ok(vec![
                Class::without_code(model.status_value("verified")?);
                (count as usize).min(MAX_CLASSES_PER_DEX)
            ]);
        };
        self.spec.at(field, |rows| {
            let count = definitions
                .map_or(rows.len(), |dex| dex.class_count() as usize)
                .min(MAX_CLASSES_PER_DEX);
            if count != rows.len() {
                let stated = rows.len();
                bail!("{stated} rows for {count} classes; for a new DEX, remove `classes`");
            }
            let real_count =
                |class: u32| definitions?.class(class).and_then(|class| class.method_count()).ok();
            rows.iter()
                .zip(0..)
                .map(|(row, class)| {
                    self.spec.at(row, |row| rows::parse(model, row, real_count(class)))
                })
                .collect()
        })
    }

    fn load_identity(&self, model: &mut Model<'a>, index: usize, dex: &schema::Dex) -> Result<()> {
        let has_signature = model.layout.record.contains(&RecordField::Signature);
        for field in [&dex.magic, &dex.sha1].into_iter().flatten() {
            self.spec
                .at(field, |_| require(model, has_signature, "magic or SHA-1 in its records"))?;
        }
        let record = &mut model.records[index];
        record.checksum = dex.checksum.unwrap_or(record.checksum);
        if let Some(magic) = &dex.magic {
            record.magic = self.spec.at(magic, |hex| hex.exactly())?;
        }
        if let Some(sha1) = &dex.sha1 {
            record.signature = self.spec.at(sha1, |hex| hex.exactly())?;
        }
        Ok(())
    }

    fn load_tables(&self, model: &mut Model<'a>, index: usize, dex: &schema::Dex) -> Result<()> {
        let layout = model.layout;
        let (in_oat, table_size) =
            (layout.has(Part::LookupTable), lookup::table_size(model.records[index].classes.len()));
        if let Some(table) =
            self.switched_blob(model, &dex.lookup_table, layout.has_lookup_tables(), table_size)?
        {
            model.records[index].lookup = table.map_or(Lookup::None, Lookup::Held);
        }
        let in_vdex = layout.has_lookup_tables() && !in_oat;
        if let Some(offset) =
            self.only_if(model, in_vdex, &dex.lookup_table_offset, "lookup tables in its VDEX")?
        {
            model.records[index].lookup = Lookup::InVdex(offset);
        }
        if let Some(sections) = self.switched_blob(
            model,
            &dex.layout_sections,
            layout.has(Part::LayoutSections),
            LAYOUT_SECTIONS_SIZE,
        )? {
            model.records[index].layout_sections = sections;
        }
        if let Some(path) = dex.vendor_table.as_ref().filter(|_| model.vendor_tables.is_none()) {
            return self.spec.at(path, |_| {
                bail!("`vendor_table` needs `vendor_tables` at the top of the spec")
            });
        }
        model.records[index].vendor_table = self.optional_blob(&dex.vendor_table)?;
        model.records[index].bss_mappings = self.bss_mappings(model, &dex.bss_mappings)?;
        Ok(())
    }

    /// `None` for the default.
    fn switched_blob(
        &self,
        model: &Model<'_>,
        field: &Option<Spanned<Switch>>,
        has_it: bool,
        size: usize,
    ) -> Result<Option<Option<Blob<'a>>>> {
        let Some(field) = field else { return Ok(None) };
        self.spec.at(field, |switch| {
            require(model, has_it, "such table")?;
            match switch {
                Switch::Flag(is_wanted) => Ok((!is_wanted).then_some(None)),
                Switch::Text(path) => match self.read(path)? {
                    bytes if bytes.len() == size => Ok(Some(Some(bytes.into()))),
                    bytes => bail!("{path} has {} bytes, but this table has {size}", bytes.len()),
                },
            }
        })
    }

    /// `records` has those that each `[[dex]]` stands for.
    fn apply_edits(&self, model: &mut Model<'a>, records: &[Range<usize>]) -> Result<()> {
        let (spec, all) = (self.spec, model.names());
        let mut edits = Vec::new();
        for (dex, own) in spec.file.dex.iter().map(Spanned::get_ref).zip(records) {
            let own = (0..own.end).map(|index| own.contains(&index).then(|| model.dex(index))?);
            let names = Scope { own: Names::new(own), all: &all };
            for class in &dex.class {
                let id = spec.at(&class.name, |name| names.find(|names| names.find_class(name)))?;
                edits.push((&class.name, Edit::Status(id, &class.status)));
            }
            for method in &dex.method {
                edits.push((
                    &method.get_ref().name,
                    spec.at(method, |method| self.method_edit(&names, method))?,
                ));
            }
        }
        // A method may be redirected to one that gets its code further down.
        edits.sort_by_key(|(_, edit)| matches!(edit, Edit::Redirect(..)));
        for (name, edit) in edits {
            spec.at(name, |_| match edit {
                Edit::Status(class, status) => {
                    spec.at(status, |status| model.set_class_status(class, status))
                }
                Edit::Code(method, code, frame) => model.set_code(method, code, frame),
                Edit::Redirect(method, donor) => model.redirect(method, donor, Checks::Enforce),
                Edit::Clear(method) => model.clear(method),
            })?;
        }
        Ok(())
    }

    fn method_edit(&self, names: &Scope<'_, '_>, method: &schema::Method) -> Result<Edit<'s, 'a>> {
        let find = |name: &Spanned<String>| {
            self.spec.at(name, |name| names.find(|names| names.find_method(name)))
        };
        let (id, frame) = (
            find(&method.name)?,
            Frame::new(method.frame_size, method.core_spill_mask, method.fp_spill_mask),
        );
        match (&method.code, &method.code_file, &method.redirect, method.clear) {
            (Some(hex), None, None, false) => {
                Ok(Edit::Code(id, hex.get_ref().0.clone().into(), frame))
            }
            (None, Some(path), None, false) => Ok(Edit::Code(id, self.blob(path)?.into(), frame)),
            (None, None, Some(donor), false) => Ok(Edit::Redirect(id, find(donor)?)),
            (None, None, None, true) => Ok(Edit::Clear(id)),
            _ => bail!("a method needs exactly one of `code`, `code_file`, `redirect` and `clear`"),
        }
    }
}

/// What record `index` has by default if the spec names no DEX file: as much as `vdex` tells.
pub(super) fn record_from_vdex<'a>(
    model: &Model<'_>,
    index: usize,
    location: &[u8],
    vdex: Option<&Vdex<'_>>,
) -> Result<Record<'a>> {
    let mut record = Record {
        location: location.to_vec().into(),
        layout_sections: model.default_layout_sections(),
        ..Record::default()
    };
    let Some(vdex) = vdex else { return Ok(record) };
    record.checksum = vdex.checksums().nth(index).unwrap_or_default();
    record.dex = vdex
        .dex_offset(index)
        .map_or(DexPlace::InArchive, |offset| DexPlace::InVdex(offset as u32));
    if let Some(table) =
        crate::vdex::lookup_tables(vdex)?.get(index).filter(|table| !table.is_empty())
    {
        record.lookup = Lookup::InVdex(table.start as u32);
    }
    if let Some(dex) = vdex.dex(index)? {
        (record.magic, record.signature) = (dex.magic(), dex.signature());
        if model.layout.has(Part::LookupTable) {
            let table = lookup::build_table(model.layout.lookup_form, &dex)?;
            record.lookup =
                if table.is_empty() { Lookup::None } else { Lookup::Held(table.into()) };
        }
    }
    Ok(record)
}
