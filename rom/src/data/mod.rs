//! Runs of bytes, wherever they lie: in memory, on disk, in pieces of one another, or compressed.

// Each module uses only those above it.
mod bytes;
mod fields;
mod threads;

mod blob;

mod compression;
mod disk;
mod extents;

mod spool;

mod cache;

pub(crate) use blob::{Blob, ReadAt};
pub use bytes::Bytes;
pub(crate) use cache::Cache;
pub use compression::{Compression, read_at_most};
pub(crate) use disk::DiskFile;
pub(crate) use extents::Extents;
pub(crate) use fields::Fields;
pub(crate) use spool::Spool;
pub(crate) use threads::on_all_cores;
