//! Editing a VDEX without its OAT file.

use oattool_dex::Dex;
use oattool_reader::internal::layout::LookupForm;
use oattool_reader::internal::{lookup, vdex_structure};
use oattool_reader::{Archive, Vdex};

use super::change::{Change, STALE_CODE};
use crate::blueprint::no_such_dex;
use crate::contents::Contents;
use crate::error::{Result, bail};
use crate::vdex::dependencies::Dependencies;
use crate::vdex::parts::Parts;
use crate::vdex::with_checksums;

/// That of every release whose VDEX has lookup tables.
const LOOKUP_FORM: LookupForm = LookupForm::Packed;

/// A VDEX by itself, whose location checksums can be edited.
#[derive(Clone, Debug)]
pub struct VdexModel<'a> {
    vdex: Vdex<'a>,
    checksums: Vec<u32>,
    /// The file with other lookup tables, and still with the old checksums.
    rebuilt: Option<Vec<u8>>,
}

impl<'a> VdexModel<'a> {
    /// The model of `vdex`.
    pub fn read(vdex: &Vdex<'a>) -> Self {
        Self { vdex: vdex.clone(), checksums: vdex.checksums().collect(), rebuilt: None }
    }

    /// Sets the location checksum of DEX `index`.
    pub fn set_dex_checksum(&mut self, index: usize, checksum: u32) -> Result<Change> {
        let count = self.checksums.len();
        let stored = self.checksums.get_mut(index).ok_or_else(|| no_such_dex(index, count))?;
        Ok(Change::dex_checksum(index, std::mem::replace(stored, checksum), checksum))
    }

    /// Takes every checksum from `apk`. A VDEX has no names, so the entries count in ART's order.
    ///
    /// From Android 12, a DEX that ART runs from the APK also gets a new lookup table. If it has other
    /// classes than the old one, the verifier's results for it are dropped.
    pub fn match_apk(&mut self, apk: &Archive<'_>) -> Result<Vec<Change>> {
        if apk.dex_files().len() != self.checksums.len() {
            bail!(
                Mismatch,
                "the APK has {} DEX files, but the VDEX has {}",
                apk.dex_files().len(),
                self.checksums.len()
            );
        }
        let consequences = self.fit_tables_to(apk)?;
        let mut changes = Vec::new();
        for (index, entry) in apk.dex_files().iter().enumerate() {
            let consequences = consequences.get(index).cloned().unwrap_or_default();
            changes.push(
                self.set_dex_checksum(index, entry.checksum())?.with_consequences(consequences),
            );
        }
        Ok(changes)
    }

    /// Rebuilds what the VDEX knows about DEX files that it does not hold. Gives the changes for each.
    fn fit_tables_to(&mut self, apk: &Archive<'_>) -> Result<Vec<Vec<Change>>> {
        let stored = vdex_structure(&self.vdex);
        if stored.lookup_tables.is_empty() || !stored.dex_files.is_empty() {
            return Ok(Vec::new());
        }
        let mut parts = Parts::of(&self.vdex)?;
        let (mut tables, mut all_changes) = (Vec::new(), Vec::new());
        for (index, entry) in apk.dex_files().iter().enumerate() {
            let bytes = apk.read(entry)?;
            let dex = Dex::parse_at(&bytes, entry.offset())?;
            let (old, new) = (parts.lookup_tables[index], lookup::build_table(LOOKUP_FORM, &dex)?);
            let mut changes = Vec::new();
            if old != new {
                changes.push(Change::between(
                    format_args!("dex {index} lookup table"),
                    "stale",
                    "rebuilt",
                ));
            }
            // The results count by position, so for other classes they would vouch for the wrong ones.
            let is_same =
                old.len() == new.len() && lookup::has_same_classes(LOOKUP_FORM, old, &dex)?;
            if !is_same && let Some(results) = parts.dependencies.get_mut(index) {
                *results = Dependencies::unverified(parts.layout, &dex);
                let subject = format_args!("dex {index} verifier results");
                changes.push(Change::new(subject, Some("for other classes".to_owned()), None));
            }
            tables.push(new);
            all_changes.push(changes);
        }
        parts.lookup_tables = tables.iter().map(Vec::as_slice).collect();
        self.rebuilt = match all_changes.iter().all(Vec::is_empty) {
            true => None,
            false => Some(parts.emit()?.0.to_vec()),
        };
        Ok(all_changes)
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
        match self.rebuilt.as_deref().map(Vdex::parse) {
            Some(Ok(rebuilt)) => Contents::of(with_checksums(&rebuilt, &self.checksums).to_vec()),
            _ => with_checksums(&self.vdex, &self.checksums),
        }
    }
}
