//! Restoring a DEX that has the mark of an edit. There is no original to look for.

use super::restored::{RestoreOptions, Restored};
use super::stored::StoredDex;
use super::verdict::{Finding, conclude};
use crate::base::error::Result;
use crate::base::limits::Budget;
use crate::items::checksum;
use crate::items::file::Dex;
use crate::passes::convert::convert;
use crate::passes::quicken::{Tally, Unquickener};
use crate::passes::verify;

pub(super) fn restore<'a>(
    file: &StoredDex<'_>,
    budget: Budget,
    options: RestoreOptions,
) -> Result<Restored<'a>> {
    let mut bytes = match file.dex.is_compact() {
        true => convert(&file.dex, budget)?,
        false => file.dex.bytes().to_vec(),
    };
    if let Err(damage) = checksum::check(&file.dex) {
        return Ok(conclude(file, bytes.into(), Finding::Damaged(damage), options));
    }
    // An edit unquickens all of a VDEX. Only the DEX files in an OAT file may still be quickened.
    let mut tally = Tally::default();
    if file.quickening.is_lossy() {
        tally = Unquickener::new(&mut bytes).run(&file.dex, &file.quickening, budget)?;
    }
    let finding =
        if tally.left + tally.nop_pairs == 0 { Finding::Edited } else { Finding::Quickened(tally) };
    let bytes = in_one_piece(bytes, budget)?;
    Ok(Restored { reverted: tally.reverted, ..conclude(file, bytes.into(), finding, options) })
}

/// A method that did not fit its place lies behind the last section. ART runs that, but other tools
/// want it among the others.
pub(crate) fn in_one_piece(bytes: Vec<u8>, budget: Budget) -> Result<Vec<u8>> {
    let dex = Dex::parse(&bytes)?;
    if verify::check_in_any_class_order(&dex).is_ok() { Ok(bytes) } else { convert(&dex, budget) }
}
