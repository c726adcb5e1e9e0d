//! The entries of a folder. Each of its blocks has a table of entries, and then their names.

use std::sync::{Arc, PoisonError};

use super::contents;
use super::inode::Inode;
use super::volume::Volume;
use crate::data::Fields;
use crate::error::{Result, bail};
use crate::limits::{MAX_FOLDER_DEPTH, MAX_FOLDER_SIZE};
use crate::tree::{Entries, File, Folder, Node, name_from};

const ENTRY_SIZE: usize = 12;

/// The folder of inode `number`, which lies `depth` below the root.
pub(super) fn folder(volume: Arc<Volume>, number: u64, depth: usize) -> Folder {
    Folder::lazy(move || {
        let is_new = volume.listed.lock().unwrap_or_else(PoisonError::into_inner).insert(number);
        if !is_new || depth > MAX_FOLDER_DEPTH {
            bail!(Damaged, "the folders of EROFS form a loop");
        }
        let inode = Inode::read(&volume, number)?;
        if !inode.is_folder || inode.size > MAX_FOLDER_SIZE as u64 {
            bail!(Damaged, "inode {number} of EROFS is no sound folder");
        }
        let mut entries = Entries::new();
        for block in contents::of(&volume, &inode)?.all()?.chunks(volume.block_size as usize) {
            add_entries(&volume, block, depth, &mut entries)?;
        }
        Ok(entries)
    })
}

fn add_entries(
    volume: &Arc<Volume>,
    block: &[u8],
    depth: usize,
    entries: &mut Entries,
) -> Result<()> {
    let name_start = |index: usize| usize::from(block.u16_at(index * ENTRY_SIZE + 8));
    let count = name_start(0) / ENTRY_SIZE;
    for index in 0..count.max(1) {
        let end = if index + 1 < count { name_start(index + 1) } else { block.len() };
        let Some(padded) = block.get(name_start(index)..end).filter(|_| count > 0) else {
            bail!(Damaged, "an entry of a folder in EROFS is damaged");
        };
        let Some(name) = padded.split(|&byte| byte == 0).next().and_then(name_from) else {
            continue;
        };
        let (volume, number) = (volume.clone(), block.u64_at(index * ENTRY_SIZE));
        let file = |volume: Arc<Volume>| {
            File::seekable(move || contents::of(&volume, &Inode::read(&volume, number)?), None)
        };
        let node = match block.u8_at(index * ENTRY_SIZE + 10) {
            1 => Node::File(file(volume)),
            2 => Node::Folder(folder(volume, number, depth + 1)),
            7 => Node::Link(file(volume)),
            _ => continue,
        };
        entries.insert(name, node);
    }
    Ok(())
}
