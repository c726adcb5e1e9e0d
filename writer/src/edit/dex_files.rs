//! Edits of a DEX's record, and replacing the DEX itself.

use std::borrow::Cow;
use std::mem::take;

use oattool_dex::Dex;
use oattool_reader::Archive;
use oattool_reader::internal::layout::{Part, RecordField};
use oattool_reader::internal::{lookup, split_location};

use super::change::{Change, STALE_CODE};
use super::model::Model;
use super::stored_vdex;
use crate::blueprint::{DexPlace, LentDex, Lookup, Record, VdexSource, lossy};
use crate::error::{Result, bail};

/// # DEX files
impl<'a> Model<'a> {
    /// Sets where DEX `index` lies on the device, multidex suffix included.
    pub fn set_dex_location(&mut self, index: usize, location: &[u8]) -> Result<Change> {
        if location.is_empty() {
            bail!(InvalidInput, "a DEX location cannot be empty");
        }
        let before = self.blueprint.record(index)?.location.clone();
        if before != location {
            self.blueprint.edit().records[index].location = location.to_vec().into();
        }
        Ok(Change::new(
            format_args!("dex {index} location"),
            Some(lossy(&before)),
            Some(lossy(location)),
        ))
    }

    /// Sets the location checksum of DEX `index`, in its record and in the VDEX.
    pub fn set_dex_checksum(&mut self, index: usize, checksum: u32) -> Result<Change> {
        let record = self.blueprint.record(index)?;
        if record.checksum != checksum
            && matches!(record.dex, DexPlace::InArchive)
            && self.has_signatures()
        {
            self.warn(
                "ART aborts if only one of checksum and SHA-1 fits the APK's DEX; \
                 matching the APK sets both",
            );
        }
        Ok(self.store_dex_checksum(index, checksum))
    }

    /// Whether a record has a copy of its DEX's magic and SHA-1.
    fn has_signatures(&self) -> bool {
        self.blueprint.layout.record.contains(&RecordField::Signature)
    }

    fn store_dex_checksum(&mut self, index: usize, checksum: u32) -> Change {
        let before = self.blueprint.records[index].checksum;
        if before != checksum {
            self.blueprint.edit().records[index].checksum = checksum;
            self.warn(STALE_CODE);
            if self.blueprint.layout.vdex.is_some()
                && matches!(self.blueprint.vdex, VdexSource::Absent)
            {
                self.warn("the VDEX is not at hand, so its copy of the checksum is unchanged");
            }
        }
        Change::dex_checksum(index, before, checksum)
    }

    /// Makes ART take the file for up to date with `apk`: each record gets the checksum and SHA-1
    /// of the entry that its location names. Where ART runs the APK's own DEX, that must have the
    /// same classes and methods, and gets a new lookup table.
    pub fn match_apk(&mut self, apk: &Archive<'_>) -> Result<Vec<Change>> {
        let records = &self.blueprint.records;
        for [first, second] in records.array_windows() {
            if split_location(&first.location).0 != split_location(&second.location).0 {
                bail!(
                    Unsupported,
                    "the DEX files come from several APKs or JARs; set their checksums one by one"
                );
            }
        }
        // On a copy, since a later entry may yet fail.
        let (mut edited, mut changes) = (self.clone(), Vec::new());
        for index in 0..records.len() {
            changes.push(edited.match_entry(index, apk)?);
        }
        if apk.dex_files().len() > records.len() {
            edited.warn(
                "the APK has more DEX files than the OAT file, so ART will still take \
                 that for outdated",
            );
        }
        *self = edited;
        Ok(changes)
    }

    fn match_entry(&mut self, index: usize, apk: &Archive<'_>) -> Result<Change> {
        let record = &self.blueprint.records[index];
        let name = lossy(split_location(&record.location).1);
        let Some(entry) = apk.dex_files().iter().find(|entry| entry.name() == name) else {
            bail!(Mismatch, "the APK has no {name}, which DEX {index} needs");
        };
        let runs_from_apk = matches!(record.dex, DexPlace::InArchive);
        if runs_from_apk || self.has_signatures() {
            let bytes = apk.read(entry)?;
            let dex = Dex::parse_at(&bytes, entry.offset())?;
            if self.has_signatures()
                && (record.magic, record.signature) != (dex.magic(), dex.signature())
            {
                let record = &mut self.blueprint.edit().records[index];
                (record.magic, record.signature) = (dex.magic(), dex.signature());
            }
            if runs_from_apk {
                self.fit_to_archive_dex(index, &dex)?;
                self.blueprint.lend_dex(index, LentDex::Bytes(bytes.into(), entry.offset()));
            }
        }
        Ok(self.store_dex_checksum(index, entry.checksum()))
    }

    /// Gives record `index` the lookup table of the APK's `dex`.
    fn fit_to_archive_dex(&mut self, index: usize, dex: &Dex<'_>) -> Result<()> {
        let (layout, record) = (self.blueprint.layout, &self.blueprint.records[index]);
        if !record.has_shape_of(dex, layout) {
            bail!(
                Mismatch,
                "the APK has other classes or methods than DEX {index}; replace that DEX instead"
            );
        }
        let table = lookup::build_table(layout.lookup_form, dex)?;
        match record.lookup {
            Lookup::Held(ref held) if **held != table => {
                self.blueprint.edit().records[index].lookup = Lookup::Held(table.into());
            }
            Lookup::InVdex(offset) => {
                stored_vdex::overwrite_lookup_table(&mut self.blueprint, offset, &table)?
            }
            Lookup::Held(_) | Lookup::None => {}
        }
        Ok(())
    }

    /// Puts another DEX in the place of DEX `index`. Its classes get no code and the status
    /// `not-ready`, so that ART verifies them.
    pub fn replace_dex(&mut self, index: usize, dex: impl Into<Cow<'a, [u8]>>) -> Result<Change> {
        let (dex, layout, old) = (dex.into(), self.blueprint.layout, self.blueprint.record(index)?);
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
        let describe = |record: &Record<'_>| {
            Some(format!("{:08x}, {} classes", record.checksum, record.classes.len()))
        };
        let change = Change::new(format_args!("dex {index}"), describe(old), describe(&new));

        let has_stored_vdex =
            layout.vdex.is_some() && !matches!(self.blueprint.vdex, VdexSource::New);
        if has_stored_vdex {
            stored_vdex::replace_dex(
                &mut self.blueprint,
                index,
                &Dex::parse(&dex)?,
                new.lookup.held(),
            )?;
        }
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
            self.warn(format_args!(
                "ART reads DEX {index} from {location}; put the new one in there"
            ));
        }
        self.drop_code_tied_to_old_dex();
        Ok(change)
    }

    fn drop_code_tied_to_old_dex(&mut self) {
        let blueprint = self.blueprint.edit();
        let has_code = blueprint.targets().any(|target| blueprint.text.has_native_code(target));
        let mut warning =
            "the other DEX files keep their code, which may have inlined methods of the old DEX";
        if blueprint.layout.bss_has_dex_caches && blueprint.wrapper.bss.is_some() {
            // ART allocates the caches itself if there is no .bss, but code would still look there.
            blueprint.wrapper.bss = None;
            let is_only_quickened = |target| !blueprint.text.has_native_code(target);
            for record in &mut blueprint.records {
                record.bss_mappings.clear();
                for class in &mut record.classes {
                    class.entries.retain(|entry| entry.target.is_some_and(is_only_quickened));
                }
            }
            warning = "the code of the other DEX files was dropped too: it addresses caches \
                       in .bss that the old DEX sized";
        }
        if has_code {
            self.warn(warning);
        }
    }
}
