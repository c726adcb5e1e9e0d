//! Following a path through the folders and links of one container.

use std::ffi::OsString;
use std::path::{Component, Path, PathBuf};

use super::folder::{Folder, Node, name_from};
use crate::error::{Result, bail};
use crate::limits::MAX_LINKS;

const LONGEST_LINK: usize = 4096;

/// What to do if the path ends in a link.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum LastLink {
    Follow,
    Keep,
}

impl Folder {
    /// What lies at `path`, and its path without links. No link leads out of this folder: it is `/`.
    pub(crate) fn lookup(&self, path: &Path, last_link: LastLink) -> Result<(Node, PathBuf)> {
        let mut steps_left: Vec<OsString> = Vec::new();
        for part in path.components().rev().filter(|&part| part != Component::CurDir) {
            steps_left.push(part.as_os_str().to_owned());
        }
        let mut trail: Vec<(OsString, Node)> = Vec::new();
        let mut link_count = 0;
        while let Some(name) = steps_left.pop() {
            if name == ".." {
                trail.pop();
                continue;
            }
            let found = match trail.last() {
                None => self.entries()?.get(&name),
                Some((_, Node::Folder(folder))) => folder.entries()?.get(&name),
                Some(_) => None,
            };
            match found.cloned() {
                None => bail!(NotFound, "cannot be opened: there is no such file or folder"),
                Some(Node::Link(link))
                    if !steps_left.is_empty() || last_link == LastLink::Follow =>
                {
                    link_count += 1;
                    if link_count > MAX_LINKS {
                        bail!(Damaged, "cannot be opened: its links form a loop");
                    }
                    let target = link.start(LONGEST_LINK)?;
                    if target.starts_with(b"/") {
                        trail.clear();
                    }
                    steps_left.extend(target.rsplit(|&byte| byte == b'/').filter_map(step_from));
                }
                Some(node) => trail.push((name, node)),
            }
        }
        let real_path = trail.iter().map(|(name, _)| name).collect();
        let node = trail.pop().map_or_else(|| Node::Folder(self.clone()), |(_, node)| node);
        Ok((node, real_path))
    }
}

fn step_from(part: &[u8]) -> Option<OsString> {
    if part == b".." { Some("..".into()) } else { name_from(part) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ErrorKind;
    use crate::data::{Blob, Bytes};
    use crate::tree::{File, TreeBuilder};

    fn real_path(path: &str) -> std::result::Result<PathBuf, ErrorKind> {
        let file = |text: &str| File::of(Blob::new(Bytes::from(text.as_bytes().to_vec())));
        let mut tree = TreeBuilder::default();
        tree.add(b"a/file", Some(Node::File(file("")))).unwrap();
        for (link, target) in
            [("a/b/up", "../file"), ("root", "/a"), ("out", "../../a"), ("x", "x")]
        {
            tree.add(link.as_bytes(), Some(Node::Link(file(target)))).unwrap();
        }
        let found = tree.finish().lookup(Path::new(path), LastLink::Follow);
        found.map(|(_, real)| real).map_err(|error| error.kind())
    }

    #[test]
    fn links_stay_within_the_container() {
        for path in ["a/b/up", "root/b/up", "out/file", "../a/file"] {
            assert_eq!(real_path(path), Ok(Path::new("a").join("file")), "{path}");
        }
        assert_eq!(real_path("x"), Err(ErrorKind::Damaged));
        assert_eq!(real_path("a/file/more"), Err(ErrorKind::NotFound));
    }
}
