//! The APKs and JARs of an app, whose DEX files are unpacked when they are first needed.

use std::sync::OnceLock;

use oattool_dex::Dex;

use crate::base::Result;
use crate::container::{Archive, ArchiveDex};
use crate::tables::Record;

/// Every archive that an app was given.
#[derive(Debug, Default)]
pub(super) struct Archives<'a>(Vec<Opened<'a>>);

/// One DEX of one of the [`Archives`].
#[derive(Clone, Copy, Debug)]
pub(super) struct DexRef {
    archive: usize,
    entry: usize,
}

struct Opened<'a> {
    bytes: &'a [u8],
    archive: Archive<'a>,
    /// For each of its DEX files.
    unpacked: Vec<OnceLock<Result<Vec<u8>>>>,
}

impl<'a> Archives<'a> {
    /// Adds an archive, and gives its index. The same bytes are added once, so that many records
    /// cannot have one entry unpacked over and over.
    pub(super) fn add(&mut self, bytes: &'a [u8]) -> Result<usize> {
        if let Some(known) = self.0.iter().position(|opened| std::ptr::eq(opened.bytes, bytes)) {
            return Ok(known);
        }
        let archive = Archive::parse(bytes)?;
        let unpacked = vec![OnceLock::new(); archive.dex_files().len()];
        self.0.push(Opened { bytes, archive, unpacked });
        Ok(self.0.len() - 1)
    }

    /// The DEX in `archive` that has the name in `record`'s location, whatever its checksum.
    pub(super) fn find(&self, archive: usize, record: &Record<'_>) -> Option<DexRef> {
        let opened = &self.0[archive].archive;
        let entry = opened.dex_files().element_offset(opened.dex_for(record)?)?;
        Some(DexRef { archive, entry })
    }

    pub(super) fn archive(&self, dex: DexRef) -> &Archive<'a> {
        &self.0[dex.archive].archive
    }

    pub(super) fn entry(&self, dex: DexRef) -> &ArchiveDex {
        &self.0[dex.archive].archive.dex_files()[dex.entry]
    }

    /// The bytes that hold the DEX, and where in them it starts.
    fn unpack(&self, dex: DexRef) -> Result<(&[u8], usize)> {
        let opened = &self.0[dex.archive];
        let entries = opened.archive.dex_files();
        // The members of a DEX 041 container share the bytes of the first.
        let first = entries[..=dex.entry]
            .iter()
            .rposition(|entry| entry.offset() == 0)
            .unwrap_or(dex.entry);
        match opened.unpacked[first].get_or_init(|| opened.archive.read(&entries[first])) {
            Ok(bytes) => Ok((bytes, entries[dex.entry].offset())),
            Err(error) => Err(error.clone()),
        }
    }

    pub(super) fn dex(&self, dex: DexRef) -> Result<Dex<'_>> {
        let (bytes, offset) = self.unpack(dex)?;
        Ok(Dex::parse_at(bytes, offset)?)
    }
}

impl std::fmt::Debug for Opened<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.archive.fmt(f)
    }
}
