//! From a file to the folder inside it.

use super::{ext4, zip};
use crate::data::Spool;
use crate::error::{Result, bail};
use crate::tree::{File, Folder};

/// The file system in an `.apex`, which is a ZIP file.
pub(super) const APEX_PAYLOAD: &str = "apex_payload.img";
/// The `.apex` in a `.capex`, which is another.
const ORIGINAL_APEX: &str = "original_apex";
const TELLING_START: usize = 8 << 10;

/// The files inside `container`. Those of an APEX package are its payload's.
pub(crate) fn open(container: &File, spool: &Spool) -> Result<Folder> {
    let mut file = container.clone();
    for _ in [ORIGINAL_APEX, APEX_PAYLOAD] {
        if !zip::is_at(&file.start(TELLING_START)?) {
            break;
        }
        let folder = zip::open(&file.blob(spool)?)?;
        match folder.file(ORIGINAL_APEX)?.or(folder.file(APEX_PAYLOAD)?) {
            Some(inner) => file = inner.clone(),
            None => return Ok(folder),
        }
    }
    if !ext4::is_at(&file.start(TELLING_START)?) {
        bail!(WrongFormat, "it is no ZIP file, APEX package or ext4 image");
    }
    ext4::open(file.blob(spool)?)
}

/// Whether the ZIP file `folder` is an `.apex` or a `.capex`.
pub(super) fn is_apex(folder: &Folder) -> Result<bool> {
    Ok(folder.file(ORIGINAL_APEX)?.or(folder.file(APEX_PAYLOAD)?).is_some())
}
