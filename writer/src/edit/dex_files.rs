//! Edits of a DEX's record: where the DEX lies on the device, and its checksum.

use std::ops::Range;

use oattool_dex::Dex;
use oattool_reader::Archive;
use oattool_reader::internal::faults::multidex_archive;
use oattool_reader::internal::layout::RecordField;
use oattool_reader::internal::{lookup, split_location};

use super::change::{Change, STALE_CODE};
use super::model::Model;
use super::stored_vdex;
use crate::blueprint::{DexPlace, LentDex, Lookup, VdexSource, lossy};
use crate::error::{Result, bail};
use crate::warning::WarningKind;

/// # Records
impl Model<'_> {
    /// The location checksum of each DEX.
    pub fn dex_checksums(&self) -> impl Iterator<Item = u32> {
        self.blueprint.records.iter().map(|record| record.checksum)
    }

    /// Sets where DEX `index` lies on the device, multidex suffix included. If only the path before
    /// the suffix changes, the other DEX files of that APK or JAR move with it.
    pub fn set_dex_location(&mut self, index: usize, location: &[u8]) -> Result<Change> {
        if location.is_empty() {
            bail!(InvalidInput, "a DEX location cannot be empty");
        }
        let before = self.blueprint.record(index)?.location.to_vec();
        if before != location && self.blueprint.boot.is_some() {
            self.warn(
                WarningKind::Crash,
                "the boot image and the device's boot class path have the old location; unless \
                 both follow, ART will not start with this file",
            );
        }

        let (archive, suffix) = self.archive_and_suffix(location);
        let siblings = self.records_of_one_archive(index);
        let mut consequences = Vec::new();
        if suffix == self.archive_and_suffix(&before).1 {
            for sibling in siblings.filter(|&sibling| sibling != index) {
                let old = &self.blueprint.records[sibling].location;
                let new = [archive, self.archive_and_suffix(old).1].concat();
                if **old != new {
                    consequences.push(self.store_location(sibling, &new));
                }
            }
        } else if suffix.is_empty() {
            self.warn(
                WarningKind::Ignored,
                format_args!(
                    "DEX {index} now has an APK or JAR of its own, and ART loads only one from an \
                 app's file; to move them all, set the location of the first"
                ),
            );
        }
        Ok(self.store_location(index, location).with_consequences(consequences))
    }

    /// `/a.apk` and `!classes2.dex`. The first DEX of an archive has no suffix.
    fn archive_and_suffix<'l>(&self, location: &'l [u8]) -> (&'l [u8], &'l [u8]) {
        let archive = multidex_archive(self.blueprint.layout, location).unwrap_or(location);
        location.split_at(archive.len())
    }

    /// The records whose DEX files are in the same APK or JAR as DEX `index`. They follow each other.
    fn records_of_one_archive(&self, index: usize) -> Range<usize> {
        let parts = |at: usize| self.archive_and_suffix(&self.blueprint.records[at].location);
        let continues = |at: usize| !parts(at).1.is_empty() && parts(at).0 == parts(at - 1).0;
        let (mut start, mut end) = (index, index + 1);
        while start > 0 && continues(start) {
            start -= 1;
        }
        while end < self.blueprint.records.len() && continues(end) {
            end += 1;
        }
        start..end
    }

    fn store_location(&mut self, index: usize, location: &[u8]) -> Change {
        let before = self.blueprint.records[index].location.clone();
        if before != location {
            self.blueprint.edit().records[index].location = location.to_vec().into();
        }
        Change::between(format_args!("dex {index} location"), lossy(&before), lossy(location))
    }

    /// Sets the location checksum of DEX `index`, in its record and in the VDEX.
    pub fn set_dex_checksum(&mut self, index: usize, checksum: u32) -> Result<Change> {
        let record = self.blueprint.record(index)?;
        if record.checksum != checksum
            && matches!(record.dex, DexPlace::InArchive)
            && self.has_signatures()
        {
            self.warn(
                WarningKind::Crash,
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
            self.warn(WarningKind::StaleCode, STALE_CODE);
            if self.blueprint.layout.vdex.is_some()
                && matches!(self.blueprint.vdex, VdexSource::Absent)
            {
                self.warn(
                    WarningKind::MissingCompanion,
                    "the VDEX is not at hand, so its copy of the checksum is unchanged",
                );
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
                WarningKind::Ignored,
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
}
