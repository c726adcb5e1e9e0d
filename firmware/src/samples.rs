//! Writing a corpus for testing a parser. [`oattool_writer::samples`] makes the files.

use std::io::Write;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use oattool_reader::Isa;
#[doc(no_inline)]
pub use oattool_writer::samples::Defect;
use oattool_writer::samples::{Expected, Sample};
use serde::Serialize;

use crate::output::{Existing, NewFolders, Staged, commit_all, stage};
use crate::report::{Result, bail, path_as_text};
use crate::run::go_on;

const MANIFEST: &str = "manifest.json";
/// The version of the manifest's format.
const FORMAT: u32 = 1;

/// Where the samples go, and which of them.
#[derive(Clone, Debug)]
pub struct Options {
    output: PathBuf,
    overwrite: bool,
    version: Option<u16>,
    isa: Option<Isa>,
}

impl Options {
    /// Writes the valid samples of every version and instruction set under `folder`, and the broken ones of
    /// every version for ARM.
    pub fn to(folder: impl Into<PathBuf>) -> Self {
        Self { output: folder.into(), overwrite: false, version: None, isa: None }
    }

    /// Whether to replace files that exist.
    #[must_use]
    pub fn overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    /// Only those of this OAT version.
    #[must_use]
    pub fn version(self, version: u16) -> Self {
        Self { version: Some(version), ..self }
    }

    /// Only those of this instruction set, the broken ones too.
    #[must_use]
    pub fn isa(self, isa: Isa) -> Self {
        Self { isa: Some(isa), ..self }
    }

    fn samples(&self) -> Vec<Sample> {
        let is_asked_for = |sample: &Sample| {
            self.version.is_none_or(|it| it == sample.version())
                && self.isa.is_none_or(|it| it == sample.isa())
        };
        let valid = || Sample::all().filter(is_asked_for);
        let to_break = valid().filter(|sample| sample.isa() == self.isa.unwrap_or(Isa::Arm));
        valid().chain(to_break.flat_map(Sample::with_each_defect)).collect()
    }
}

/// The samples that were written.
#[derive(Clone, Debug, Serialize)]
pub struct Written {
    #[serde(serialize_with = "path_as_text")]
    manifest: PathBuf,
    valid: usize,
    broken: usize,
}

impl Written {
    /// The file that says what a right parser finds in each.
    pub fn manifest(&self) -> &Path {
        &self.manifest
    }

    /// How many are valid.
    pub fn valid(&self) -> usize {
        self.valid
    }

    /// How many have a defect.
    pub fn broken(&self) -> usize {
        self.broken
    }
}

#[derive(Serialize)]
struct Manifest {
    format: u32,
    samples: Vec<Expected>,
}

/// Writes the samples and their manifest: all of them, or none. `progress` gets the number of those that
/// are made and of all, and may cancel.
pub fn write(
    options: &Options,
    mut progress: impl FnMut(usize, usize) -> ControlFlow<()>,
) -> Result<Written> {
    let samples = options.samples();
    if samples.is_empty() {
        bail!(NotFound, "no known version has that number and that instruction set");
    }
    // Declared first, so that on failure the files in them are gone before they are removed.
    let mut folders = NewFolders::default();
    let mut stage_file = |name: &str, bytes: &[u8]| -> Result<Staged> {
        let path = options.output.join(name);
        folders.make_for(&path)?;
        stage(&path, Existing::replace_if(options.overwrite), |file| file.write_all(bytes))
    };
    let (mut staged, mut manifest) = (Vec::new(), Manifest { format: FORMAT, samples: Vec::new() });
    for sample in &samples {
        for (name, bytes) in sample.files()? {
            staged.push(stage_file(&name, &bytes)?);
        }
        manifest.samples.push(sample.expected()?);
        go_on(progress(manifest.samples.len(), samples.len()))?;
    }
    staged.push(stage_file(MANIFEST, &serde_json::to_vec_pretty(&manifest).unwrap_or_default())?);
    commit_all(staged)?;
    let broken = samples.iter().filter(|sample| sample.defect().is_some()).count();
    Ok(Written { manifest: options.output.join(MANIFEST), valid: samples.len() - broken, broken })
}
