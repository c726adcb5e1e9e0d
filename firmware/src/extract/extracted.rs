//! What one input gave.

use std::path::{Path, PathBuf};

use oattool_dex::Quality;
use serde::ser::SerializeStruct;
use serde::{Serialize, Serializer};

use crate::report::{Advice, Warning, quality_name};

/// One DEX that was written, or why an input gave none.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Extracted {
    /// A DEX.
    Dex(Box<DexFile>),
    /// The input is sound, and has no DEX.
    Skipped(Skip),
}

/// One DEX that was written.
#[derive(Clone, Debug)]
pub struct DexFile {
    pub(super) index: usize,
    pub(super) location: Option<String>,
    pub(super) entry: String,
    pub(super) output: PathBuf,
    pub(super) size: usize,
    pub(super) quality: Quality,
    pub(super) missing_classes: Vec<String>,
    pub(super) note: Option<Warning>,
    /// The SHA-256 of its bytes, if copies are to be left out.
    pub(super) digest: Option<[u8; 32]>,
    /// Its location checksum.
    pub(super) checksum: Option<u32>,
    pub(super) is_copy: bool,
}

/// Why an input that is sound gives no DEX.
#[derive(Clone, Debug, Serialize)]
#[serde(tag = "result", rename = "skipped")]
pub struct Skip {
    pub(super) reason: String,
    pub(super) archives: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) advice: Option<Advice>,
}

impl DexFile {
    /// One that says nothing yet.
    pub(super) fn unnamed() -> Self {
        let (entry, output, missing_classes) = Default::default();
        Self {
            index: 0,
            location: None,
            entry,
            output,
            size: 0,
            quality: Quality::Exact,
            missing_classes,
            note: None,
            digest: None,
            checksum: None,
            is_copy: false,
        }
    }

    /// Whether another input had the same DEX, and [its output](DexFile::output) is that one's.
    pub fn is_copy(&self) -> bool {
        self.is_copy
    }

    /// Its position in the input.
    pub fn index(&self) -> usize {
        self.index
    }

    /// The path of its APK or JAR on the device, if the input states that.
    pub fn location(&self) -> Option<&str> {
        self.location.as_deref()
    }

    /// `classes.dex`, `classes2.dex` and so on.
    pub fn entry(&self) -> &str {
        &self.entry
    }

    /// The file that has it.
    pub fn output(&self) -> &Path {
        &self.output
    }

    /// Its size in bytes.
    pub fn size(&self) -> usize {
        self.size
    }

    /// How near it is to the original.
    pub fn quality(&self) -> &Quality {
        &self.quality
    }

    /// That in a word: `exact`, `equivalent`, `quickened` or `damaged`.
    pub fn quality_name(&self) -> &'static str {
        quality_name(&self.quality)
    }

    /// The classes that were needed to restore it, and not found.
    pub fn missing_classes(&self) -> &[String] {
        &self.missing_classes
    }
}

impl Skip {
    pub(super) fn because(reason: impl ToString) -> Self {
        Self { reason: reason.to_string(), archives: Vec::new(), advice: None }
    }

    pub(super) fn in_archives(archives: Vec<String>) -> Self {
        let reason = format!("no DEX inside; it stays in {}", archives.join(", "));
        Self { reason, archives, advice: None }
    }

    /// The reason.
    pub fn reason(&self) -> &str {
        &self.reason
    }

    /// The APK or JAR files that hold its DEX files, if that is the reason.
    pub fn archives(&self) -> &[String] {
        &self.archives
    }

    /// What would help, if anything is known to.
    pub fn advice(&self) -> Option<Advice> {
        self.advice
    }
}

impl Serialize for DexFile {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (left, damage) = match &self.quality {
            Quality::Quickened(left) => (Some(*left), None),
            Quality::Damaged(error) => (None, Some(error.to_string())),
            _ => (None, None),
        };
        let mut fields = serializer.serialize_struct("DexFile", 10)?;
        fields.serialize_field("result", self.quality_name())?;
        fields.serialize_field("index", &self.index)?;
        fields.serialize_field("location", &self.location)?;
        fields.serialize_field("entry", &self.entry)?;
        fields.serialize_field("output", &self.output.to_string_lossy())?;
        fields.serialize_field("size", &self.size)?;
        fields.serialize_field("instructions_left", &left)?;
        fields.serialize_field("error", &damage)?;
        fields.serialize_field("missing_classes", &self.missing_classes)?;
        fields.serialize_field("note", &self.note)?;
        if self.digest.is_some() {
            fields.serialize_field("is_copy", &self.is_copy)?;
        }
        if let Some(advice) = self.note.as_ref().and_then(Warning::advice) {
            fields.serialize_field("advice", &advice)?;
        }
        fields.end()
    }
}
