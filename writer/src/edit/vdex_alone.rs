//! Editing a VDEX without its OAT file.

use oattool_reader::{Archive, Vdex};

use super::change::{Change, STALE_CODE};
use crate::blueprint::no_such_dex;
use crate::contents::Contents;
use crate::error::{Result, bail};
use crate::vdex::with_checksums;

/// A VDEX by itself, whose location checksums can be edited.
#[derive(Clone, Debug)]
pub struct VdexModel<'a> {
    vdex: Vdex<'a>,
    checksums: Vec<u32>,
}

impl<'a> VdexModel<'a> {
    /// The model of `vdex`.
    pub fn read(vdex: &Vdex<'a>) -> Self {
        Self { vdex: vdex.clone(), checksums: vdex.checksums().collect() }
    }

    /// Sets the location checksum of DEX `index`.
    pub fn set_dex_checksum(&mut self, index: usize, checksum: u32) -> Result<Change> {
        let count = self.checksums.len();
        let stored = self.checksums.get_mut(index).ok_or_else(|| no_such_dex(index, count))?;
        Ok(Change::dex_checksum(index, std::mem::replace(stored, checksum), checksum))
    }

    /// Takes every checksum from `apk`. A VDEX has no names, so the entries count in ART's order.
    pub fn match_apk(&mut self, apk: &Archive<'_>) -> Result<Vec<Change>> {
        if apk.dex_files().len() != self.checksums.len() {
            bail!(
                Mismatch,
                "the APK has {} DEX files, but the VDEX has {}",
                apk.dex_files().len(),
                self.checksums.len()
            );
        }
        apk.dex_files()
            .iter()
            .enumerate()
            .map(|(index, entry)| self.set_dex_checksum(index, entry.checksum()))
            .collect()
    }

    /// What the user should know of the edits.
    pub fn warnings(&self) -> Vec<String> {
        if self.vdex.checksums().eq(self.checksums.iter().copied()) {
            return Vec::new();
        }
        vec![
            STALE_CODE.to_owned(),
            "an OAT file that goes with this VDEX has the same checksums; patch \
             that to change both"
                .to_owned(),
        ]
    }

    /// The edited file.
    pub fn emit(&self) -> Contents<'a> {
        with_checksums(&self.vdex, &self.checksums)
    }
}
