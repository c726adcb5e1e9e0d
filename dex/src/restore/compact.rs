//! Restoring the CompactDex files of one VDEX.

use std::borrow::Cow;

use simd_adler32::Adler32;

use super::restored::{RestoreOptions, Restored};
use super::stored::StoredDex;
use super::verdict::{Finding, conclude};
use crate::base::error::{Error, Result};
use crate::base::header;
use crate::base::limits::Budget;
use crate::items::checksum::{self, wrong_checksum};
use crate::items::file::Dex;
use crate::passes::quicken::{Tables, Unquickener};
use crate::passes::{convert, rebuild};

/// The data that the files share, as it was before quickening. The checksum of each file covers
/// the items of those before it, so all are unquickened at once.
pub(super) struct SharedData {
    /// `None` if the stored data needs no change.
    copy: Option<Vec<u8>>,
    /// For each file, the number of instructions reverted, or its damage.
    outcomes: Vec<Result<usize>>,
    /// Where the stored data lies in memory, by which the files that share it are known.
    address: usize,
}

impl SharedData {
    pub(super) fn new(files: &[(StoredDex<'_>, Budget)]) -> Self {
        let dex_of = |index: usize| &files[index].0.dex;
        let mut sharers: Vec<usize> =
            (0..files.len()).filter(|&index| dex_of(index).is_compact()).collect();
        let address = sharers.first().map_or(0, |&first| address_of(dex_of(first)));
        sharers.retain(|&index| address_of(dex_of(index)) == address);
        // Each file sees the data up to the end of its own items, so the last one sees all.
        sharers.sort_by_key(|&index| dex_of(index).data.len());
        let mut data = Cow::Borrowed(sharers.last().map_or(&[][..], |&last| dex_of(last).data));
        let mut outcomes = vec![Ok(0); files.len()];

        let is_quickened =
            |&index: &usize| !matches!(files[index].0.quickening.0, Tables::NotQuickened);
        if sharers.iter().any(is_quickened) {
            let mut unquickener = Unquickener::new(data.to_mut());
            for &index in &sharers {
                let (file, budget) = &files[index];
                let tally = unquickener.run(&file.dex, &file.quickening, *budget);
                outcomes[index] = tally.map(|tally| tally.reverted);
            }
        }

        let (mut data_sum, mut summed) = (Adler32::new(), 0);
        for &index in &sharers {
            let dex = dex_of(index);
            data_sum.write(&data[summed..dex.data.len()]);
            summed = dex.data.len();
            let computed = checksum::of_compact(dex.bytes(), data_sum.finish());
            if computed != dex.checksum() && outcomes[index].is_ok() {
                outcomes[index] = Err(wrong_checksum(dex, computed));
            }
        }

        let copy = matches!(data, Cow::Owned(_)).then(|| data.into_owned());
        Self { copy, outcomes, address }
    }

    pub(super) fn unquickened(&self) -> Result<Option<&[u8]>> {
        match self.outcomes.iter().find_map(|outcome| outcome.as_ref().err()) {
            Some(damage) => Err(damage.clone()),
            None => Ok(self.copy.as_deref()),
        }
    }

    pub(super) fn restore<'a>(
        &self,
        index: usize,
        file: &StoredDex<'_>,
        budget: Budget,
        options: RestoreOptions,
    ) -> Result<Restored<'a>> {
        if address_of(&file.dex) != self.address {
            let problem = "its shared data is not that of the files before it";
            return Err(Error::new("header", header::DATA_OFFSET, problem));
        }
        let mut dex = file.dex;
        if let Some(copy) = &self.copy {
            dex.data = &copy[..dex.data.len()];
        }
        match self.outcomes[index].clone() {
            Ok(reverted) => {
                let rebuilt = rebuild::rebuild(&dex, file.location_checksum, false, budget)?;
                let finding = Finding::of_rebuilt(file, &rebuilt);
                Ok(Restored { reverted, ..conclude(file, rebuilt.file.into(), finding, options) })
            }
            Err(damage) => {
                let bytes = convert::convert(&dex, budget)?;
                Ok(conclude(file, bytes.into(), Finding::Damaged(damage), options))
            }
        }
    }
}

fn address_of(dex: &Dex<'_>) -> usize {
    dex.data.as_ptr().addr()
}

/// A CompactDex that stands alone. Its checksum does not cover the offset that changes.
pub(super) fn with_data(dex: &Dex<'_>) -> Vec<u8> {
    let mut file = [dex.bytes(), dex.data].concat();
    let offset = dex.field(header::FILE_SIZE).to_le_bytes();
    file[header::DATA_OFFSET..][..4].copy_from_slice(&offset);
    file
}
