//! The type [`Rom`], and finding out where a path leads.

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::{fmt, fs};

use crate::data::{Blob, Bytes, DiskFile, Spool};
use crate::device::{self, Mounted};
use crate::error::{Error, Result, bail};
use crate::tree::{Entries, File, Folder, LastLink, Node};

/// After the name of a container, this stands for the folder inside it.
const INSIDE: &str = "!";

/// Reads files and lists folders, on the disk and inside containers.
///
/// It keeps each container open that it has looked into. Threads can share it.
#[derive(Default)]
pub struct Rom {
    in_memory: HashMap<PathBuf, File>,
    /// By each path that the folder inside was asked for under.
    mounts: Mutex<HashMap<PathBuf, Arc<Mount>>>,
    spool: Arc<Spool>,
}

/// An opened container.
pub(super) struct Mount {
    /// The real path of the folder inside.
    pub(super) path: PathBuf,
    inside: OnceLock<Result<Mounted>>,
}

/// Where a path leads.
pub(super) enum Place {
    Disk,
    /// With its real path.
    Node(Node, PathBuf),
}

/// The path of the folder inside `container`: `a.zip!` for `a.zip`.
pub fn inside(container: &Path) -> PathBuf {
    let mut path = container.components().as_path().as_os_str().to_owned();
    path.push(INSIDE);
    path.into()
}

/// The container, if `folder` is named like the inside of one.
fn container_of(folder: &Path) -> Option<PathBuf> {
    let name = folder.file_name()?.as_encoded_bytes().strip_suffix(INSIDE.as_bytes())?;
    match name {
        b"." | b".." => Some(folder.with_file_name(str::from_utf8(name).ok()?)),
        _ => Some(folder.with_file_name(crate::tree::name_from(name)?)),
    }
}

impl Rom {
    /// One that has opened nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// One that tells `watcher` of long work. A stream that cannot be read in the middle is unpacked into a
    /// temporary file; `watcher` gets its bytes so far, and all of them if that is known. The last call has
    /// both alike. If it answers [`ControlFlow::Break`], the stream fails.
    pub fn watched_by(
        watcher: impl Fn(u64, Option<u64>) -> ControlFlow<()> + Send + Sync + 'static,
    ) -> Self {
        Self { spool: Arc::new(Spool::watched_by(Box::new(watcher))), ..Self::default() }
    }

    /// Adds a file that is only in memory. It hides any other at exactly this `path`.
    pub fn insert(&mut self, path: impl Into<PathBuf>, contents: Bytes) {
        self.in_memory.insert(path.into(), File::of(Blob::new(contents)));
    }

    /// Whether `path` names something of the file system, rather than in a container or in memory.
    pub fn is_on_disk(&self, path: &Path) -> bool {
        !self.in_memory.contains_key(path) && self.container_around(path).is_none()
    }

    /// The innermost container that `path` leads into.
    pub fn container_around(&self, path: &Path) -> Option<PathBuf> {
        self.split(path).map(|(container, _)| container)
    }

