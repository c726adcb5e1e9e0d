//! Other forms of an OAT file: a spec with its blobs, and a copy with symbols.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use oattool_reader::ErrorKind;
use oattool_writer::{Checks, Model, WarningKind};
use serde::Serialize;

use crate::app::OwnedApp;
use crate::output::{Existing, Staged, commit_all, make_folder, refuse_input, stage};
use crate::report::{Context, Result, Warning, path_as_text};
use crate::save::{Saved, stage_beside};

/// An OAT file that was taken apart.
#[derive(Clone, Debug, Serialize)]
pub struct Unpacked {
    #[serde(serialize_with = "path_as_text")]
    path: PathBuf,
    #[serde(serialize_with = "path_as_text")]
    spec: PathBuf,
    blobs: Vec<String>,
    warnings: Vec<Warning>,
}

impl Unpacked {
    /// Where the spec is.
    pub fn spec(&self) -> &Path {
        &self.spec
    }

    /// The names of the files beside it.
    pub fn blobs(&self) -> &[String] {
        &self.blobs
    }

    /// What the user should know.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

/// # Other forms
impl OwnedApp {
    /// Takes it apart into `folder`: an editable `oat.toml`, and its blobs. Unless forced, it refuses a
    /// file that would not be built from those byte for byte.
    pub fn unpack(
        &self,
        folder: impl AsRef<Path>,
        overwrite: bool,
        checks: Checks,
    ) -> Result<Unpacked> {
        let folder = folder.as_ref();
        let model = match Model::from_app(self.view(), Checks::Enforce) {
            Err(error) if error.kind() == ErrorKind::NotReproducible && checks != Checks::Force => {
                Err(error)
            }
            // A broken method header is no obstacle: it is unpacked as it is.
            Err(error) if error.is_forceable() => Model::from_app(self.view(), Checks::Force),
            model => model,
        };
        let model = model.about(self.path())?;
        let parts = model.unpack().about(self.path())?;
        let mut warnings = self.warnings();
        if self.view().oat().needs_vdex() && self.view().vdex().is_none() {
            let reason = self.vdex_stand_in().unwrap_or("there is none beside it");
            let message = format!("unpacked without its VDEX: {reason}");
            warnings.push(Warning::new(WarningKind::MissingCompanion, message));
        }

        let is_new = self.firmware().files().own_kind(folder).is_none();
        make_folder(folder)?;
        let staged = self.stage_parts(&parts, folder, Existing::replace_if(overwrite));
        commit_all(staged.inspect_err(|_| _ = is_new.then(|| fs::remove_dir(folder)))?)?;
        let blobs = parts.files().map(|(name, _)| name.to_owned()).collect();
        Ok(Unpacked {
            path: self.path().to_owned(),
            spec: folder.join("oat.toml"),
            blobs,
            warnings,
        })
    }

    /// The spec comes last, so that it never names a blob that is not there.
    fn stage_parts(
        &self,
        parts: &oattool_writer::Unpacked<'_>,
        folder: &Path,
        existing: Existing,
    ) -> Result<Vec<Staged>> {
        let mut staged = Vec::new();
        for (name, contents) in parts.files() {
            refuse_input(self.firmware().files(), &folder.join(name), &self.input_paths())?;
            staged.push(stage(&folder.join(name), existing, |file| contents.write_to(file))?);
        }
        let spec = parts.spec().as_bytes();
        staged.push(stage(&folder.join("oat.toml"), existing, |file| file.write_all(spec))?);
        Ok(staged)
    }

    /// Writes a copy with a symbol for each method, for debuggers and disassemblers. Addresses, the
    /// checksum and the build ID do not change.
    pub fn save_with_symbols(&self, out: impl AsRef<Path>, overwrite: bool) -> Result<Saved> {
        let model = Model::with_symbols(self.view()).about(self.path())?;
        let output = model.emit().about(self.path())?;
        let (files, existing) = (self.firmware().files(), Existing::replace_if(overwrite));
        // The copy may take the place of the file itself, since it has all that that had.
        let staged = stage_beside(
            files,
            out.as_ref(),
            (output.oat(), None),
            &self.input_paths()[1..],
            existing,
        )?;

        let mut warnings = self.warnings();
        warnings.extend(self.missing_names(&self.symbolizer()));
        warnings.extend(output.typed_warnings().map(Warning::of_edit));
        if self.view().oat().entries().next().is_none() {
            warnings.push(Warning::new(WarningKind::Empty, "it has no compiled methods to name"));
        }
        Ok(Saved { written: commit_all(staged)?, warnings })
    }
}
