//! tar. Samsung's `.tar.md5` is one with a line of text after its end.

use std::io::BufReader;

use tar::{Archive, EntryType};

use crate::data::{Blob, Bytes, Extents};
use crate::error::{Error, ErrorKind, Result};
use crate::tree::{File, Folder, Node, TreeBuilder};

pub(crate) fn open(tar: &Blob) -> Result<Folder> {
    let broken = |error| {
        Error::new(
            ErrorKind::Truncated,
            format_args!("it is a tar archive that is cut short or damaged ({error})"),
        )
    };
    let (mut archive, mut tree) =
        (Archive::new(BufReader::new(tar.reader())), TreeBuilder::default());
    for entry in archive.entries_with_seek().map_err(broken)? {
        let entry = entry.map_err(broken)?;
        let link = |start: &[u8]| {
            let target = [start, &entry.link_name_bytes().unwrap_or_default()].concat();
            Some(Node::Link(File::of(Blob::new(Bytes::from(target)))))
        };
        let node = match entry.header().entry_type() {
            EntryType::Regular | EntryType::Continuous => Some(Node::File(File::of(
                Extents::slice(tar, entry.raw_file_position(), entry.size())?,
            ))),
            EntryType::GNUSparse => Some(Node::File(File::refused(
                "it is stored with holes; unpack the tar archive first",
            ))),
            EntryType::Symlink => link(b""),
            EntryType::Link => link(b"/"),
            EntryType::Directory => None,
            _ => continue,
        };
        tree.add(&entry.path_bytes(), node)?;
    }
    Ok(tree.finish())
}
