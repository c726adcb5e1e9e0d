//! Replacing a DEX, and untying the other DEX files from the old one.
//!
//! Quickened bytecode and compiled code name a field by its offset, and a method by its slot in a
//! vtable. Both may differ in the classes of the new DEX.

use std::borrow::Cow;
use std::mem::take;

use oattool_dex::Dex;
use oattool_dex::internal::{mark_as_edited, update_checksum};
use oattool_reader::Oat;
use oattool_reader::internal::layout::Part;
use oattool_reader::internal::restorer_of_oat;

use super::bytecode::drop_quickened_entries;
use super::change::Change;
use super::model::Model;
use super::{quickening, stored_vdex};
use crate::blueprint::{DexPlace, LentDex, Lookup, Record, VdexSource, lossy};
use crate::error::{Result, bail};
use crate::warning::WarningKind;

/// # DEX files
impl<'a> Model<'a> {
    /// Puts another DEX in the place of DEX `index`. Its classes get no code and the status
    /// `not-ready`, so that ART verifies them.
    ///
    /// The other DEX files are unquickened. Up to Android 6 a file has no tables for that, so give each
    /// that [is quickened](Model::is_quickened) to [`Model::set_deodexed`].
    ///
    /// The location checksum becomes the new DEX's, so its APK must get it too. But after
    /// [`Model::store_dex`] it stays, and ART runs the new DEX with the old APK.
    pub fn replace_dex(&mut self, index: usize, dex: impl Into<Cow<'a, [u8]>>) -> Result<Change> {
        let (mut dex, layout, old) =
            (dex.into(), self.blueprint.layout, self.blueprint.record(index)?);
        if self.blueprint.boot.is_some() {
            bail!(
                Unsupported,
                "a DEX of a boot file cannot be replaced, because the boot image holds its classes"
            );
        }
        if old.vendor_table.is_some() {
            bail!(
                Unsupported,
                "DEX {index} has a vendor's table, which points into it and cannot be made anew"
            );
        }
        let status = self.blueprint.status_value("not-ready")?;
        let mut new = Record::of_dex(layout, dex.clone(), old.location.clone(), status)?;
        if self.history.has_stored() && new.checksum != old.checksum {
            mark_as_edited(dex.to_mut());
            update_checksum(dex.to_mut(), 0)?;
            new = Record {
                checksum: old.checksum,
                ..Record::of_dex(layout, dex.clone(), old.location.clone(), status)?
            };
        }
        let change = Change::between(format_args!("dex {index}"), describe(old), describe(&new));
        let compiled_before = self.compiled_count();

        let has_stored_vdex =
            layout.vdex.is_some() && !matches!(self.blueprint.vdex, VdexSource::New);
        let unquickened = if has_stored_vdex {
            let (dex, table) = (Dex::parse(&dex)?, new.lookup.held());
            stored_vdex::replace_dex(&mut self.blueprint, index, &dex, table)?
        } else {
            self.unquicken_held_dex_files(Some(index))?
        };

        // The new record keeps the old one's places, where those are in the VDEX or the APK.
        let old = &mut self.blueprint.edit().records[index];
        if has_stored_vdex && !layout.has(Part::LookupTable) {
            new.lookup = take(&mut old.lookup);
        }
        if !matches!(old.dex, DexPlace::Held(_)) {
            new.dex = take(&mut old.dex);
        }
        *old = new;
        if matches!(old.dex, DexPlace::InArchive) {
            old.lent_dex = Some(LentDex::Bytes(dex, 0));
            let location = lossy(&old.location);
            self.warn(
                WarningKind::Ignored,
                format_args!("ART reads DEX {index} from {location}; put the new one in there"),
            );
        }
        self.history.note_replaced(index);
        drop_quickened_entries(self.blueprint.edit());
        self.untie_compiled_code();
        self.warn_of_old_archive();
        let mut consequences: Vec<_> = unquickened.into_iter().map(Change::unquickened).collect();
        if self.compiled_count() != compiled_before {
            consequences.push(Change::between(
                "compiled methods",
                compiled_before,
                self.compiled_count(),
            ));
        }
        Ok(change.with_consequences(consequences))
    }

