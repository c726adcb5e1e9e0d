//! An APEX package in memory, for `oattool-reader`.

use std::fmt;
use std::path::Path;

use super::mount::{APEX_PAYLOAD, open, open_apex};
use crate::data::{Blob, Bytes};
use crate::error::{ErrorKind, Result, bail};
use crate::forms::zip;
use crate::tree::{File, Folder, LastLink, Node};
use std::sync::Arc;

/// The files of an `.apex`, a `.capex`, or the payload out of one.
#[derive(Clone)]
pub struct Package {
    root: Folder,
    size: usize,
}

impl Package {
    /// Opens the package in `bytes`.
    pub fn parse(bytes: Vec<u8>) -> Result<Self> {
        let (size, is_zip) = (bytes.len(), zip::is_at(&bytes));
        let (file, spool) =
            (File::of(Blob::new(Bytes::from(bytes))), Arc::<crate::data::Spool>::default());
        match open_apex(&file, &spool)? {
            Some(root) => Ok(Self { root, size }),
            None if size == 0 || is_zip => {
                bail!(WrongFormat, "not an APEX: it has no {APEX_PAYLOAD}")
            }
            None => Ok(Self { root: open(&file, APEX_PAYLOAD, &spool)?.root, size }),
        }
    }

    /// The file at `path` within it, such as `/javalib/core-oj.jar`.
    pub fn read(&self, path: &str) -> Result<Bytes> {
        match self.root.lookup(Path::new(path.trim_start_matches('/')), LastLink::Follow) {
            Ok((Node::File(file), _)) => file.read().map_err(|error| error.within(path)),
            Err(error) if error.kind() != ErrorKind::NotFound => Err(error),
            _ => bail!(NotFound, "it has no {path}"),
        }
    }
}

impl fmt::Debug for Package {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Apex({} bytes)", self.size)
    }
}
