//! Restoring a CompactDex that was taken out of its VDEX, and so has lost its quickening tables and
//! its location checksum.
//!
//! `extract-dex --raw` leaves ART's checksum, which is of the code before quickening. vdexExtractor
//! mostly undoes the quickening, and stores the checksum that a standard DEX would have.

use super::restored::{RestoreOptions, Restored};
use super::stored::StoredDex;
use super::verdict::{Finding, conclude};
use crate::base::error::Result;
use crate::base::header;
use crate::base::limits::Budget;
use crate::items::checksum;
use crate::items::file::Dex;
use crate::passes::quicken::{Quickening, Tables, Unquickener};
use crate::passes::rebuild::{self, Fit};

/// The first DEX of a VDEX has its items from here on in the shared data, as offset 0 means none.
const FIRST_DATA_OFFSET: u32 = 8;

pub(super) fn restore<'a>(
    file: &StoredDex<'_>,
    budget: Budget,
    options: RestoreOptions,
) -> Result<Restored<'a>> {
    // Without tables the returns can still be put back, and the rest counted.
    let mut data = file.dex.data.to_vec();
    let tally = Unquickener::new(&mut data).run(&file.dex, &Quickening(Tables::Empty), budget)?;
    let mut dex: Dex<'_> = file.dex;
    dex.data = &data;

    let mut rebuilt = rebuild::rebuild(&dex, None, false, budget)?;
    let is_quickened = tally.reverted + tally.left != 0;
    let is_resealed = checksum::of_standard(file.dex.bytes()) == dex.checksum();
    // The checksum also covers the files that came before in the VDEX, which stay quickened.
    let is_later = dex.field(header::OWNED_DATA_START) > FIRST_DATA_OFFSET;
    let finding = match checksum::check(&dex) {
        _ if tally.left != 0 => Finding::Quickened(tally),
        _ if rebuilt.fit == Fit::Signature => Finding::Sealed,
        Ok(()) => Finding::Sealed,
        Err(_) if is_quickened && tally.nop_pairs != 0 => Finding::Quickened(tally),
        Err(_) if is_resealed || is_quickened && is_later => Finding::Sealed,
        Err(damage) => Finding::Damaged(damage),
    };
    if !matches!(finding, Finding::Sealed) {
        checksum::copy_from(&dex, &mut rebuilt.file);
    }
    Ok(Restored {
        reverted: tally.reverted,
        ..conclude(file, rebuilt.file.into(), finding, options)
    })
}