    fn compiled_count(&self) -> usize {
        self.blueprint
            .targets()
            .filter(|&target| self.blueprint.text.has_native_code(target))
            .count()
    }

    /// Whether the stored DEX `index` has instructions with a field offset or a vtable slot.
    pub fn is_quickened(&self, index: usize) -> bool {
        self.blueprint.stored_dex(index).is_some_and(quickening::is_quickened)
    }

    /// Gives DEX `index` its bytecode back: `dex` is what deodexing made of it. Unlike
    /// [`Model::replace_dex`], this keeps its code, its statuses and its checksum. It is for Android 7
    /// and earlier, whose OAT files hold their DEX.
    pub fn set_deodexed(&mut self, index: usize, dex: impl Into<Cow<'a, [u8]>>) -> Result<Change> {
        let (bytes, layout, record) =
            (dex.into(), self.blueprint.layout, self.blueprint.record(index)?);
        let DexPlace::Held(stored) = &record.dex else {
            bail!(Unsupported, "DEX {index} is not in the OAT file");
        };
        let dex = Dex::parse(&bytes)?;
        let has_same_table = Lookup::build(layout, &dex)?.held() == record.lookup.held();
        if stored.len() != bytes.len() || !has_same_table || !record.has_shape_of(&dex, layout) {
            bail!(Mismatch, "this is not DEX {index} with other instructions");
        }
        self.blueprint.edit().records[index].dex = DexPlace::Held(bytes);
        Ok(Change::unquickened(index))
    }

    /// Android 7 keeps the tables for this among its maps. Gives the indexes of those that changed.
    pub(super) fn unquicken_held_dex_files(
        &mut self,
        replaced: Option<usize>,
    ) -> Result<Vec<usize>> {
        let blueprint = &self.blueprint;
        let has_tables = blueprint.targets().any(|target| !blueprint.text.has_native_code(target));
        if !has_tables
            || blueprint.layout.vdex.is_some()
            || replaced.is_some() && blueprint.records.len() == 1
        {
            return Ok(Vec::new());
        }
        // The maps are opaque to a blueprint, so the reader finds the tables in the file as it is now.
        let file = self.emit()?.oat().to_vec();
        let restorer = restorer_of_oat(&Oat::parse(&file)?)?;
        let mut unquickened = Vec::new();
        for index in (0..blueprint.records.len()).filter(|&index| Some(index) != replaced) {
            if let Some(dex) = restorer.unquickened_in_place(index)? {
                unquickened.push((index, dex));
            }
        }
        let mut changed = Vec::new();
        for (index, dex) in unquickened {
            self.blueprint.edit().records[index].dex = DexPlace::Held(dex.into());
            changed.push(index);
        }
        Ok(changed)
    }

    /// Drops the code of the other DEX files where it cannot run at all, and else warns of it.
    fn untie_compiled_code(&mut self) {
        let blueprint = self.blueprint.edit();
        let has_code = blueprint.targets().next().is_some();
        let mut kind = WarningKind::StaleCode;
        let mut warning = "the other DEX files keep their compiled code, which has the field offsets \
                           and vtable slots of the old classes, and may have inlined their methods; \
                           clear the methods that use a class that has changed";
        if blueprint.layout.bss_has_dex_caches && blueprint.wrapper.bss.is_some() {
            // ART allocates the caches itself if there is no .bss, but code would still look there.
            blueprint.wrapper.bss = None;
            for record in &mut blueprint.records {
                record.bss_mappings.clear();
                record.classes.iter_mut().for_each(|class| class.entries.clear());
            }
            kind = WarningKind::Loss;
            warning = "the code of the other DEX files was dropped too: it addresses caches \
                       in .bss that the old DEX sized";
        }
        if has_code {
            self.warn(kind, warning);
        }
    }
}

fn describe(record: &Record<'_>) -> String {
    format!("{:08x}, {} classes", record.checksum, record.classes.len())
}
