//! Checks of a whole file: method headers, the checksum, and agreement with DEX and VDEX.

use std::ops::Range;

use oattool_dex::Dex;

use crate::class::ClassKind;
use crate::error::{Error, Result};
use crate::format::checksum::{self, Extents};
use crate::format::layout::Hashed;
use crate::format::lookup;
use crate::limits::MAX_ZEROS_ENDING_MAPS;
use crate::oat::Oat;
use crate::vdex::Vdex;

/// Whether the stored checksum is the one that dex2oat would compute.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ChecksumCheck {
    /// It is.
    Matches,
    /// The file was changed after the checksum was computed.
    #[non_exhaustive]
    Differs {
        /// The checksum of the present contents.
        computed: u32,
    },
    /// The file lacks what was hashed, for the reason given.
    Uncheckable(&'static str),
}

impl<'a> Oat<'a> {
    /// Checks that every method header leads to tables in the maps and to code in .text.
    pub fn check_methods(&self) -> Result<()> {
        self.codes().try_for_each(|(id, code)| match code.and_then(|code| code.frame()) {
            Ok(_) => Ok(()),
            Err(error) => Err(error.within(format_args!("method {id}"))),
        })
    }

    /// Checks that the dynamic symbols, through which ART finds its way, agree with the sections.
    pub fn check_symbols(&self) -> Result<()> {
        let data = self.data_address();
        let last_word = data.wrapping_add(self.0.text.end as u64 - 4);
        for (name, expected) in [("oatdata", data), ("oatlastword", last_word)] {
            // In 32 bits, as Android 6 computes the last word of an empty .text so.
            if self.0.elf.symbol(name).map(|address| address as u32) != Some(expected as u32) {
                return Err(Error::new(format_args!(
                    "the ELF symbol {name} is missing, or is not at {expected:#x}"
                )));
            }
        }
        Ok(())
    }

    /// Recomputes the header checksum and compares.
    pub fn check_checksum(&self) -> ChecksumCheck {
        match (self.solve_checksum(), self.why_uncheckable()) {
            (Ok(_), _) => ChecksumCheck::Matches,
            (Err(_), Some(reason)) => ChecksumCheck::Uncheckable(reason),
            (Err(computed), None) => ChecksumCheck::Differs { computed },
        }
    }

    pub(crate) fn why_uncheckable(&self) -> Option<&'static str> {
        if self.image_patch_delta().is_some_and(|delta| delta != 0) {
            return Some("the file was relocated after it was hashed");
        }
        let is_patched = match self.0.elf.section(".oat_patches") {
            Some(patches) => !patches.data.is_empty(),
            // A device keeps no list, but code that is tied to a boot image has patches.
            None => {
                self.key("pic") != Some(b"true")
                    && (self.boot_oat_address() != Some(0) || self.is_boot())
            }
        };
        (self.0.layout.patches_after_checksum && is_patched)
            .then_some("Android 5 hashed the code before it patched addresses into it")
    }

    /// The number of zeros that end the maps if the checksum is right, or else the computed value.
    pub(crate) fn solve_checksum(&self) -> std::result::Result<usize, u32> {
        let parts = &self.0;
        let maps = parts.trimmed_maps();
        let most_zeros = (parts.maps.end - maps.end).min(MAX_ZEROS_ENDING_MAPS);
        let mut extents = Extents {
            pieces: parts.pieces_with(maps),
            vendor_words: parts
                .raw_records()
                .filter_map(|record| Some(record.vendor_word?.0))
                .collect(),
            text: parts.text.clone(),
            rel_ro: parts.rel_ro(),
            ..Extents::default()
        };
        if parts.layout.checksum.contains(&Hashed::BlankClasses) {
            extents.classes = self
                .classes()
                .map(|(_, class)| (class.range.clone(), class.entries_offset()))
                .collect();
        }
        if parts.layout.checksum.contains(&Hashed::Methods) {
            extents.methods = self.method_ranges();
        }
        let computed = checksum::compute(parts.layout, &parts.data, &extents);
        computed.missing_zeros(self.checksum(), most_zeros).ok_or(computed.value)
    }

    fn method_ranges(&self) -> Vec<Range<usize>> {
        let codes = self.codes().filter_map(|(_, code)| code.ok());
        let mut ranges: Vec<Range<usize>> = codes
            .map(|code| code.header_offset() as usize..(code.start() + code.size()) as usize)
            .collect();
        ranges.sort_unstable_by_key(|range| range.start);
        ranges
    }

    /// Checks that `vdex` is the one that was written with this file.
    pub fn check_vdex(&self, vdex: &Vdex<'_>) -> Result<()> {
        let wrong = |problem: String| {
            Err(Error::new(format_args!("the VDEX does not belong to the OAT file: {problem}")))
        };
        let expected = self.0.layout.vdex.map(|layout| layout.version);
        if expected != Some(vdex.version()) {
            return wrong(format!(
                "VDEX {:03} does not go with OAT {:03}",
                vdex.version(),
                self.version()
            ));
        }
        if vdex.dex_count() != self.records().len() {
            return wrong(format!(
                "it has {} DEX files, not {}",
                vdex.dex_count(),
                self.records().len()
            ));
        }
        for (index, (record, checksum)) in self.records().iter().zip(vdex.checksums()).enumerate() {
            if record.checksum() != checksum {
                return wrong(format!(
                    "DEX {index} has checksum {checksum:08x}, not {:08x}",
                    record.checksum()
                ));
            }
            if record
                .dex_offset()
                .is_some_and(|offset| Some(offset as usize) != vdex.dex_offset(index))
            {
                return wrong(format!("DEX {index} is not where the record says"));
            }
        }
        Ok(())
    }

    /// Checks that the classes and the lookup table of record `index` fit `dex`.
    pub fn check_dex(&self, index: usize, dex: &Dex<'_>, vdex: Option<&Vdex<'_>>) -> Result<()> {
        let wrong = |problem: String| {
            Err(Error::new(format_args!("DEX {index} does not fit the OAT file: {problem}")))
        };
        let Some(record) = self.records().get(index) else {
            return wrong("it has no record".to_owned());
        };
        if dex.class_count() != record.class_count() {
            return wrong(format!(
                "it has {} classes, not {}",
                dex.class_count(),
                record.class_count()
            ));
        }
        for id in (0..record.class_count()).map(|class| crate::ClassId::new(index as u32, class)) {
            let Some(class) =
                self.class(id).filter(|class| class.kind() != ClassKind::NoneCompiled)
            else {
                continue;
            };
            let count = dex.class(id.class())?.method_count()?;
            let fits = class
                .method_count()
                .map_or(class.bitmap().len() == count.div_ceil(32) as usize * 4, |stated| {
                    stated == count
                });
            if !fits || class.entries().last().is_some_and(|entry| entry.position() >= count) {
                return wrong(format!("class {id} has {count} methods there"));
            }
        }
        // The table holds offsets into the stored DEX, which need not be laid out as the APK's is.
        if record.dex_offset().is_some() && self.needs_vdex() && vdex.is_none() {
            return Ok(());
        }
        let in_vdex = || vdex?.bytes().get(record.0.lookup_offset as usize..);
        if let Some(stored) =
            record.0.lookup_table.or_else(in_vdex).filter(|_| record.has_lookup_table())
            && !stored.starts_with(&lookup::build_table(self.0.layout.lookup_form, dex)?)
        {
            return wrong("the type lookup table is not the one for its classes".to_owned());
        }
        Ok(())
    }
}
