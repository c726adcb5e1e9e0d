//! The record that an OAT file keeps for each DEX. Follows `OatDexFile` in ART's
//! `runtime/oat_file.h`.

use std::ops::Range;

use crate::base::{OatOffset, VdexOffset};

/// What an OAT file says about one of its DEX files: where it came from, and its checksum.
#[derive(Clone, Debug)]
#[doc(alias = "OatDexFile")]
pub struct Record<'a>(pub(crate) RawRecord<'a>);

/// For each of the version's kinds of .bss slot: the mapping with its count, if there is one.
pub type BssMappings<'a> = Vec<Option<&'a [u8]>>;

/// Where a record's DEX, or its lookup table, is kept.
#[derive(Clone, Copy, Debug, Default)]
pub enum Stored<'a> {
    /// In neither file. A DEX then stays in its APK or JAR.
    #[default]
    Nowhere,
    /// These bytes, at this place in the OAT file.
    InOat(OatOffset, &'a [u8]),
    /// At this place in the VDEX.
    InVdex(VdexOffset),
}

/// A record with the blobs that it leads to.
#[derive(Clone, Debug, Default)]
#[allow(missing_docs, reason = "internal; `Record` documents the fields")]
pub struct RawRecord<'a> {
    pub location: &'a [u8],
    pub checksum: u32,
    pub magic: Option<[u8; 8]>,
    pub signature: Option<[u8; 20]>,
    pub dex: Stored<'a>,
    /// Where the word lies that Samsung adds, which leads to `vendor_table`.
    pub vendor_word: Option<OatOffset>,
    pub vendor_table: Option<&'a [u8]>,
    /// Where the table of class offsets lies.
    pub class_offsets: Range<OatOffset>,
    pub lookup_table: Stored<'a>,
    pub profile_table: Option<&'a [u8]>,
    pub bss_mappings: BssMappings<'a>,
    pub bss_kinds: &'static [&'static str],
}

impl RawRecord<'_> {
    /// The number of classes that the DEX defines.
    pub fn class_count(&self) -> usize {
        (self.class_offsets.end - self.class_offsets.start) / 4
    }
}

/// The path of the APK or JAR in a DEX location, and the name of the DEX within it.
pub fn split_location(location: &[u8]) -> (&[u8], &[u8]) {
    match location.iter().rposition(|byte| b":!/".contains(byte)) {
        Some(at) if location[at] != b'/' => (&location[..at], &location[at + 1..]),
        _ => (location, b"classes.dex"),
    }
}

impl<'a> Record<'a> {
    /// The path of the DEX on the device, with its multidex suffix.
    pub fn location(&self) -> &'a [u8] {
        self.0.location
    }

    /// The path of the APK or JAR, and the name of the DEX within it.
    pub fn archive_and_entry(&self) -> (&'a [u8], &'a [u8]) {
        split_location(self.0.location)
    }

    /// The location checksum: the CRC-32 of the ZIP entry, or the Adler-32 of a bare DEX.
    pub fn checksum(&self) -> u32 {
        self.0.checksum
    }

    /// The copy of the DEX header's SHA-1, from OAT 239 on.
    pub fn signature(&self) -> Option<[u8; 20]> {
        self.0.signature
    }

    /// Where the DEX lies: an OAT offset up to Android 7, later an offset into the VDEX. `None` if
    /// it stays in its APK or JAR.
    pub fn dex_offset(&self) -> Option<u32> {
        match self.0.dex {
            Stored::Nowhere => None,
            Stored::InOat(offset, _) => Some(offset.get() as u32),
            Stored::InVdex(offset) => Some(offset.get() as u32),
        }
    }

    /// The number of classes that the DEX defines.
    pub fn class_count(&self) -> u32 {
        self.0.class_count() as u32
    }

    /// Whether it has a type lookup table, in this file or in the VDEX.
    pub fn has_lookup_table(&self) -> bool {
        !matches!(self.0.lookup_table, Stored::Nowhere)
    }

    /// For each kind of .bss slot that has a mapping, such as `method`: its number of entries.
    pub fn bss_mappings(&self) -> impl Iterator<Item = (&'static str, usize)> {
        let kinds = self.0.bss_kinds.iter().zip(&self.0.bss_mappings);
        kinds.filter_map(|(&kind, mapping)| Some((kind, mapping.as_ref()?.len() / 8)))
    }
}

#[cfg(test)]
mod tests {
    use super::split_location;

    #[test]
    fn only_a_separator_in_the_file_name_starts_a_multidex_suffix() {
        let split = |location: &'static str| {
            let (archive, entry) = split_location(location.as_bytes());
            (str::from_utf8(archive).unwrap(), str::from_utf8(entry).unwrap())
        };
        assert_eq!(split("/app/a.apk:classes2.dex"), ("/app/a.apk", "classes2.dex"));
        assert_eq!(split("/app/a.apk!classes3.dex"), ("/app/a.apk", "classes3.dex"));
        assert_eq!(split("/x!y/a.apk"), ("/x!y/a.apk", "classes.dex"));
    }
}
