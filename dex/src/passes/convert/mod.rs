//! Writing a standard DEX that stands alone, from a CompactDex or any other.
//!
//! `plan` follows every offset from the id tables and lists the items that this DEX uses; a
//! `Placement` says where each goes; `emit` copies them and fills in the new offsets. No id changes.
//! This is the reverse of ART's `dexlayout/compact_dex_writer.cc`.

mod emit;
mod placement;
mod plan;
pub(crate) mod version;

pub(crate) use emit::{Written, emit};
pub(crate) use placement::{Placement, Style};
pub(crate) use plan::{Method, Plan};

use crate::base::error::Result;
use crate::base::limits::Budget;
use crate::items::checksum;
use crate::items::file::Dex;

impl Dex<'_> {
    /// Writes this DEX as a standard one that stands alone, with a new SHA-1 and Adler-32.
    ///
    /// The code is taken as it is, and the stored checksum is not checked. `Extraction` of
    /// `oattool-reader` sees to both, and also looks for the layout of the original.
    pub fn to_standard(&self) -> Result<Vec<u8>> {
        let mut file = convert(self, Budget::for_size(self.bytes().len() + self.data.len()))?;
        checksum::seal(&mut file);
        Ok(file)
    }
}

/// Writes `dex` in the plain layout. Leaves the checksum and the signature as they were.
pub(crate) fn convert(dex: &Dex<'_>, budget: Budget) -> Result<Vec<u8>> {
    let plan = Plan::of(*dex, budget)?;
    Ok(emit(&plan, &Placement::plain(&plan), version::likeliest(&plan)).file)
}
