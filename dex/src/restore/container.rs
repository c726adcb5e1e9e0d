//! Restoring the members of DEX 041 containers, which are stored unchanged.
//!
//! Follows `OpenFromZipEntry` in ART's `libdexfile/dex/dex_file_loader.cc`.

use super::restored::{RestoreOptions, Restored};
use super::standard::is_original;
use super::stored::StoredDex;
use super::verdict::{Finding, another_dex, conclude};
use crate::base::error::{Error, Result};
use crate::base::limits::Budget;
use crate::items::checksum;
use crate::items::file::Format;
use crate::passes::convert;

/// For each file, the damage in its container. Members use each other's data, so a fault in one
/// counts against all.
pub(super) struct Checks(Vec<Option<Error>>);

impl Checks {
    pub(super) fn new(files: &[(StoredDex<'_>, Budget)]) -> Self {
        let mut damage = Vec::with_capacity(files.len());
        for members in files.chunk_by(|(a, _), (b, _)| std::ptr::eq(a.dex.data, b.dex.data)) {
            damage.resize(damage.len() + members.len(), check(members).err());
        }
        Self(damage)
    }

    pub(super) fn restore<'a>(
        &self,
        index: usize,
        file: &StoredDex<'a>,
        budget: Budget,
        options: RestoreOptions,
    ) -> Result<Restored<'a>> {
        // The only member of its container is a whole file as it is.
        if !file.dex.is_container_member() && is_original(file, file.dex.bytes()) {
            return Ok(conclude(file, file.dex.bytes().into(), Finding::Original, options));
        }
        let finding = self.0[index].clone().map_or(Finding::Unsealed, Finding::Damaged);
        Ok(conclude(file, convert::convert(&file.dex, budget)?.into(), finding, options))
    }
}

/// Checks the files that have one container in common.
fn check(members: &[(StoredDex<'_>, Budget)]) -> Result<()> {
    let container = members[0].0.dex;
    if container.format != Format::Container {
        return Ok(());
    }
    for (member, _) in members {
        checksum::check(&member.dex)?;
    }
    // Each member of a ZIP entry has the entry's CRC-32 plus its position.
    let crc = crc32fast::hash(container.data);
    for (position, (member, _)) in (0..).zip(members) {
        if let Some(location) = member.location_checksum
            && location != crc.wrapping_add(position)
            && location != member.dex.checksum()
        {
            return Err(another_dex(location, container.data));
        }
    }
    Ok(())
}
