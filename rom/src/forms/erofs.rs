//! EROFS, plain or compressed, through the `erofs-rs` crate.

use std::cell::Cell;
use std::collections::HashSet;
use std::ops::{Bound, RangeBounds};
use std::sync::{Arc, Mutex, PoisonError};

use elsa::FrozenVec;
use erofs_rs::EroFS;
use erofs_rs::backend::Image;

use crate::data::{Blob, Bytes, Fields, ReadAt};
use crate::error::{Error, ErrorKind, Result, bail};
use crate::limits::{MAX_FOLDER_DEPTH, MAX_FOLDER_ENTRIES};
use crate::tree::{Entries, File, Folder, Node, name_from};

const SUPERBLOCK: u64 = 1024;
/// From `feature_compat`.
const HAS_CHECKSUM: u32 = 1;
/// What is lent for one read is kept until that is over, so a large one is made in steps.
const STEP: usize = 4 << 20;

pub(crate) fn open(image: Blob) -> Result<Folder> {
    let header = image.bytes(SUPERBLOCK, 128)?;
    let block_size = 1_u64 << header.u8_at(12).clamp(9, 16);
    if header.u32_at(8) & HAS_CHECKSUM != 0 && block_size > SUPERBLOCK {
        let mut block = image.bytes(SUPERBLOCK, block_size - SUPERBLOCK)?.to_vec();
        block[4..8].fill(0);
        if !crc32c::crc32c(&block) != header.u32_at(4) {
            bail!(Damaged, "the checksum of its EROFS superblock is wrong");
        }
    }
    image.require(0, u64::from(header.u32_at(36)) * block_size)?;
    with_volume(&image, |_| Ok(()))?;
    Ok(folder(image, Arc::default(), b"/".to_vec(), 0))
}

/// The crate borrows all that it reads, and a blob has nothing to lend. So this keeps each piece for as
/// long as one question takes.
struct Lender<'b> {
    image: &'b Blob,
    lent: FrozenVec<Box<Bytes>>,
    /// The crate learns only that a piece is missing, and not why.
    failure: Cell<Option<Error>>,
}

impl Image for &Lender<'_> {
    fn get<R: RangeBounds<u64>>(&self, range: R) -> Option<&[u8]> {
        let (Bound::Included(&start), Bound::Excluded(&end)) =
            (range.start_bound(), range.end_bound())
        else {
            return None;
        };
        let bytes = self
            .image
            .bytes(start, end.checked_sub(start)?)
            .map_err(|error| self.failure.set(Some(error)));
        Some(self.lent.push_get(Box::new(bytes.ok()?)))
    }

    fn len(&self) -> u64 {
        self.image.size()
    }
}

fn with_volume<T>(
    image: &Blob,
    ask: impl FnOnce(&EroFS<&Lender<'_>>) -> erofs_rs::Result<T>,
) -> Result<T> {
    let lender = Lender { image, lent: FrozenVec::new(), failure: Cell::new(None) };
    let answer = EroFS::new(&lender).and_then(|volume| ask(&volume));
    answer.map_err(|error| {
        let kind = if matches!(error, erofs_rs::Error::NotSupported(_)) {
            ErrorKind::Unsupported
        } else {
            ErrorKind::Damaged
        };
        lender.failure.take().unwrap_or_else(|| Error::new(kind, format_args!("EROFS: {error}")))
    })
}

/// The folder at `path`. `seen` has the inodes of all folders so far: one that comes again is a loop.
fn folder(image: Blob, seen: Arc<Mutex<HashSet<u64>>>, path: Vec<u8>, depth: usize) -> Folder {
    Folder::lazy(move || {
        let listed: Vec<_> = with_volume(&image, |volume| {
            volume.read_dir(&path[..])?.take(MAX_FOLDER_ENTRIES).collect()
        })?;
        let mut entries = Entries::new();
        for erofs_rs::WalkDirEntry { dir_entry, inode, .. } in listed {
            let Some(name) = name_from(dir_entry.file_name()) else { continue };
            let (image, number) = (image.clone(), inode.id());
            let node = if inode.is_dir() {
                if depth == MAX_FOLDER_DEPTH
                    || !seen.lock().unwrap_or_else(PoisonError::into_inner).insert(number)
                {
                    bail!(Damaged, "the folders of EROFS form a loop");
                }
                Node::Folder(folder(
                    image,
                    seen.clone(),
                    [&path, dir_entry.file_name(), b"/"].concat(),
                    depth + 1,
                ))
            } else if inode.is_symlink() && inode.data_size() <= 4096 {
                let target = move || {
                    with_volume(&image, |volume| volume.read_link_inode(volume.get_inode(number)?))
                };
                Node::Link(File::seekable(
                    move || Ok(Blob::new(Bytes::from(target()?.into_vec()))),
                    None,
                ))
            } else if inode.is_file() {
                Node::File(File::of(Blob::new(Contents { image, number, size: inode.data_size() })))
            } else {
                continue;
            };
            entries.insert(name, node);
        }
        Ok(entries)
    })
}

/// The bytes of one file.
struct Contents {
    image: Blob,
    number: u64,
    size: u64,
}

impl ReadAt for Contents {
    fn size(&self) -> u64 {
        self.size
    }

    fn read_at(&self, offset: u64, into: &mut [u8]) -> Result<()> {
        let mut done = 0;
        while done < into.len() {
            with_volume(&self.image, |volume| {
                let (file, end) = (
                    volume.open_inode_file(volume.get_inode(self.number)?)?,
                    into.len().min(done + STEP),
                );
                while done < end {
                    match file.read_at(&mut into[done..], offset + done as u64)? {
                        0 => {
                            return Err(erofs_rs::Error::CorruptedData(
                                "a file ends early".to_owned(),
                            ));
                        }
                        count => done += count,
                    }
                }
                Ok(())
            })?;
        }
        Ok(())
    }
}
