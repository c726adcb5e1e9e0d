//! Restoring a CompactDex that was taken out of its VDEX, and so has lost its quickening tables and
//! its location checksum.
//!
//! `extract-dex --raw` leaves ART's checksum, which is of the code before quickening. vdexExtractor
//! mostly undoes the quickening, and stores the checksum that a standard DEX would have.

use super::restored::{RestoreOptions, Restored};
use super::stored::StoredDex;
use super::verdict::{Finding, conclude};
use crate::error::Result;
use crate::file::Dex;
use crate::layout::{self, Fit};
use crate::limits::Budget;
use crate::quicken::{Quickening, Tables, Unquickener};
use crate::{checksum, header};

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

    let mut rebuilt = layout::rebuild(&dex, None, false, budget)?;
    let is_resealed = checksum::of_standard(file.dex.bytes()) == dex.checksum();
    // The checksum also covers the files that came before in the VDEX, which stay quickened.
    let follows_quickened =
        tally.reverted != 0 && dex.field(header::OWNED_DATA_START) > FIRST_DATA_OFFSET;
    let finding = match checksum::check(&dex) {
        _ if rebuilt.fit == Fit::Signature && tally.left == 0 => Finding::Sealed,
        Ok(()) if tally.left == 0 => Finding::Sealed,
        _ if tally.left + tally.nop_pairs != 0 => {
            checksum::copy_from(&dex, &mut rebuilt.file);
            Finding::Quickened(tally)
        }
        Err(damage) if !is_resealed && !follows_quickened => {
            checksum::copy_from(&dex, &mut rebuilt.file);
            Finding::Damaged(damage)
        }
        _ => Finding::Sealed,
    };
    Ok(Restored {
        reverted: tally.reverted,
        ..conclude(file, rebuilt.file.into(), finding, options)
    })
}
