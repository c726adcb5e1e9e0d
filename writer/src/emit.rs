//! The one way out: from a model to the bytes of its files.

use oattool_reader::MAX_FILE_SIZE;
use oattool_reader::format::layout::Hashed;
use oattool_reader::format::word;

use crate::contents::Contents;
use crate::edit::ChecksumPolicy;
use crate::elf::{self, BuildId};
use crate::error::{Result, bail};
use crate::model::Model;
use crate::rodata::Rodata;
use crate::seal::Seal;
use crate::vdex;

/// The files that a [`Model`] gives.
pub struct Output<'m> {
    oat: Contents<'m>,
    vdex: Option<Contents<'m>>,
    is_vdex_changed: bool,
    executable_offset: u32,
    warnings: Vec<String>,
}

impl<'m> Output<'m> {
    /// The OAT file.
    pub fn oat(&self) -> &Contents<'m> {
        &self.oat
    }

    /// The VDEX, if the model has one.
    pub fn vdex(&self) -> Option<&Contents<'m>> {
        self.vdex.as_ref()
    }

    /// Whether the VDEX is new, or differs from the one that the model was given.
    pub fn is_vdex_changed(&self) -> bool {
        self.is_vdex_changed
    }

    /// The checksum in the OAT header.
    pub fn checksum(&self) -> u32 {
        self.oat.sums().last().and_then(|(_, bytes)| word(bytes, 0)).unwrap_or_default()
    }

    pub(crate) fn build_id(&self) -> Option<&[u8]> {
        self.oat.sums().iter().rev().nth(1).map(|(_, bytes)| &bytes[..])
    }

    /// The OAT offset of .text.
    pub fn executable_offset(&self) -> u32 {
        self.executable_offset
    }

    /// What the user should know: consequences of the edits, and sections that were dropped.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl Model<'_> {
    /// Lays the model out and computes every table, header and checksum.
    pub fn emit(&self) -> Result<Output<'_>> {
        self.emit_with(self.checksum_policy, self.wrapper.build_id)
    }

    /// With [`BuildId::None`], a file that has an ID gets zeros for it.
    pub(crate) fn emit_with(
        &self,
        policy: ChecksumPolicy,
        build_id: BuildId,
    ) -> Result<Output<'_>> {
        let mut warnings = self.warnings.clone();
        let vdex = vdex::emit(self)?;
        let base = elf::rodata_offset(self);
        let plan = Rodata::plan(self, vdex.offsets, base)?;
        refuse_if_too_large(base + plan.text_start + self.text.size())?;
        let (rodata, mut extents) = plan.emit();
        let kept_checksum = self.kept_checksum(policy);
        let hashes_methods =
            kept_checksum.is_none() && self.layout.checksum.contains(&Hashed::Methods);
        let (text, methods) =
            self.emit_text((plan.text_start - plan.maps_start()) as u32, hashes_methods);
        let mut file = elf::emit(self, rodata, text, vdex.reserved_size, &mut warnings)?;
        refuse_if_too_large(file.contents.size())?;

        let text_start = plan.text_start;
        extents.text = text_start..text_start + self.text.size();
        extents.rel_ro =
            file.rel_ro.start.saturating_sub(base)..file.rel_ro.end.saturating_sub(base);
        extents.methods = methods
            .into_iter()
            .map(|range| text_start + range.start..text_start + range.end)
            .collect();
        file.contents.seal_with(Seal {
            layout: self.layout,
            base,
            extents,
            kept_checksum,
            build_id: file.build_id_at.map(|at| (at, build_id)),
            is_edited: self.is_edited,
            old_checksum: self.header.checksum,
        });
        Ok(Output {
            oat: file.contents,
            is_vdex_changed: vdex.is_changed,
            executable_offset: text_start as u32,
            vdex: vdex.contents,
            warnings,
        })
    }

    pub(crate) fn kept_checksum(&self, policy: ChecksumPolicy) -> Option<u32> {
        self.header.checksum.filter(|_| match policy {
            ChecksumPolicy::Default => !self.is_edited || self.boot.is_some(),
            ChecksumPolicy::Keep => true,
            ChecksumPolicy::Recompute => false,
        })
    }
}

pub(crate) fn refuse_if_too_large(size: usize) -> Result<()> {
    if size > MAX_FILE_SIZE {
        bail!("the file would be larger than the limit of {MAX_FILE_SIZE} bytes");
    }
    Ok(())
}
