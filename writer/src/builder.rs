//! New OAT files from DEX files and machine code.

use oattool_reader::boot::Device;
use oattool_reader::{Frame, Isa};

use crate::blueprint::{Blueprint, likeliest_layout};
use crate::contents::Contents;
use crate::edit::Model;
use crate::error::Result;
use crate::warning::WarningKind;

/// Makes an OAT file with the values that dex2oat would choose. It does not compile: methods get
/// the machine code that they are given, and the others none.
#[derive(Clone, Debug)]
pub struct Builder<'a>(pub(crate) Model<'a>);

/// The files that a [`Builder`] made.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Built {
    pub(crate) oat: Vec<u8>,
    pub(crate) vdex: Option<Vec<u8>>,
}

impl<'a> Builder<'a> {
    /// Starts a file. A `version` between two of [`oattool_reader::versions`] gets the layout of a
    /// neighbour, with a warning. Fails for one outside them all, or if that release lacked `isa`.
    pub fn new(version: u16, isa: Isa) -> Result<Self> {
        let layout = likeliest_layout(version)?;
        let mut model = Model::new(Blueprint { version, ..Blueprint::new(layout, isa)? });
        if version != layout.version {
            model.warn(
                WarningKind::Layout,
                format_args!(
                    "OAT {version:03} is not a known version; it gets the layout of {:03}",
                    layout.version
                ),
            );
        }
        Ok(Self(model))
    }

    /// Starts a file that `device` will use. One from [`Builder::new`] states no boot image, so every
    /// device takes it for out of date.
    ///
    /// ```
    /// use oattool_reader::Oat;
    /// use oattool_reader::boot::Device;
    /// use oattool_writer::Builder;
    ///
    /// let pulled = std::fs::read("../fixtures/demo-183.odex")?;
    /// let device = Device::like(&Oat::parse(&pulled)?)?;
    /// let dex = std::fs::read("../fixtures/classes.dex")?;
    /// let built = Builder::for_device(&device)?.dex(&dex, "/system/app/Demo/Demo.apk")?.build()?;
    /// assert_eq!(Oat::parse(built.oat())?.version(), 183);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn for_device(device: &Device) -> Result<Self> {
        let mut model = Model::new(Blueprint::for_device(device)?);
        model.match_device(device)?;
        Ok(Self(model))
    }

    /// Adds a DEX, or every DEX of an APK or JAR, that lies at `location` on the device. Those that
    /// follow another at the same location get the version's multidex suffix.
    pub fn dex(mut self, bytes: &'a [u8], location: impl AsRef<[u8]>) -> Result<Self> {
        self.0.blueprint.edit().add_dex_files(bytes, location.as_ref())?;
        Ok(self)
    }

    /// Adds a key, or changes the value of a default one.
    pub fn key(mut self, key: impl AsRef<[u8]>, value: impl AsRef<[u8]>) -> Result<Self> {
        self.0.set_key(key.as_ref(), value.as_ref())?;
        Ok(self)
    }

    /// Sets the name that the file states for itself, instead of `base.odex`.
    pub fn soname(mut self, name: impl AsRef<[u8]>) -> Result<Self> {
        self.0.set_soname(name.as_ref())?;
        Ok(self)
    }

    /// Gives a method, such as `LDemo;->answer()I`, machine code that has no stack frame. For one
    /// with a frame, or for very many methods, use [`Model::set_code`].
    pub fn code(mut self, method: &str, code: &[u8]) -> Result<Self> {
        let method = self.0.names().find_method(method)?;
        self.0.set_code(method, code.to_vec(), Frame::default())?;
        Ok(self)
    }

    /// Gives a class another status than `verified`.
    pub fn class_status(mut self, class: &str, status: &str) -> Result<Self> {
        let class = self.0.names().find_class(class)?;
        self.0.set_class_status(class, status)?;
        Ok(self)
    }

    /// The model so far, for further edits or to write it without a copy in memory.
    pub fn into_model(self) -> Model<'a> {
        self.0
    }

    /// Makes the files.
    pub fn build(&self) -> Result<Built> {
        let output = self.0.emit()?;
        Ok(Built { oat: output.oat().to_vec(), vdex: output.vdex().map(Contents::to_vec) })
    }
}

impl Built {
    /// The OAT file.
    pub fn oat(&self) -> &[u8] {
        &self.oat
    }

    /// The VDEX, from Android 8 on. ART looks for it beside the OAT file.
    pub fn vdex(&self) -> Option<&[u8]> {
        self.vdex.as_deref()
    }
}
