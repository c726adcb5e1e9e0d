//! How to deodex.

use std::path::PathBuf;

/// Where the whole archives go, and what becomes of the compiled files.
#[derive(Clone, Debug)]
pub struct Options {
    /// `None` for in place.
    pub(super) output: Option<PathBuf>,
    pub(super) overwrite: bool,
    pub(super) remove_compiled: bool,
    pub(super) dry_run: bool,
    pub(super) backup: bool,
    pub(super) drop_signing_block: bool,
}

impl Options {
    /// Writes each archive under `folder`, at its path within the folder that was opened.
    pub fn to(folder: impl Into<PathBuf>) -> Self {
        Self { output: Some(folder.into()), ..Self::in_place() }
    }

    /// Replaces each archive, atomically.
    pub fn in_place() -> Self {
        Self {
            output: None,
            overwrite: false,
            remove_compiled: false,
            dry_run: false,
            backup: false,
            drop_signing_block: false,
        }
    }

    /// Whether to replace other files that exist under the folder.
    #[must_use]
    pub fn overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    /// Whether to delete each compiled file whose DEX files are in their archive. Only in place.
    #[must_use]
    pub fn remove_compiled(self, remove_compiled: bool) -> Self {
        Self { remove_compiled, ..self }
    }

    /// Whether to keep each file that is replaced or deleted, as `NAME.orig`.
    #[must_use]
    pub fn backup(self, backup: bool) -> Self {
        Self { backup, ..self }
    }

    /// Whether to leave out the APK Signing Block of each APK that is written and has a JAR signature.
    #[must_use]
    pub fn drop_signing_block(self, drop_signing_block: bool) -> Self {
        Self { drop_signing_block, ..self }
    }

    /// Whether only to report what would happen.
    #[must_use]
    pub fn dry_run(self, dry_run: bool) -> Self {
        Self { dry_run, ..self }
    }
}
