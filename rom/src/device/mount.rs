//! Putting partitions where a device has them.

use std::sync::Arc;

use super::layers::Unwrapper;
use super::partition::Partition;
use crate::data::Spool;
use crate::error::{Result, bail};
use crate::forms::{Form, TELLING_START, erofs, ext4, zip};
use crate::tree::{Entries, File, Folder, Node, name_from};

/// The file system in an `.apex`, which is a ZIP file.
pub(super) const APEX_PAYLOAD: &str = "apex_payload.img";
/// The `.apex` in a `.capex`, which is another.
const ORIGINAL_APEX: &str = "original_apex";
/// An image that is named by itself is mounted under its name if that is one of these.
const SIDE_PARTITIONS: [&str; 6] =
    ["vendor", "product", "system_ext", "odm", "oem", "system_other"];

/// The inside of a container.
#[derive(Clone)]
pub(crate) struct Mounted {
    pub(crate) root: Folder,
    pub(crate) partitions: Vec<Partition>,
}

/// The files inside `container`, which is called `name`. Those of an APEX package are its payload's.
pub(crate) fn open(container: &File, name: &str, spool: &Arc<Spool>) -> Result<Mounted> {
    if let Some(root) = open_apex(container, spool)? {
        return Ok(Mounted { root, partitions: Vec::new() });
    }
    let mut unwrapper = Unwrapper::new(spool);
    let own = unwrapper.unwrap(container, name, &[])?;
    mount(unwrapper, own)
}

/// The firmware whose images lie in `folder`.
pub(crate) fn open_images(folder: &Folder, spool: &Arc<Spool>) -> Result<Mounted> {
    let mut unwrapper = Unwrapper::new(spool);
    unwrapper.search(folder, &[])?;
    mount(unwrapper, None)
}

/// The payload's files, if `container` is an `.apex` or a `.capex`.
pub(super) fn open_apex(container: &File, spool: &Spool) -> Result<Option<Folder>> {
    let mut file = container.clone();
    for depth in 0..=2 {
        match (Form::of(&file.start(TELLING_START)?), depth) {
            (Some(Form::Zip), 0 | 1) => {
                let folder = zip::open(&file.blob(spool)?)?;
                let Some(inner) = folder.file(ORIGINAL_APEX)?.or(folder.file(APEX_PAYLOAD)?) else {
                    break;
                };
                file = inner.clone();
            }
            (_, 0) => break,
            (Some(Form::Ext4), _) => return ext4::open(file.blob(spool)?).map(Some),
            (Some(Form::Erofs), _) => return erofs::open(file.blob(spool)?).map(Some),
            (Some(Form::Refused(what, _)), _) => {
                bail!(Unsupported, "its payload is {what}, which is not read")
            }
            _ => bail!(WrongFormat, "its payload is no ext4 or EROFS image"),
        }
    }
    Ok(None)
}

/// `own` are the files of the outermost archive, which stay beside the partitions.
fn mount(unwrapper: Unwrapper, own: Option<Folder>) -> Result<Mounted> {
    let has_system = unwrapper.has("system");
    let Unwrapper { mut partitions, refusal, .. } = unwrapper;
    let has_plain_system = own.as_ref().is_some_and(|own| own.folder("system").is_some());
    if let [(only, root)] = &mut partitions[..]
        && !has_system
        && !has_plain_system
        && !SIDE_PARTITIONS.contains(&&*only.name)
    {
        // It was renamed, or is no partition at all.
        root.entries()?;
        match ["system", "framework", "priv-app"].iter().any(|name| root.folder(name).is_some()) {
            true => only.name = "system".to_owned(),
            false if own.is_none() => {
                return Ok(Mounted { root: root.clone(), partitions: Vec::new() });
            }
            false => {}
        }
    }
    let system = partitions.iter().find(|(partition, _)| partition.name == "system");
    match (system, refusal) {
        (None, Some(refusal)) if !has_plain_system => return Err(refusal),
        (None, _) if partitions.is_empty() && own.is_none() => {
            bail!(WrongFormat, "it holds no archive and no file system that is known")
        }
        _ => {}
    }

    let mut root = own.map_or_else(|| Ok(Entries::new()), |own| own.entries().cloned())?;
    // From Android 9 or 10 on, the system partition is the root of the device.
    let as_root = system.filter(|(_, files)| {
        files.folder("system").is_some() && files.folder("framework").is_none()
    });
    if let Some((_, files)) = system {
        let entries = files.entries().map_err(|error| error.within("system"))?;
        root.extend(as_root.iter().flat_map(|_| entries.clone()));
    }
    for (partition, files) in
        partitions.iter().filter(|(it, _)| as_root.is_none() || it.name != "system")
    {
        root.extend(
            name_from(partition.name.as_bytes()).map(|name| (name, Node::Folder(files.clone()))),
        );
    }
    Ok(Mounted {
        root: Folder::of(root),
        partitions: partitions.into_iter().map(|(partition, _)| partition).collect(),
    })
}
