//! Adding DEX files, and edits of their records.

use std::borrow::Cow;
use std::mem::{replace, take};

use oattool_dex::Dex;
use oattool_reader::Archive;
use oattool_reader::format::layout::{Part, RecordField};
use oattool_reader::format::{
    LAYOUT_SECTIONS_SIZE, MAX_CLASSES_PER_DEX, MAX_DEX_FILES, lookup, split_location, word,
};

use super::{Change, STALE_CODE, lossy};
use crate::emit::refuse_if_too_large;
use crate::error::{Error, Result, bail};
use crate::model::{Blob, Class, DexPlace, Lookup, Model, Record, VdexSource};

/// Whether `dex` shares a container with others, whose offsets count from the container's start.
pub(crate) fn is_container_member(dex: &Dex<'_>) -> bool {
    dex.magic() >= *b"dex\n041\0" && word(dex.bytes(), 112) != Some(dex.bytes().len() as u32)
}

impl<'a> Model<'a> {
    /// Adds a DEX, or each one of an APK or JAR, with every class verified and without code.
    pub(crate) fn add_dex_files(&mut self, bytes: &'a [u8], location: &[u8]) -> Result<()> {
        if !bytes.starts_with(b"PK") {
            return self.add_dex(bytes.into(), location);
        }
        let archive = Archive::parse(bytes)?;
        if archive.dex_files().is_empty() {
            bail!("the archive has no classes.dex");
        }
        archive
            .dex_files()
            .iter()
            .try_for_each(|entry| self.add_dex(archive.read(entry)?.into(), location))
    }

    /// A `location` that an earlier DEX has gets the next multidex suffix.
    fn add_dex(&mut self, bytes: Blob<'a>, location: &[u8]) -> Result<()> {
        let mut full = location.to_vec();
        let earlier = self
            .records
            .iter()
            .filter(|record| split_location(&record.location).0 == location)
            .count();
        if earlier > 0 {
            full.push(self.layout.multidex_separator);
            full.extend_from_slice(Archive::entry_name(earlier).as_bytes());
        }
        let held = self
            .records
            .iter()
            .map(|record| if let DexPlace::Held(dex) = &record.dex { dex.len() } else { 0 });
        refuse_if_too_large(held.sum::<usize>() + bytes.len())?;
        let record = self.new_record(bytes, full.into(), "verified")?;
        self.push_record(record)
    }

    pub(crate) fn push_record(&mut self, record: Record<'a>) -> Result<()> {
        if record.location.is_empty() {
            bail!("a DEX location cannot be empty");
        }
        if self.records.len() == MAX_DEX_FILES {
            bail!("there would be more than {MAX_DEX_FILES} DEX files");
        }
        self.records.push(record);
        Ok(())
    }

