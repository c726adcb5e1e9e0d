//! Writing a standard DEX that stands alone, from a CompactDex or a member of a container.
//!
//! `plan` follows every offset from the id tables and lists the items that this DEX uses; `order`
//! says where each goes; `emit` copies them and fills in the new offsets. No id changes.

mod emit;
mod measure;
mod order;
mod plan;
mod section;
mod version;

use crate::limits::Budget;
use crate::{Dex, Result, checksum};

impl Dex<'_> {
    /// Writes this DEX as a standard one that stands alone, with a new SHA-1 and Adler-32.
    ///
    /// The code is taken as it is, and the stored checksum is not checked. For a DEX out of an OAT
    /// or VDEX file use `Extraction` of `oattool-reader`, which sees to both.
    pub fn to_standard(&self) -> Result<Vec<u8>> {
        let mut file = convert(self, Budget::for_size(self.bytes().len() + self.data.len()))?;
        checksum::seal(&mut file);
        Ok(file)
    }
}

/// Leaves the checksum and the signature as they were.
pub(crate) fn convert(dex: &Dex<'_>, budget: Budget) -> Result<Vec<u8>> {
    emit::emit(&plan::Plan::of(*dex, budget)?)
}

/// Checks that every item of `dex` can be reached and read.
pub(crate) fn check_structure(dex: &Dex<'_>, budget: Budget) -> Result<()> {
    plan::Plan::of(*dex, budget).map(drop)
}