    /// The innermost container in `path`, and the part of `path` that names the folder inside it.
    fn split<'p>(&self, path: &'p Path) -> Option<(PathBuf, &'p Path)> {
        if !path.as_os_str().as_encoded_bytes().contains(&INSIDE.as_bytes()[0]) {
            return None;
        }
        path.ancestors().find_map(|folder| {
            let container = container_of(folder)?;
            // A real folder may have such a name, too.
            let is_mounted = self.mounts().contains_key(folder);
            (is_mounted || fs::symlink_metadata(folder).is_err() && self.exists(&container))
                .then_some((container, folder))
        })
    }

    fn exists(&self, path: &Path) -> bool {
        match self.locate(path, LastLink::Follow) {
            Ok(Place::Disk) => path.exists(),
            located => located.is_ok(),
        }
    }

    pub(super) fn locate(&self, path: &Path, last_link: LastLink) -> Result<Place> {
        if let Some(file) = self.in_memory.get(path) {
            return Ok(Place::Node(Node::File(file.clone()), path.to_owned()));
        }
        let Some((container, folder)) = self.split(path) else { return Ok(Place::Disk) };
        let mount = self.mount(&container, folder);
        let within = path.strip_prefix(folder).unwrap_or(path);
        let (node, real) = self.open(&mount, &container)?.root.lookup(within, last_link)?;
        let is_root = real.as_os_str().is_empty();
        Ok(Place::Node(node, if is_root { mount.path.clone() } else { mount.path.join(real) }))
    }

    /// What is mounted around `path`, unless that is on the disk.
    pub(super) fn mounted(&self, path: &Path) -> Result<Option<Mounted>> {
        let Some((container, folder)) = self.split(path) else { return Ok(None) };
        self.open(&self.mount(&container, folder), &container).cloned().map(Some)
    }

    fn open<'m>(&self, mount: &'m Mount, container: &Path) -> Result<&'m Mounted> {
        let open = || match self.is_on_disk(container) && container.is_dir() {
            true => device::open_images(&folder_on_disk(container.to_owned()), &self.spool),
            false => device::open(
                &self.file(container)?,
                &container.file_name().unwrap_or_default().to_string_lossy(),
                &self.spool,
            ),
        };
        mount.inside.get_or_init(open).as_ref().map_err(Clone::clone)
    }

    /// The same for every way to one container, so that it is unpacked once.
    fn mount(&self, container: &Path, folder: &Path) -> Arc<Mount> {
        if let Some(known) = self.mounts().get(folder) {
            return known.clone();
        }
        let path = inside(&self.real_path(container));
        let mut mounts = self.mounts();
        let new = || Arc::new(Mount { path: path.clone(), inside: OnceLock::new() });
        let mount = mounts.entry(path.clone()).or_insert_with(new).clone();
        mounts.insert(folder.to_owned(), mount.clone());
        mount
    }

    fn mounts(&self) -> MutexGuard<'_, HashMap<PathBuf, Arc<Mount>>> {
        self.mounts.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn file(&self, path: &Path) -> Result<File> {
        match self.locate(path, LastLink::Follow)? {
            Place::Disk => Ok(File::of(DiskFile::open(path)?.into_blob())),
            Place::Node(Node::File(file), _) => Ok(file),
            Place::Node(..) => bail!(WrongFormat, "is a folder, not a file"),
        }
    }

    /// [`Rom::file`] for a look at its start, which is not worth a map.
    pub(super) fn unmapped(&self, path: &Path) -> Result<File> {
        match self.locate(path, LastLink::Follow)? {
            Place::Disk => Ok(File::of(Blob::new(DiskFile::open(path)?))),
            Place::Node(..) => self.file(path),
        }
    }

    /// `path` with all links resolved, so that it is the same for each way to one file. It is
    /// `path` itself if nothing is there.
    pub fn real_path(&self, path: &Path) -> PathBuf {
        match self.locate(path, LastLink::Follow) {
            Ok(Place::Disk) => path.canonicalize().unwrap_or_else(|_| path.to_owned()),
            Ok(Place::Node(_, real)) => real,
            Err(_) => path.to_owned(),
        }
    }
}

fn folder_on_disk(path: PathBuf) -> Folder {
    Folder::lazy(move || {
        let mut entries = Entries::new();
        let unlistable = |error| Error::of_system("cannot be searched", &error);
        for entry in fs::read_dir(path).map_err(unlistable)? {
            let (name, path) = entry.map(|it| (it.file_name(), it.path())).map_err(unlistable)?;
            let node = match path.is_dir() {
                true => Node::Folder(folder_on_disk(path)),
                false => {
                    Node::File(File::seekable(move || Ok(DiskFile::open(&path)?.into_blob()), None))
                }
            };
            entries.insert(name, node);
        }
        Ok(entries)
    })
}

impl fmt::Debug for Rom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rom").field("containers", &self.mounts().keys()).finish_non_exhaustive()
    }
}
