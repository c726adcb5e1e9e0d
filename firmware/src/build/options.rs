//! What a new file is for.

use std::path::PathBuf;

use oattool_reader::Isa;
use oattool_writer::samples::Defect;

/// Where a new file goes, and which device or version it is for.
#[derive(Clone, Debug)]
pub struct Options {
    pub(super) output: PathBuf,
    pub(super) overwrite: bool,
    pub(super) device: Option<DeviceSource>,
    pub(super) version: Option<u16>,
    pub(super) isa: Option<Isa>,
    pub(super) location: Option<String>,
    pub(super) defect: Option<Defect>,
}

#[derive(Clone, Debug)]
pub(super) enum DeviceSource {
    Boot(PathBuf),
    App(PathBuf),
}

impl Options {
    /// Writes the OAT file to `output`, and from version 124 on its VDEX beside that.
    pub fn to(output: impl Into<PathBuf>) -> Self {
        let output = output.into();
        Self {
            output,
            overwrite: false,
            device: None,
            version: None,
            isa: None,
            location: None,
            defect: None,
        }
    }

    /// Whether they may replace other files.
    #[must_use]
    pub fn overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    /// Makes it for the device that has this boot file, image or firmware.
    #[must_use]
    pub fn boot(self, path: impl Into<PathBuf>) -> Self {
        Self { device: Some(DeviceSource::Boot(path.into())), ..self }
    }

    /// Makes it for the device that uses this app's OAT file.
    #[must_use]
    pub fn like(self, path: impl Into<PathBuf>) -> Self {
        Self { device: Some(DeviceSource::App(path.into())), ..self }
    }

    /// Gives the file this defect, to test a parser with.
    #[must_use]
    pub fn defect(self, defect: Defect) -> Self {
        Self { defect: Some(defect), ..self }
    }

    /// The OAT version. It takes the place of a spec's.
    #[must_use]
    pub fn version(self, version: u16) -> Self {
        Self { version: Some(version), ..self }
    }

    /// The instruction set. It takes the place of a spec's.
    #[must_use]
    pub fn isa(self, isa: Isa) -> Self {
        Self { isa: Some(isa), ..self }
    }

    /// The path of the DEX files on the device, as one multidex APK. Without it, each has its own name.
    #[must_use]
    pub fn location(self, location: impl Into<String>) -> Self {
        Self { location: Some(location.into()), ..self }
    }
}
