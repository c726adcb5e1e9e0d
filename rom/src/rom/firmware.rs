//! Telling a ROM from any other file or folder, and what it is made of.

use std::path::{Path, PathBuf};

use super::entry::Kind;
use super::places::{Rom, inside};
use crate::data::Bytes;
use crate::device::{Partition, holds_files, is_image_name, needs_neighbours};
use crate::error::Result;
use crate::forms::{Form, zip};

/// Images may lie this far below the folder that was named, as in `images/super.img`.
const IMAGE_DEPTH: usize = 2;
/// A folder with one of these is a firmware that was unpacked, whatever images were left in it.
const UNPACKED: [&str; 4] = ["system", "framework", "app", "priv-app"];
/// Of a ZIP file up to this size, nothing is worth leaving unread.
const SMALL_ARCHIVE: u64 = 256 << 10;

impl Rom {
    /// The folder with the files of the ROM at `path`, if that is an archive, an image or an update, or a
    /// folder of images. Any ZIP file counts.
    pub fn root_of(&self, path: &Path) -> Option<PathBuf> {
        if self.is_folder(path) {
            return self.has_images(path, IMAGE_DEPTH).then(|| inside(path));
        }
        if path.file_name().is_some_and(|name| needs_neighbours(&name.to_string_lossy()))
            && self.is_file(path)
        {
            return Some(inside(
                path.parent().filter(|it| it != &Path::new("")).unwrap_or(Path::new(".")),
            ));
        }
        holds_files(&self.unmapped(path).ok()?).ok()?.map(|_| inside(path))
    }

    fn has_images(&self, folder: &Path, depth: usize) -> bool {
        let entries = self.list(folder).unwrap_or_default();
        let (folders, others): (Vec<_>, Vec<_>) =
            entries.iter().partition(|entry| entry.kind() == Kind::Folder);
        let is_image = |path: &Path| {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            is_image_name(&name) && (needs_neighbours(&name) || self.root_of(path).is_some())
        };
        self.is_on_disk(folder)
            && !folders
                .iter()
                .any(|folder| UNPACKED.iter().any(|name| folder.path().ends_with(name)))
            && (others.iter().any(|entry| is_image(entry.path()))
                || matches!(folders[..], [only] if depth > 0 && self.has_images(only.path(), depth - 1)))
    }

    /// The partitions that are mounted in `root`, the folder inside a container. An archive of plain files
    /// has none.
    pub fn partitions(&self, root: &Path) -> Result<Vec<Partition>> {
        Ok(self.mounted(root)?.map(|mounted| mounted.partitions).unwrap_or_default())
    }

    /// The ZIP file at `path`, or one with only those of its entries whose names are `wanted`. That spares
    /// unpacking a large APK out of an image for the sake of its DEX.
    pub fn read_entries(&self, path: &Path, wanted: impl Fn(&[u8]) -> bool) -> Result<Bytes> {
        let file = self.file(path)?;
        let costly = file.as_seekable()?.filter(|blob| {
            blob.size() > SMALL_ARCHIVE && blob.share(0, blob.size() as usize).is_none()
        });
        match costly {
            Some(blob) if !self.is_on_disk(path) && holds_files(&file)? == Some(Form::Zip) => {
                // What is wrong with a damaged one is for its reader to say.
                zip::excerpt(&blob, wanted).map_or_else(|_| file.read(), |bytes| Ok(bytes.into()))
            }
            _ => file.read(),
        }
    }
}
