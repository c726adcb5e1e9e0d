//! One edit, with the file that it names.

use std::path::Path;

use oattool_reader::Archive;

use super::edit::{Content, Edit};
use crate::files::Input;
use crate::firmware::Firmware;
use crate::report::{Context, Result};

/// A model borrows from these, so all are opened before it is made.
pub(super) struct Step<'e> {
    pub(super) edit: &'e Edit,
    file: Option<Input>,
}

impl<'e> Step<'e> {
    pub(super) fn open(firmware: &Firmware, edit: &'e Edit) -> Result<Self> {
        let file = match edit.content() {
            Some(Content::File(path)) => Some(firmware.files().open_raw(path).about(path)?),
            _ => None,
        };
        Ok(Self { edit, file })
    }

    /// Its content; empty if it has none.
    pub(super) fn bytes(&self) -> &[u8] {
        match self.edit.content() {
            Some(Content::Bytes(bytes)) => bytes,
            _ => self.file.as_deref().unwrap_or_default(),
        }
    }

    /// Its content as an APK or JAR.
    pub(super) fn archive(&self) -> Result<Archive<'_>> {
        match &self.file {
            Some(file) => Archive::parse(file).about(file.path()),
            None => Ok(Archive::parse(self.bytes())?),
        }
    }
}

/// The files that `steps` have read.
pub(super) fn input_paths<'s>(steps: &'s [Step<'_>]) -> Vec<&'s Path> {
    steps.iter().filter_map(|step| step.file.as_ref()).map(Input::path).collect()
}
