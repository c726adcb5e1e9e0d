//! Making a model from files, with the guards that keep an edit from doing more than it was asked.

use std::borrow::Cow;

use oattool_dex::Dex;
use oattool_reader::internal::{lookup, parallel};
use oattool_reader::{App, Oat, Vdex};

use super::model::{Checks, Model};
use crate::blueprint::{Blueprint, DexPlace, LentDex, Lookup, VdexSource};
use crate::error::{Error, ErrorKind, Result, bail};
use crate::read::blueprint_of;
use crate::roundtrip::{Rebuilt, rebuild_oat};
use crate::warning::WarningKind;

/// # Making one from files
impl<'a> Model<'a> {
    /// The model of `app`, with its VDEX and with the names in its APK or JAR.
    ///
    /// Unless forced, it refuses a file that would not come out as it is without any edit
    /// ([`ErrorKind::NotReproducible`]), and then one with a broken method header. A VDEX that was
    /// offered to `app` and is another file's is always refused.
    pub fn from_app(app: &'a App<'a>, checks: Checks) -> Result<Self> {
        if let Some(vdex) = app.vdex_companion() {
            vdex.check()?;
        }
        let mut model = match checks {
            Checks::Enforce => Self::read_guarded(app.oat(), app.vdex())?,
            Checks::Force => Self::read(app.oat(), app.vdex())?,
        };
        for index in 0..app.dex_count() {
            model.blueprint.lend_dex(index, LentDex::InArchiveOf(app));
        }
        Ok(model)
    }

    /// The model of `oat`. With its `vdex`, the methods in there can be named, and edits that
    /// concern both files change both.
    ///
    /// A file that would not come out as it is gets a warning in the [`Output`](crate::Output).
    /// [`Model::from_app`] refuses it instead.
    pub fn read(oat: &Oat<'a>, vdex: Option<&Vdex<'a>>) -> Result<Self> {
        let mut model = Self::new(blueprint_of(oat, vdex)?);
        // Any other error comes up again when the model is written, unless an edit mends it.
        if let Err(error) = require_reproducible(&model.blueprint, oat)
            && error.kind() == ErrorKind::NotReproducible
        {
            model.warn(WarningKind::Layout, format_args!("{error}; it gets dex2oat's layout"));
        }
        Ok(model)
    }

    fn read_guarded(oat: &Oat<'a>, vdex: Option<&Vdex<'a>>) -> Result<Self> {
        let reproducible = || -> Result<Blueprint<'a>> {
            let blueprint = blueprint_of(oat, vdex)?;
            require_reproducible(&blueprint, oat)?;
            Ok(blueprint)
        };
        let (methods, blueprint) =
            parallel::both(oat.text().len(), || oat.check_methods(), reproducible);
        let blueprint = blueprint?;
        methods.map_err(|error| Error::from(error).forceable())?;
        Ok(Self::new(blueprint))
    }

    /// Lends the model the DEX of record `index` from its APK, for names and method counts. It is
    /// not written anywhere. Fails if it is provably another DEX than the one that was compiled.
    pub fn supply_dex(&mut self, index: usize, dex: impl Into<Cow<'a, [u8]>>) -> Result<()> {
        let bytes = dex.into();
        if let Some(reason) = self.why_another_dex(index, &Dex::parse(&bytes)?)? {
            bail!(Mismatch, "this is not DEX {index}: {reason}");
        }
        self.blueprint.lend_dex(index, LentDex::Bytes(bytes, 0));
        Ok(())
    }

    fn why_another_dex(&self, index: usize, dex: &Dex<'_>) -> Result<Option<String>> {
        let blueprint = &*self.blueprint;
        let record = blueprint.record(index)?;
        let (count, wanted) = (dex.class_count() as usize, record.classes.len());
        if count != wanted {
            return Ok(Some(format!("it has {count} classes, but the record has {wanted}")));
        }
        if !record.has_shape_of(dex, blueprint.layout) {
            return Ok(Some("its classes have other methods".to_owned()));
        }
        if !has_same_classes(blueprint, index, dex)? {
            return Ok(Some("its classes have other names".to_owned()));
        }

        // The right DEX may have another checksum, if it was converted or is still quickened. But one
        // that stays in its APK never is, and none has the checksum of another record by chance.
        let checksums = [crc32fast::hash(dex.bytes()), dex.checksum()];
        if checksums.contains(&record.checksum)
            || self.blueprint.is_edited()
            || dex.is_container_member()
        {
            return Ok(None);
        }
        if let Some(other) =
            blueprint.records.iter().position(|other| checksums.contains(&other.checksum))
        {
            return Ok(Some(format!("it has the checksum of DEX {other}")));
        }
        let stays_in_archive = matches!(record.dex, DexPlace::InArchive);
        Ok(stays_in_archive
            .then(|| format!("its checksum is {:08x}, not {:08x}", checksums[0], record.checksum)))
    }
}

/// Fails if writing `blueprint` would change the file that it was read from.
fn require_reproducible(blueprint: &Blueprint<'_>, oat: &Oat<'_>) -> Result<()> {
    let Rebuilt::Differs { offset, region } = rebuild_oat(blueprint, oat)? else {
        return Ok(());
    };
    let problem = format_args!(
        "the file is damaged or has a layout of its own: rebuilt, it differs at file offset \
         {offset}, in {region}"
    );
    Err(Error::new(ErrorKind::NotReproducible, problem).at(offset).forceable())
}

/// Whether the classes of `dex` have the names that the stored DEX, or else its lookup table, shows.
fn has_same_classes(blueprint: &Blueprint<'_>, index: usize, dex: &Dex<'_>) -> Result<bool> {
    let form = blueprint.layout.lookup_form;
    let table: Cow<'_, [u8]> =
        match (blueprint.stored_dex(index), &blueprint.records[index].lookup, &blueprint.vdex) {
            (Some(stored), ..) => lookup::build_table(form, &stored)?.into(),
            (None, Lookup::Held(table), _) => Cow::Borrowed(table),
            (None, Lookup::InVdex(offset), VdexSource::Stored { bytes, .. }) => {
                bytes.get(offset.get()..).unwrap_or_default().into()
            }
            _ => return Ok(true),
        };
    Ok(lookup::has_same_classes(form, &table, dex)?)
}
