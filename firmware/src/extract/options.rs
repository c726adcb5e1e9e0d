//! How to extract.

use std::path::PathBuf;

/// Where the DEX files go, and in which form.
#[derive(Clone, Debug)]
pub struct Options {
    pub(super) output: PathBuf,
    pub(super) raw: bool,
    pub(super) jar: bool,
    pub(super) overwrite: bool,
    pub(super) all: bool,
}

impl Options {
    /// Writes a folder for each APK or JAR under `folder`, at its path within the folder that was opened.
    pub fn to(folder: impl Into<PathBuf>) -> Self {
        Self { output: folder.into(), raw: false, jar: false, overwrite: false, all: false }
    }

    /// Whether to write the bytes as they are stored: quickened, or CompactDex.
    #[must_use]
    pub fn raw(self, raw: bool) -> Self {
        Self { raw, ..self }
    }

    /// Whether to write a JAR of only the DEX files in place of each folder.
    #[must_use]
    pub fn jar(self, jar: bool) -> Self {
        Self { jar, ..self }
    }

    /// Whether to take the DEX files of APKs, JARs and APEX packages too, each DEX once, with an `index.json`.
    /// Without this, only an archive that was named gives its own.
    #[must_use]
    pub fn all(self, all: bool) -> Self {
        Self { all, ..self }
    }

    /// Whether to replace files that exist.
    #[must_use]
    pub fn overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }
}
