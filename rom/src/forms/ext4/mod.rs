//! ext4, and the ext2 and ext3 before it. Follows the kernel's `Documentation/filesystems/ext4`.
//!
//! A file is its extents in the image, so one that lies in one piece is never copied. Android's
//! shared blocks need nothing more: they are extents that several files have.

// Each module uses only those above it.
mod volume;

mod inode;

mod folders;

use std::sync::Arc;

use self::volume::Volume;
pub(super) use self::volume::is_at;
use crate::data::Blob;
use crate::error::Result;
use crate::tree::Folder;

const ROOT_INODE: u32 = 2;

pub(crate) fn open(image: Blob) -> Result<Folder> {
    let volume = Volume::read(image).map_err(|error| error.within("ext4"))?;
    Ok(folders::folder(Arc::new(volume), ROOT_INODE, 0))
}
