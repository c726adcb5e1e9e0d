//! How much an input may ask for. Each is well above what real firmware needs.

/// The most that is brought into memory for one file that has to be unpacked or gathered.
pub const MAX_FILE_SIZE: usize = 1 << 30;

/// The largest dictionary that an xz stream may ask for; `xz -9` uses 64 MiB.
pub(crate) const MAX_XZ_MEMORY_KIB: u32 = 256 << 10;

/// Links that are followed for one path, as in Linux.
pub(crate) const MAX_LINKS: usize = 40;

/// Folders within folders, in one container.
pub(crate) const MAX_FOLDER_DEPTH: usize = 256;

/// The bytes of one folder's list of entries, in a file system.
pub(crate) const MAX_FOLDER_SIZE: usize = 64 << 20;

/// The pieces of one file or image.
pub(crate) const MAX_EXTENTS: usize = 1 << 22;

/// What one run of a compressed file in EROFS unpacks to. Linux takes 12 MiB.
pub(crate) const MAX_EROFS_RUN: u64 = 64 << 20;

/// Forms within forms. Samsung's firmware has six.
pub(crate) const MAX_LAYERS: usize = 12;

/// The manifest of an update. A full one has less than 1 MiB.
pub(crate) const MAX_MANIFEST_SIZE: u64 = 16 << 20;

/// All that goes to temporary files for one ROM.
pub(crate) const MAX_SPOOLED_SIZE: u64 = 64 << 30;

/// A stream may unpack to [`MAX_FILE_SIZE`], and to this many times its own size more.
pub(crate) const MAX_EXPANSION: u64 = 1000;
