//! What has become of one archive or compiled file.

use std::path::{Path, PathBuf};

use oattool_dex::Quality;
use oattool_writer::archive::Signature;
use serde::ser::SerializeStruct;
use serde::{Serialize, Serializer};

use crate::report::{Advice, path_as_text, quality_name};

/// What has become of an archive, or of a compiled file that is worth a word.
#[derive(Clone, Debug, Serialize)]
#[serde(tag = "result", rename_all = "lowercase")]
#[non_exhaustive]
pub enum Fate {
    /// The archive has its DEX files again.
    Deodexed(Written),
    /// It had them already.
    Unchanged,
    /// Nothing could be done with it, because a file is not there.
    #[non_exhaustive]
    Skipped {
        /// Which.
        reason: String,
        /// Whether it is an archive that is known to have had a DEX, and now cannot run.
        lacks_code: bool,
    },
    /// The compiled file was deleted.
    Removed,
    /// The compiled file is still needed.
    #[non_exhaustive]
    Kept {
        /// What for.
        reason: String,
    },
}

/// An archive that has its DEX files again.
#[derive(Clone, Debug, Serialize)]
pub struct Written {
    #[serde(serialize_with = "path_as_text")]
    pub(super) output: PathBuf,
    pub(super) dex_files: Vec<AddedDex>,
    #[serde(flatten, serialize_with = "signature_fields")]
    pub(super) signature: Signature,
    #[serde(rename = "refusal")]
    pub(super) obstacle: Option<Obstacle>,
}

/// Why the device would refuse an app.
#[derive(Clone, Copy, Debug, Serialize)]
pub(super) struct Obstacle {
    pub(super) reason: &'static str,
    pub(super) advice: Option<Advice>,
}

/// One DEX that was put into an archive.
#[derive(Clone, Debug)]
pub struct AddedDex {
    pub(super) entry: String,
    pub(super) source: PathBuf,
    pub(super) quality: Quality,
}

impl Written {
    /// Where it is, or in a dry run would be.
    pub fn output(&self) -> &Path {
        &self.output
    }

    /// What was put in.
    pub fn dex_files(&self) -> &[AddedDex] {
        &self.dex_files
    }

    /// Whether its signature is whole again.
    pub fn signature(&self) -> &Signature {
        &self.signature
    }

    /// Why its release of Android would refuse it on a system partition, and what would help.
    pub fn refusal(&self) -> Option<(&str, Option<Advice>)> {
        self.obstacle.map(|obstacle| (obstacle.reason, obstacle.advice))
    }
}

impl AddedDex {
    /// `classes.dex`, `classes2.dex` and so on.
    pub fn entry(&self) -> &str {
        &self.entry
    }

    /// The compiled file that it came from.
    pub fn source(&self) -> &Path {
        &self.source
    }

    /// How near it is to the original.
    pub fn quality(&self) -> &Quality {
        &self.quality
    }

    /// Casts are all that a DEX may lack and still be put in.
    pub fn missing_casts(&self) -> Option<usize> {
        match self.quality {
            Quality::Quickened(casts) => Some(casts),
            _ => None,
        }
    }
}

impl Serialize for AddedDex {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = serializer.serialize_struct("AddedDex", 4)?;
        fields.serialize_field("entry", &self.entry)?;
        fields.serialize_field("source", &self.source.to_string_lossy())?;
        fields.serialize_field("result", quality_name(&self.quality))?;
        fields.serialize_field("instructions_left", &self.missing_casts())?;
        fields.end()
    }
}

fn signature_fields<S: Serializer>(
    signature: &Signature,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let (name, fault) = match signature {
        Signature::Whole => ("whole", None),
        Signature::Broken(fault) => ("broken", Some(fault.to_string())),
        _ => ("unsigned", None),
    };
    let mut fields = serializer.serialize_struct("Signature", 2)?;
    fields.serialize_field("signature", name)?;
    fields.serialize_field("reason", &fault)?;
    fields.end()
}
