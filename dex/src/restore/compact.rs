//! Restoring the CompactDex files of one VDEX.

use std::borrow::Cow;

use simd_adler32::Adler32;

use super::{Restored, StoredDex, wrong_checksum};
use crate::limits::Budget;
use crate::quicken::{Tables, Unquickener};
use crate::{Dex, Error, Result, checksum, header, hidden_api};

/// The data that the files share, as it was before quickening. The checksum of each file covers
/// the items of those before it, so all are unquickened at once.
pub(super) struct SharedData {
    /// `None` if the stored data needs no change.
    copy: Option<Vec<u8>>,
    /// For each file, the number of instructions reverted, or its damage.
    outcomes: Vec<Result<usize>>,
    address: usize,
}

impl SharedData {
    pub(super) fn new(files: &[(StoredDex<'_>, Budget)]) -> Self {
        let compact = files.iter().enumerate().filter(|(_, (file, _))| file.dex.is_compact());
        let address = compact.clone().next().map_or(0, |(_, (file, _))| address_of(&file.dex));
        let mut sharers: Vec<_> =
            compact.filter(|(_, (file, _))| address_of(&file.dex) == address).collect();
        sharers.sort_by_key(|(_, (file, _))| file.dex.data.len());
        let mut data =
            Cow::Borrowed(sharers.last().map_or(&[][..], |(_, (file, _))| file.dex.data));
        let mut outcomes = vec![Ok(0); files.len()];

        if sharers.iter().any(|(_, (file, _))| !matches!(file.quickening.0, Tables::NotQuickened)) {
            let mut unquickener = Unquickener::new(data.to_mut());
            for &(index, (file, budget)) in &sharers {
                let tally = unquickener.run(&file.dex, &file.quickening, *budget);
                outcomes[index] = tally.map(|tally| tally.reverted);
            }
        }

        let (mut data_sum, mut summed) = (Adler32::new(), 0);
        for &(index, (file, _)) in &sharers {
            data_sum.write(&data[summed..file.dex.data.len()]);
            summed = file.dex.data.len();
            let computed = checksum::of_compact(file.dex.bytes(), data_sum.finish());
            if computed != file.dex.checksum() && outcomes[index].is_ok() {
                outcomes[index] = Err(wrong_checksum(&file.dex, computed));
            }
        }

        for &(index, (file, budget)) in
            sharers.iter().filter(|(_, (file, _))| file.hidden_api_in_flags)
        {
            let repaired =
                hidden_api::find(&file.dex, *budget).and_then(|repairs| match repairs[..] {
                    [] => Ok(()),
                    _ => hidden_api::apply(data.to_mut(), &repairs),
                });
            if let Err(error) = repaired {
                outcomes[index] = Err(error);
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
    ) -> Result<Restored<'a>> {
        if address_of(&file.dex) != self.address {
            let problem = "its shared data is not that of the files before it";
            return Err(Error::new("header", header::DATA_OFFSET, problem));
        }
        let mut dex = file.dex;
        if let Some(copy) = &self.copy {
            dex.data = &copy[..dex.data.len()];
        }
        Restored::converted(&dex, budget, self.outcomes[index].clone())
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