    /// What dex2oat would write for this DEX before it compiles anything.
    pub(crate) fn new_record(
        &self,
        bytes: Blob<'a>,
        location: Blob<'a>,
        status: &str,
    ) -> Result<Record<'a>> {
        let dex = parse_whole(&bytes)?;
        let table = if self.layout.has_lookup_tables() {
            lookup::build_table(self.layout.lookup_form, &dex)?
        } else {
            Vec::new()
        };
        Ok(Record {
            checksum: location_checksum(&dex, &location),
            location,
            magic: dex.magic(),
            signature: dex.signature(),
            lookup: if table.is_empty() { Lookup::None } else { Lookup::Held(table.into()) },
            layout_sections: self.default_layout_sections(),
            classes: vec![
                Class::without_code(self.status_value(status)?);
                dex.class_count() as usize
            ],
            dex: DexPlace::Held(bytes),
            ..Record::default()
        })
    }

    pub(crate) fn default_layout_sections(&self) -> Option<Blob<'static>> {
        self.layout.has(Part::LayoutSections).then_some(Blob::Borrowed(&[0; LAYOUT_SECTIONS_SIZE]))
    }

    /// Sets where DEX `index` lies on the device, multidex suffix included.
    pub fn set_dex_location(&mut self, index: usize, location: &[u8]) -> Result<Change> {
        if location.is_empty() {
            bail!("a DEX location cannot be empty");
        }
        let before = replace(&mut self.record_mut(index)?.location, location.to_vec().into());
        self.is_edited |= before != location;
        Ok(Change::new(
            format_args!("dex {index} location"),
            Some(lossy(&before)),
            Some(lossy(location)),
        ))
    }

    /// Sets the location checksum of DEX `index`, in its record and in the VDEX.
    pub fn set_dex_checksum(&mut self, index: usize, checksum: u32) -> Result<Change> {
        let record = self.record_mut(index)?;
        let is_new = record.checksum != checksum;
        if is_new
            && matches!(record.dex, DexPlace::InArchive)
            && self.layout.record.contains(&RecordField::Signature)
        {
            self.warn(
                "ART aborts if only one of checksum and SHA-1 fits the APK's DEX; \
                 matching the APK sets both",
            );
        }
        self.store_dex_checksum(index, checksum)
    }

    fn store_dex_checksum(&mut self, index: usize, checksum: u32) -> Result<Change> {
        let before = replace(&mut self.record_mut(index)?.checksum, checksum);
        if before != checksum {
            self.is_edited = true;
            self.warn(STALE_CODE);
            if self.layout.vdex.is_some() && matches!(self.vdex, VdexSource::Absent) {
                self.warn("the VDEX is not at hand, so its copy of the checksum is unchanged");
            }
        }
        Ok(Change::dex_checksum(index, before, checksum))
    }

    /// Makes ART take the file for up to date with `apk`: each record gets the checksum and SHA-1
    /// of the entry that its location names. Where ART runs the APK's own DEX, that must have the
    /// same classes and methods, and gets a new lookup table.
    pub fn match_apk(&mut self, apk: &Archive<'_>) -> Result<Vec<Change>> {
        let archive_of = |record: &Record<'_>| split_location(&record.location).0.to_vec();
        if self.records.array_windows().any(|[a, b]| archive_of(a) != archive_of(b)) {
            bail!("the DEX files come from several APKs or JARs; set their checksums one by one");
        }
        let mut edited = self.clone();
        let changes = (0..self.records.len())
            .map(|index| edited.match_entry(index, apk))
            .collect::<Result<_>>()?;
        if apk.dex_files().len() > self.records.len() {
            edited.warn(
                "the APK has more DEX files than the OAT file, so ART will still take \
                 that for outdated",
            );
        }
        *self = edited;
        Ok(changes)
    }

    fn match_entry(&mut self, index: usize, apk: &Archive<'_>) -> Result<Change> {
        let name = lossy(split_location(&self.records[index].location).1);
        let entry = apk.dex_files().iter().find(|entry| entry.name() == name);
        let entry = entry.ok_or_else(|| {
            Error::new(format_args!("the APK has no {name}, which DEX {index} needs"))
        })?;
        let runs_from_apk = matches!(self.records[index].dex, DexPlace::InArchive);
        if runs_from_apk || self.layout.record.contains(&RecordField::Signature) {
            let bytes = apk.read(entry)?;
            let dex = Dex::parse(&bytes)?;
            let record = &mut self.records[index];
            self.is_edited |= self.layout.record.contains(&RecordField::Signature)
                && record.signature != dex.signature();
            (record.magic, record.signature) = (dex.magic(), dex.signature());
            if runs_from_apk {
                self.fit_to_archive_dex(index, &dex)?;
                self.records[index].supplied_dex = Some(bytes.into());
            }
        }
        self.store_dex_checksum(index, entry.checksum())
    }

    fn fit_to_archive_dex(&mut self, index: usize, dex: &Dex<'_>) -> Result<()> {
        let record = &mut self.records[index];
        let fits = |(class, position): (&Class, u32)| {
            let count = dex.class(position).and_then(|class| class.method_count());
            count.is_ok_and(|count| class.fits(count, self.layout))
        };
        if dex.class_count() as usize != record.classes.len()
            || !record.classes.iter().zip(0..).all(fits)
        {
            bail!(
                "the APK has other classes or methods than DEX {index}; replace that DEX instead"
            );
        }
        let table = lookup::build_table(self.layout.lookup_form, dex)?;
        match &mut record.lookup {
            Lookup::None => {}
            Lookup::Held(held) => self.is_edited |= replace(held, table.clone().into()) != table,
            &mut Lookup::InVdex(offset) => self.overwrite_lookup_table(offset, &table)?,
        }
        Ok(())
    }

    /// Puts another DEX in the place of DEX `index`. Its classes get no code and the status
    /// `not-ready`, so that ART verifies them.
    pub fn replace_dex(&mut self, index: usize, dex: impl Into<Cow<'a, [u8]>>) -> Result<Change> {
        let location = self.record_mut(index)?.location.clone();
        if self.boot.is_some() {
            bail!(
                "a DEX of a boot file cannot be replaced, because the boot image holds its classes"
            );
        }
        if self.records[index].vendor_table.is_some() {
            bail!("DEX {index} has a vendor's table, which points into it and cannot be made anew");
        }
        let dex = dex.into();
        let mut record = self.new_record(dex.clone(), location, "not-ready")?;
        if self.layout.vdex.is_some() && !matches!(self.vdex, VdexSource::New) {
            let table = if let Lookup::Held(table) = &record.lookup { &**table } else { &[] };
            self.replace_in_vdex(index, &Dex::parse(&dex)?, table)?;
            if !self.layout.has(Part::LookupTable) {
                record.lookup = take(&mut self.records[index].lookup);
            }
        }
        if !matches!(self.records[index].dex, DexPlace::Held(_)) {
            record.dex = take(&mut self.records[index].dex);
        }
        if matches!(record.dex, DexPlace::InArchive) {
            record.supplied_dex = Some(dex);
            self.warn(format_args!(
                "ART reads DEX {index} from {}; put the new one in there",
                lossy(&record.location)
            ));
        }
        let describe = |record: &Record<'_>| {
            format!("{:08x}, {} classes", record.checksum, record.classes.len())
        };
        let change = Change::new(
            format_args!("dex {index}"),
            Some(describe(&self.records[index])),
            Some(describe(&record)),
        );
        self.records[index] = record;
        self.is_edited = true;
        self.drop_code_tied_to_old_dex();
        Ok(change)
    }

    fn drop_code_tied_to_old_dex(&mut self) {
        let has_code = self.targets().any(|target| self.has_native_code(target));
        if !self.layout.bss_has_dex_caches || self.wrapper.bss.is_none() {
            if has_code {
                self.warn(
                    "the other DEX files keep their code, which may have inlined methods of \
                     the old DEX",
                );
            }
            return;
        }
        // ART allocates the caches itself if there is no .bss, but code would still look there.
        self.wrapper.bss = None;
        let mut records = take(&mut self.records);
        for record in &mut records {
            record.bss_mappings.clear();
            for class in &mut record.classes {
                class.entries.retain(|entry| {
                    entry.target.is_some_and(|target| !self.has_native_code(target))
                });
            }
        }
        self.records = records;
        if has_code {
            self.warn(
                "the code of the other DEX files was dropped too: it addresses caches \
                 in .bss that the old DEX sized",
            );
        }
    }
}

/// Parses a file that must be one standard DEX and nothing more.
fn parse_whole(bytes: &[u8]) -> Result<Dex<'_>> {
    let dex = Dex::parse(bytes)?;
    if dex.is_compact() || is_container_member(&dex) {
        bail!(
            "a CompactDex or a container of several DEX files cannot be used; a \
             standard DEX is needed"
        );
    }
    if dex.bytes().len() != bytes.len() {
        bail!(
            "the DEX header states {} bytes, but the file has {}",
            dex.bytes().len(),
            bytes.len()
        );
    }
    if dex.class_count() as usize > MAX_CLASSES_PER_DEX {
        bail!("the DEX has more than {MAX_CLASSES_PER_DEX} classes");
    }
    Ok(dex)
}

/// What ART compares with the file at `location`.
fn location_checksum(dex: &Dex<'_>, location: &[u8]) -> u32 {
    let is_bare = split_location(location).0.ends_with(b".dex");
    if is_bare { dex.checksum() } else { crc32fast::hash(dex.bytes()) }
}
