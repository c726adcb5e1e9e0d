//! An OAT file from a spec, or from DEX files alone.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use oattool_reader::Isa;
use oattool_reader::boot::Device;
use oattool_writer::samples::Defect;
use oattool_writer::{Builder, Contents, Model, Spec, WarningKind};
use serde::Serialize;

use super::options::{DeviceSource, Options};
use crate::files::Input;
use crate::files::paths::folder_of;
use crate::firmware::Firmware;
use crate::output::{Existing, commit_all};
use crate::report::{Advice, Context, Result, Warning, bail};
use crate::save::{Saved, stage_beside};

const FOR_NO_DEVICE: &str = "a device will not use this file, because it states no boot image";

/// A new OAT file.
#[derive(Clone, Debug, Serialize)]
pub struct Built {
    #[serde(flatten)]
    saved: Saved,
    size: usize,
    checksum: u32,
}

impl Built {
    /// The files that were written, and the warnings.
    pub fn saved(&self) -> &Saved {
        &self.saved
    }

    /// The size of the OAT file.
    pub fn size(&self) -> usize {
        self.size
    }

    /// The checksum in its header. For a file with a defect, that of the sound file.
    pub fn checksum(&self) -> u32 {
        self.checksum
    }
}

/// # Building
impl Firmware {
    /// Makes an OAT file from the spec at `path`, or from a folder that has an `oat.toml`.
    pub fn build_spec(&self, path: impl AsRef<Path>, options: &Options) -> Result<Built> {
        let (files, path) = (self.files(), path.as_ref());
        let path = if files.is_folder(path) { &path.join("oat.toml") } else { path };
        let mut spec = files.open_raw(path).and_then(|text| Ok(Spec::parse(&text)?)).about(path)?;
        options.version.map_or(Ok(()), |version| spec.set_version(version)).about(path)?;
        options.isa.map_or(Ok(()), |isa| spec.set_isa(isa)).about(path)?;
        // A spec from Windows may have backslashes.
        let open = |name: &str| files.open_raw(&folder_of(path).join(name.replace('\\', "/")));
        let blobs: HashMap<String, Result<Input>> =
            spec.files().into_iter().map(|name| (name.to_owned(), open(name))).collect();
        let read = |name: &str| match blobs.get(name) {
            Some(blob) => blob.as_deref().map_err(ToString::to_string),
            None => Err("was not read".to_owned()),
        };
        let model = match self.device_for(options, spec.isa())? {
            Some(device) => spec.model_for(&device, name_of(&options.output), read),
            None => spec.model(name_of(&options.output), read),
        };
        let model = model.about(path)?;
        drop(spec);
        let inputs: Vec<_> = blobs.values().flatten().map(Input::path).chain([path]).collect();
        self.write_new(&model, &inputs, options)
    }

    /// Makes an OAT file without code from these DEX files, APKs or JARs. The `options` must have a
    /// device, or a version and an instruction set.
    pub fn build_from_dex(&self, paths: &[PathBuf], options: &Options) -> Result<Built> {
        let open = |path: &PathBuf| self.files().open_raw(path).about(path);
        let inputs: Vec<Input> = paths.iter().map(open).collect::<Result<_>>()?;
        let mut builder = self.start_building(options)?.soname(name_of(&options.output))?;
        for input in &inputs {
            let location =
                options.location.as_ref().map_or(name_of(input.path()), String::as_bytes);
            builder = builder.dex(input, location).about(input.path())?;
        }
        let paths: Vec<_> = inputs.iter().map(Input::path).collect();
        self.write_new(&builder.into_model(), &paths, options)
    }

    fn device_for(&self, options: &Options, isa: Option<Isa>) -> Result<Option<Device>> {
        let find = |source: &DeviceSource| match source {
            DeviceSource::Boot(path) => self.device(path, isa),
            DeviceSource::App(path) => self.device_like(path),
        };
        options.device.as_ref().map(find).transpose()
    }

    fn start_building<'a>(&self, options: &Options) -> Result<Builder<'a>> {
        let Some(device) = self.device_for(options, options.isa)? else {
            let Some((version, isa)) = options.version.zip(options.isa) else {
                bail!(InvalidInput => NameDevice, "it needs a version and an instruction set");
            };
            return Ok(Builder::new(version, isa)?);
        };
        let (version, isa) = (device.version(), device.isa());
        if options.version.is_some_and(|own| own != version)
            || options.isa.is_some_and(|own| own != isa)
        {
            bail!(Mismatch, "the device has OAT {version:03} for {isa}; ask for no other");
        }
        Ok(Builder::for_device(&device)?)
    }

    fn write_new(&self, model: &Model<'_>, inputs: &[&Path], options: &Options) -> Result<Built> {
        let output = model.emit().about(&options.output)?;
        let mut warnings: Vec<_> = output.typed_warnings().map(Warning::of_edit).collect();
        if model.lacks_boot_image() && options.defect.is_none() {
            warnings.push(
                Warning::new(WarningKind::Ignored, FOR_NO_DEVICE).advising(Advice::NameDevice),
            );
        }
        let damage = |defect: Defect| {
            defect.apply(&output.oat().to_vec(), output.vdex().map(Contents::to_vec).as_deref())
        };
        let broken = options.defect.map(damage).transpose().about(&options.output)?;
        let (oat, vdex) = match &broken {
            Some(files) => (&Contents::from(files.oat()), files.vdex().map(Contents::from)),
            None => (output.oat(), None),
        };
        let (contents, existing) =
            ((oat, vdex.as_ref().or(output.vdex())), Existing::replace_if(options.overwrite));
        let written =
            commit_all(stage_beside(self.files(), &options.output, contents, inputs, existing)?)?;
        Ok(Built {
            saved: Saved { warnings, written },
            size: oat.size(),
            checksum: output.checksum(),
        })
    }
}

fn name_of(path: &Path) -> &[u8] {
    path.file_name().map(OsStr::as_encoded_bytes).unwrap_or_default()
}
