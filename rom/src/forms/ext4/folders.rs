//! The entries of a folder. A hashed folder is read as a plain one, which its index allows for.

use std::sync::{Arc, PoisonError};

use super::inode::{FILE, FOLDER, Inode, LINK};
use super::volume::{Volume, checksum};
use crate::data::Fields;
use crate::error::{Result, bail};
use crate::limits::{MAX_FOLDER_DEPTH, MAX_FOLDER_SIZE};
use crate::tree::{Entries, File, Folder, Node, name_from};

const ENTRY_HEADER: usize = 8;
/// How the entry starts that has the checksum of its block.
const TAIL: [u8; 8] = [0, 0, 0, 0, 12, 0, 0, 0xde];

/// The folder of inode `number`, which lies `depth` below the root.
pub(super) fn folder(volume: Arc<Volume>, number: u32, depth: usize) -> Folder {
    Folder::lazy(move || {
        let is_new = volume.listed.lock().unwrap_or_else(PoisonError::into_inner).insert(number);
        if !is_new || depth > MAX_FOLDER_DEPTH {
            bail!(Damaged, "the folders of ext4 form a loop");
        }
        let inode = Inode::read(&volume, number)?;
        let contents = inode.contents()?;
        if inode.file_type() != FOLDER || contents.size() > MAX_FOLDER_SIZE as u64 {
            bail!(Damaged, "ext4's inode {number} is no sound folder");
        }
        let mut entries = Entries::new();
        for block in contents.all()?.chunks(volume.block_size as usize) {
            check_block(block, inode.checksum_seed)?;
            add_entries(&volume, block, depth, &mut entries)?;
        }
        Ok(entries)
    })
}

fn check_block(block: &[u8], seed: Option<u32>) -> Result<()> {
    if let (Some(seed), Some((entries, tail))) = (seed, block.split_last_chunk::<12>())
        && tail.starts_with(&TAIL)
        && checksum(seed, entries) != tail.u32_at(TAIL.len())
    {
        bail!(Damaged, "the checksum of a folder in ext4 is wrong");
    }
    Ok(())
}

fn add_entries(
    volume: &Arc<Volume>,
    mut block: &[u8],
    depth: usize,
    entries: &mut Entries,
) -> Result<()> {
    while !block.is_empty() {
        let (number, length) = (block.u32_at(0), usize::from(block.u16_at(4)));
        let entry = block.split_off(..length).unwrap_or_default();
        let Some(name) = entry.get(ENTRY_HEADER..ENTRY_HEADER + usize::from(entry.u8_at(6))) else {
            bail!(Damaged, "an entry of a folder in ext4 is damaged");
        };
        let Some(name) = name_from(name).filter(|_| number != 0) else { continue };
        let file_type = match entry.u8_at(7) {
            _ if !volume.has_file_types => Inode::read(volume, number)?.file_type(),
            1 => FILE,
            2 => FOLDER,
            7 => LINK,
            _ => continue,
        };
        let volume = volume.clone();
        let file = |volume: Arc<Volume>| {
            File::seekable(move || Inode::read(&volume, number)?.contents(), None)
        };
        let node = match file_type {
            FILE => Node::File(file(volume)),
            LINK => Node::Link(file(volume)),
            FOLDER => Node::Folder(folder(volume, number, depth + 1)),
            _ => continue,
        };
        entries.insert(name, node);
    }
    Ok(())
}
