//! The `super` partition, which holds the logical ones. Follows `liblp/metadata_format.h`.

use sha2::{Digest, Sha256};

use crate::data::{Blob, Bytes, Extents, Fields};
use crate::error::{Result, bail};

const GEOMETRY: u64 = 4096;
/// After the geometry and its backup.
const FIRST_SLOT: u64 = 3 * 4096;
const SECTOR: u64 = 512;
const LINEAR: u32 = 0;
const PARTITION_SIZE: usize = 52;
const EXTENT_SIZE: usize = 24;

/// Each partition that is not empty, by a name that may end in its slot.
pub(crate) fn open(image: &Blob) -> Result<Vec<(String, Blob)>> {
    let geometry = sealed(image, GEOMETRY, 4, 8)?;
    let (slot_size, slot_count) = (u64::from(geometry.u32_at(40)), u64::from(geometry.u32_at(44)));
    // The backups of all slots follow the slots.
    let backup = FIRST_SLOT.saturating_add(slot_size * slot_count);
    let (header, tables) =
        metadata(image, FIRST_SLOT).or_else(|error| metadata(image, backup).map_err(|_| error))?;
    let (partitions, extents) =
        (rows(&header, &tables, 0, PARTITION_SIZE)?, rows(&header, &tables, 1, EXTENT_SIZE)?);

    let (mut found, mut unclaimed) = (Vec::new(), extents.len());
    for partition in partitions {
        let name = String::from_utf8_lossy(
            partition[..36].split(|&byte| byte == 0).next().unwrap_or_default(),
        );
        let (first, count) = (partition.u32_at(40) as usize, partition.u32_at(44) as usize);
        let Some(own) =
            extents.get(first..).and_then(|rest| rest.get(..count)).filter(|_| count <= unclaimed)
        else {
            bail!(Damaged, "the extents of partition {name} are not in the super image's table");
        };
        unclaimed -= count;
        if !own.is_empty() {
            found
                .push((name.to_string(), gather(image, own).map_err(|error| error.within(&name))?));
        }
    }
    Ok(found)
}

/// The structure at `offset`, which has its own size and its SHA-256 at these places.
fn sealed(image: &Blob, offset: u64, size_at: usize, hash_at: usize) -> Result<Vec<u8>> {
    let size = image.bytes(offset, 12)?.u32_at(size_at).clamp(52, 4096);
    let mut bytes = image.bytes(offset, size.into())?.to_vec();
    let stated: [u8; 32] = bytes.array_at(hash_at);
    bytes[hash_at..][..32].fill(0);
    if Sha256::digest(&bytes)[..] != stated {
        bail!(Damaged, "the super image's metadata does not fit its SHA-256");
    }
    Ok(bytes)
}

fn metadata(image: &Blob, offset: u64) -> Result<(Vec<u8>, Bytes)> {
    let header = sealed(image, offset, 8, 12)?;
    let tables = image.bytes(offset + header.len() as u64, header.u32_at(44).into())?;
    if Sha256::digest(&tables)[..] != header.array_at::<32>(48) {
        bail!(Damaged, "the super image's tables do not fit their SHA-256");
    }
    Ok((header, tables))
}

/// The rows of table `index`, each of at least `least` bytes.
fn rows<'t>(header: &[u8], tables: &'t [u8], index: usize, least: usize) -> Result<Vec<&'t [u8]>> {
    let [offset, count, size] = [0, 4, 8].map(|at| header.u32_at(80 + 12 * index + at) as usize);
    match tables.get(offset..).and_then(|rest| rest.get(..count.checked_mul(size)?)) {
        Some(table) if size >= least => Ok(table.chunks(size).collect()),
        _ => bail!(Damaged, "a table of the super image is out of range"),
    }
}

fn gather(image: &Blob, extents: &[&[u8]]) -> Result<Blob> {
    let length_of = |extent: &&[u8]| extent.u64_at(0).saturating_mul(SECTOR);
    let (mut partition, mut start) =
        (Extents::new(extents.iter().map(length_of).fold(0, u64::saturating_add)), 0_u64);
    for extent in extents {
        if extent.u32_at(8) == LINEAR {
            if extent.u32_at(20) != 0 {
                bail!(
                    Unsupported,
                    "it goes on in another image, as on a retrofitted device; join them with `lpunpack`"
                );
            }
            partition.add(
                start,
                length_of(extent),
                image,
                extent.u64_at(12).saturating_mul(SECTOR),
            )?;
        }
        start = start.saturating_add(length_of(extent));
    }
    partition.finish()
}
