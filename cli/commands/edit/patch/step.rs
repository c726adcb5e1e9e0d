//! One edit, with the file that it names.

use anyhow::{Context, Result};
use oattool_reader::Archive;

use super::edits::Edit;
use crate::files::companions;
use crate::files::input::Input;

/// A model borrows from these, so all are opened before it is made.
pub(super) struct Step {
    pub(super) edit: Edit,
    file: Option<Input>,
}

impl Step {
    pub(super) fn open(edit: Edit) -> Result<Self> {
        let file = edit.file().map(companions::open_named).transpose()?;
        Ok(Self { edit, file })
    }

    /// The contents of its file; empty if it names none.
    pub(super) fn bytes(&self) -> &[u8] {
        self.file.as_deref().unwrap_or_default()
    }

    /// Its file as an APK or JAR.
    pub(super) fn archive(&self) -> Result<Archive<'_>> {
        let name = || self.edit.file().map(|path| path.display().to_string()).unwrap_or_default();
        Archive::parse(self.bytes()).with_context(name)
    }
}
