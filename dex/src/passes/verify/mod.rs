//! Checking a standard DEX as ART does before it loads one.
//!
//! Follows ART's `libdexfile/dex/dex_file_verifier.cc`, as of Android 11. `outline` checks the
//! header and the map, `items` each item by itself, and `tables` and `classes` how they fit together.

mod classes;
mod flags;
mod items;
mod outline;
mod tables;
mod text;

use classes::Classes;

use crate::base::error::Result;
use crate::base::limits::Budget;
use crate::classes::hierarchy;
use crate::items::checksum;
use crate::items::file::{Dex, Format};

/// The first version in which interfaces may have code, and ART's rules are stricter.
const DEFAULT_METHODS_VERSION: u8 = 37;

impl Dex<'_> {
    /// Checks the checksum and the structure, as ART and `dexdump -c` do before they load a file:
    /// the map, the order of the ids, every offset and index, names, access flags and padding.
    ///
    /// Like them, it does not look at the instructions. A CompactDex, or a DEX 041, is checked for
    /// its own checksum and then as [`Dex::to_standard`] writes it.
    pub fn verify(&self) -> Result<()> {
        checksum::check(self)?;
        match self.format {
            Format::Standard => check_structure(self),
            Format::Container | Format::Compact => {
                check_structure(&Dex::parse(&self.to_standard()?)?)
            }
        }
    }
}

/// All of [`Dex::verify`] but the checksum, for a standard DEX.
pub(crate) fn check_structure(dex: &Dex<'_>) -> Result<()> {
    check_in_any_class_order(dex)?;
    match dex.version() >= DEFAULT_METHODS_VERSION {
        true => hierarchy::check_order(dex),
        false => Ok(()),
    }
}

/// The same, but a class may precede its superclass, as Android 8 leaves it for a profile.
pub(crate) fn check_in_any_class_order(dex: &Dex<'_>) -> Result<()> {
    let mut budget = Budget::for_size(dex.bytes().len());
    outline::check_header(dex)?;
    let sections = outline::check_map(dex)?;
    let starts = items::check_sections(dex, &sections)?;
    let types = tables::check(dex, &starts, &mut budget)?;
    let is_strict = dex.version() >= DEFAULT_METHODS_VERSION;
    Classes { dex, starts: &starts, types, is_strict }.check(&mut budget)
}
