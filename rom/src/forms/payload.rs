//! The `payload.bin` of an A/B update. Follows `update_metadata.proto` in Android's update engine.
//!
//! A partition is a list of operations, of 2 MiB as a rule. Each is unpacked when it is first read.

use std::sync::Arc;

use prost::Message;
use sha2::{Digest, Sha256};

use crate::data::{Blob, Bytes, Cache, Compression, Extents, Fields, ReadAt};
use crate::error::{Error, ErrorKind, Result, bail};
use crate::limits::{MAX_FILE_SIZE, MAX_MANIFEST_SIZE};

pub(super) const INCREMENTAL: &str = "it is an incremental update, which has only the changes from another build; download the full one";

#[derive(Message)]
struct Manifest {
    #[prost(uint32, optional, tag = "3", default = "4096")]
    block_size: Option<u32>,
    #[prost(message, repeated, tag = "13")]
    partitions: Vec<PartitionUpdate>,
}

#[derive(Message)]
struct PartitionUpdate {
    #[prost(string, tag = "1")]
    name: String,
    #[prost(message, optional, tag = "7")]
    new_info: Option<PartitionInfo>,
    #[prost(message, repeated, tag = "8")]
    operations: Vec<InstallOperation>,
}

#[derive(Message)]
struct PartitionInfo {
    #[prost(uint64, tag = "1")]
    size: u64,
}

#[derive(Message)]
struct InstallOperation {
    #[prost(int32, tag = "1")]
    kind: i32,
    #[prost(uint64, tag = "2")]
    data_offset: u64,
    #[prost(uint64, tag = "3")]
    data_length: u64,
    #[prost(message, repeated, tag = "6")]
    extents: Vec<Extent>,
    #[prost(bytes, tag = "8")]
    sha256: Vec<u8>,
}

#[derive(Message)]
struct Extent {
    #[prost(uint64, tag = "1")]
    first_block: u64,
    #[prost(uint64, tag = "2")]
    block_count: u64,
}

/// Each partition, by its name.
pub(crate) fn open(payload: &Blob) -> Result<Vec<(String, Blob)>> {
    let header = payload.bytes(0, 24)?;
    let [version, manifest_size] = [4, 12].map(|at| u64::from_be_bytes(header.array_at(at)));
    if version != 2 {
        bail!(Unsupported, "it is a payload of version {version}, which no Android uses");
    } else if manifest_size > MAX_MANIFEST_SIZE {
        bail!(LimitExceeded, "its manifest is larger than the limit of {MAX_MANIFEST_SIZE} bytes");
    }
    let manifest = Manifest::decode(&*payload.bytes(24, manifest_size)?);
    let manifest = manifest.map_err(|error| {
        Error::new(ErrorKind::Damaged, format_args!("its manifest is damaged: {error}"))
    })?;
    let data_start = 24 + manifest_size + u64::from(u32::from_be_bytes(header.array_at(20)));
    let source = Source {
        payload,
        data_start,
        block_size: manifest.block_size().into(),
        cache: Arc::default(),
    };
    manifest
        .partitions
        .into_iter()
        .map(|update| Ok((update.name.clone(), source.partition(update)?)))
        .collect()
}

struct Source<'p> {
    payload: &'p Blob,
    data_start: u64,
    block_size: u64,
    cache: Arc<Cache>,
}

impl Source<'_> {
    fn partition(&self, update: PartitionUpdate) -> Result<Blob> {
        let mut partition = Extents::new(update.new_info.map_or(0, |info| info.size));
        let in_bytes = |blocks: u64| blocks.saturating_mul(self.block_size);
        for InstallOperation { kind, data_offset, data_length, extents, sha256 } in
            update.operations
        {
            let compression = match kind {
                0 => None,
                1 => Some(Compression::Bzip2),
                8 => Some(Compression::Xz),
                14 => Some(Compression::Zstd),
                // Zeros, and blocks that do not matter.
                6 | 7 => continue,
                _ => bail!(Unsupported, "{INCREMENTAL}"),
            };
            let size = extents
                .iter()
                .map(|extent| in_bytes(extent.block_count))
                .fold(0, u64::saturating_add);
            if size > MAX_FILE_SIZE as u64 {
                bail!(
                    LimitExceeded,
                    "an operation is larger than the limit of {MAX_FILE_SIZE} bytes"
                );
            }
            let packed = Extents::slice(
                self.payload,
                self.data_start.saturating_add(data_offset),
                data_length,
            )?;
            let (key, cache) = (self.cache.new_key(), self.cache.clone());
            let (operation, mut offset) =
                (Blob::new(Operation { packed, compression, sha256, size, key, cache }), 0);
            for extent in extents {
                partition.add(
                    in_bytes(extent.first_block),
                    in_bytes(extent.block_count),
                    &operation,
                    offset,
                )?;
                offset += in_bytes(extent.block_count);
            }
        }
        partition.finish()
    }
}

/// What one operation writes.
struct Operation {
    packed: Blob,
    compression: Option<Compression>,
    sha256: Vec<u8>,
    size: u64,
    key: u64,
    cache: Arc<Cache>,
}

impl Operation {
    fn unpack(&self) -> Result<Bytes> {
        let packed = self.packed.all()?;
        if !self.sha256.is_empty() && Sha256::digest(&packed)[..] != self.sha256 {
            bail!(Damaged, "the payload is damaged: an operation's data does not fit its SHA-256");
        }
        match self.compression {
            Some(compression) => Ok(compression.unpack(&packed, self.size as usize)?.into()),
            None => Ok(packed),
        }
    }
}

impl ReadAt for Operation {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, offset: u64, into: &mut [u8]) -> Result<()> {
        let data = self.cache.get(self.key, self.size, || self.unpack())?;
        // The data may end before its last block does.
        let rest = data.get(offset as usize..).unwrap_or_default();
        let (filled, padding) = into.split_at_mut(rest.len().min(into.len()));
        filled.copy_from_slice(&rest[..filled.len()]);
        padding.fill(0);
        Ok(())
    }
}
