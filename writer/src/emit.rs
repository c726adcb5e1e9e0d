//! The one way out: from a model to the bytes of its files.

use std::ops::Range;

use oattool_reader::MAX_FILE_SIZE;
use oattool_reader::format::checksum::{self, Source};
use oattool_reader::format::layout::{Hashed, HeaderField};

use crate::contents::Contents;
use crate::edit::ChecksumPolicy;
use crate::elf::{self, BuildId};
use crate::error::{Result, bail};
use crate::model::Model;
use crate::rodata::Rodata;
use crate::vdex;

/// The files that a [`Model`] gives.
pub struct Output<'m> {
    oat: Contents<'m>,
    vdex: Option<Contents<'m>>,
    is_vdex_changed: bool,
    checksum: u32,
    pub(crate) build_id: Option<[u8; 20]>,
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
        self.checksum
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

/// A file as the checksum sees it: from `oatdata` on.
struct FromOatData<'c, 'm>(&'c Contents<'m>, usize);

impl Source for FromOatData<'_, '_> {
    fn stream(&self, range: Range<usize>, sink: &mut dyn FnMut(&[u8])) {
        self.0
            .stream(self.1 + range.start..self.1 + range.end, sink);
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
        let text = self.emit_text((plan.text_start - plan.maps_start()) as u32);
        let mut file = elf::emit(self, rodata, text, vdex.reserved_size, &mut warnings)?;
        refuse_if_too_large(file.contents.size())?;

        let checksum = self.kept_checksum(policy).unwrap_or_else(|| {
            extents.text = plan.text_start..plan.text_start + self.text.size();
            extents.rel_ro =
                file.rel_ro.start.saturating_sub(base)..file.rel_ro.end.saturating_sub(base);
            if self.layout.checksum.contains(&Hashed::Methods) {
                extents.methods = self.method_ranges(plan.text_start);
            }
            checksum::compute(self.layout, &FromOatData(&file.contents, base), &extents).value
        });
        let checksum_at = base
            + self
                .layout
                .field_offset(HeaderField::Checksum)
                .unwrap_or_default();
        file.contents.fill_in(checksum_at, &checksum.to_le_bytes());
        let is_changed = self.is_edited
            || self
                .header
                .checksum
                .is_some_and(|stored| stored != checksum);
        Ok(Output {
            build_id: file.fill_in_build_id(build_id, is_changed),
            oat: file.contents,
            is_vdex_changed: vdex.is_changed,
            checksum,
            executable_offset: plan.text_start as u32,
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
