//! The type [`Model`], and writing it.

use std::fmt::{self, Display};

use oattool_reader::Names;

use super::hazards;
use super::history::History;
use super::tracked::Tracked;
use crate::blueprint::Blueprint;
use crate::blueprint::wrapper::BuildId;
use crate::emit::{self, Output, Sums};
use crate::error::Result;
use crate::warning::{WarningKind, Warnings};

/// An editable OAT file, with its VDEX. Large parts are borrowed from what it was made of.
///
/// Make one with [`Model::from_app`], a [`Builder`](crate::Builder) or a [`Spec`](crate::Spec), and
/// write it with [`Model::emit`]. Each edit applies in full, or fails and changes nothing.
#[derive(Clone)]
pub struct Model<'a> {
    pub(crate) blueprint: Tracked<'a>,
    checksum_policy: ChecksumPolicy,
    pub(super) history: History,
    warnings: Warnings,
}

/// Which checksum the header gets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ChecksumPolicy {
    /// Recomputed after an edit, except in a boot file: its image and every app hold copies.
    #[default]
    Default,
    /// The stored one. ART only compares it with its copies.
    Keep,
    /// The one that dex2oat would compute.
    Recompute,
}

/// Whether an edit that is likely to crash the app is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Checks {
    /// It is refused.
    Enforce,
    /// It is made all the same.
    Force,
}

/// # Writing
impl<'a> Model<'a> {
    pub(crate) fn new(blueprint: Blueprint<'a>) -> Self {
        Self {
            blueprint: Tracked::new(blueprint),
            checksum_policy: ChecksumPolicy::Default,
            history: History::default(),
            warnings: Warnings::default(),
        }
    }

    /// Finds classes and methods by name, in the DEX files that the model holds or was supplied.
    pub fn names(&self) -> Names<'_> {
        self.blueprint.names()
    }

    /// Chooses the checksum that the header gets.
    pub fn set_checksum_policy(&mut self, policy: ChecksumPolicy) {
        self.checksum_policy = policy;
    }

    /// Lays the model out and computes every table, header and checksum.
    pub fn emit(&self) -> Result<Output<'_>> {
        let mut warnings = self.warnings.clone();
        hazards::add_all(&self.blueprint, &self.history, &mut warnings);
        let mut output = emit::emit(&self.blueprint, self.sums(), warnings)?;
        output.bytecode = self.history.bytecode.clone();
        Ok(output)
    }

    /// The checksum and build ID that the file gets as it is now.
    pub(crate) fn sums(&self) -> Sums {
        let is_edited = self.blueprint.is_edited();
        let keeps_checksum = match self.checksum_policy {
            ChecksumPolicy::Default => !is_edited || self.blueprint.boot.is_some(),
            ChecksumPolicy::Keep => true,
            ChecksumPolicy::Recompute => false,
        };
        let build_id = match self.blueprint.wrapper.build_id {
            BuildId::Stored(_) if is_edited => BuildId::Computed,
            other => other,
        };
        Sums { kept_checksum: self.blueprint.header.checksum.filter(|_| keeps_checksum), build_id }
    }

    /// Notes something for [`Output::warnings`], once.
    pub(crate) fn warn(&mut self, kind: WarningKind, message: impl Display) {
        self.warnings.add(kind, message);
    }
}

impl fmt::Debug for Model<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Model({:03}, {})", self.blueprint.version, self.blueprint.isa)
    }
}
