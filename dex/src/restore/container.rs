//! Restoring the members of DEX 041 containers, which are stored unchanged.

use super::{Restored, StoredDex, wrong_checksum};
use crate::file::Format;
use crate::limits::Budget;
use crate::{Error, Result, checksum};

/// For each file, the damage in its container. Members use each other's data, so a fault in one
/// counts against all.
pub(super) struct Checks(Vec<Option<Error>>);

impl Checks {
    pub(super) fn new(files: &[(StoredDex<'_>, Budget)]) -> Self {
        let mut damage = Vec::with_capacity(files.len());
        for members in files.chunk_by(|(a, _), (b, _)| std::ptr::eq(a.dex.data, b.dex.data)) {
            let fault = members.iter().find_map(|(StoredDex { dex, .. }, _)| {
                let computed = (dex.format == Format::Container)
                    .then(|| checksum::of_standard(dex.bytes()))?;
                (computed != dex.checksum()).then(|| wrong_checksum(dex, computed))
            });
            damage.extend(members.iter().map(|_| fault.clone()));
        }
        Self(damage)
    }

    pub(super) fn restore<'a>(
        &self,
        index: usize,
        file: &StoredDex<'a>,
        budget: Budget,
    ) -> Result<Restored<'a>> {
        let dex = &file.dex;
        if dex.bytes().len() == dex.data.len() {
            // The only member of its container is a whole file as it is.
            return Ok(super::standard::restore(file, budget, || false));
        }
        Restored::converted(dex, budget, self.0[index].clone().map_or(Ok(0), Err))
    }
}
