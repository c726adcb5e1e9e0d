//! The runtime that optimised a DEX. Undoing that needs its rules and its boot class path.

use crate::format::Isa;
use crate::oat::Oat;

/// What wrote the file that holds a DEX.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Producer<'a> {
    /// dexopt, which wrote this whole ODEX.
    Dalvik(&'a [u8]),
    /// dex2oat.
    Art {
        /// The known OAT version whose layout the file has.
        version: u16,
        isa: Isa,
        /// The checksum of the boot files that it compiled against.
        boot_checksum: Option<u32>,
        is_boot: bool,
    },
}

impl Producer<'_> {
    pub(super) fn of_oat(oat: &Oat<'_>) -> Self {
        Self::Art {
            version: oat.layout_version(),
            isa: oat.isa(),
            boot_checksum: oat.boot_oat_checksum(),
            is_boot: oat.is_boot(),
        }
    }
}
