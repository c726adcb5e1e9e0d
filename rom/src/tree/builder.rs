//! Making folders out of the flat list of paths that an archive has.

use std::collections::BTreeMap;
use std::ffi::OsString;

use super::folder::{Folder, Node, name_from};
use crate::error::{Result, bail};
use crate::limits::MAX_FOLDER_DEPTH;

#[derive(Default)]
pub(crate) struct TreeBuilder {
    folders: BTreeMap<OsString, TreeBuilder>,
    others: BTreeMap<OsString, Node>,
}

impl TreeBuilder {
    /// Puts `node` at `path`, or a folder for `None`. As when unpacking, the last of two stays.
    pub(crate) fn add(&mut self, path: &[u8], node: Option<Node>) -> Result<()> {
        // Some programs for Windows write backslashes.
        let parts = path.split(|byte| b"/\\".contains(byte));
        let names: Option<Vec<_>> =
            parts.filter(|part| !matches!(*part, b"" | b".")).map(name_from).collect();
        let Some(mut names) = names.filter(|names| names.len() <= MAX_FOLDER_DEPTH) else {
            let path = String::from_utf8_lossy(&path[..path.len().min(200)]);
            bail!(Damaged, "its entry {path} leads out of it, or too deep into it");
        };
        let last = node.and_then(|node| Some((names.pop()?, node)));
        let mut folder = self;
        for name in names {
            folder = folder.folders.entry(name).or_default();
        }
        folder.others.extend(last);
        Ok(())
    }

    pub(crate) fn finish(self) -> Folder {
        let mut entries = self.others;
        for (name, folder) in self.folders {
            entries.insert(name, Node::Folder(folder.finish()));
        }
        Folder::of(entries)
    }
}

#[cfg(test)]
mod tests {
    use super::TreeBuilder;

    #[test]
    fn no_entry_can_climb() {
        for path in ["../a", "a/../../b", "a\\..\\b"] {
            assert!(TreeBuilder::default().add(path.as_bytes(), None).is_err(), "{path}");
        }
        let mut tree = TreeBuilder::default();
        tree.add(b"/./a//b", None).unwrap();
        assert!(tree.finish().entries().unwrap().keys().eq(["a"]));
    }
}
