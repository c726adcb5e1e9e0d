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
