//! EROFS, plain or compressed. Follows `fs/erofs/erofs_fs.h` and `zmap.c` in the kernel.
//!
//! A compressed file is cut into *runs* of any length, each packed into a whole number of blocks. Its index has
//! a row for every block-sized *cluster* of the unpacked file, which says whether a run starts there.

// Each module uses only those above it.
mod codec;
mod volume;

mod inode;

mod index;

mod runs;

mod contents;

mod folders;

use std::sync::Arc;

use self::volume::Volume;
use crate::data::Blob;
use crate::error::Result;
use crate::tree::Folder;

pub(crate) fn open(image: Blob) -> Result<Folder> {
    let volume = Volume::read(image).map_err(|error| error.within("EROFS"))?;
    let root = volume.root;
    Ok(folders::folder(Arc::new(volume), root, 0))
}
