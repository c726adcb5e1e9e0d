//! `oat.toml`: a model as text, with its opaque parts as files beside it.
//!
//! `schema` has the fields, `defaults` what their absence means, and `source` the parsed text. `load`
//! makes a model from that, and `unpack` goes the other way.

mod defaults;
mod load;
mod paths;
mod rows;
mod schema;
mod source;
mod unpack;
mod values;

use oattool_reader::Isa;
use oattool_reader::boot::Device;
pub use unpack::Unpacked;

use self::load::Loader;
use self::source::SpecText;
use crate::edit::{ChecksumPolicy, Model};
use crate::error::Result;

/// A parsed spec. It names other files, which the caller reads:
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let spec = oattool_writer::Spec::parse(b"
///     version = 45
///     isa = 'arm'
///     [[dex]]
///     file = 'classes.dex'
/// ")?;
/// assert_eq!(spec.files(), ["classes.dex"]);
/// let dex = std::fs::read("../fixtures/classes.dex")?;
/// let model = spec.model(b"demo.odex", |_name| Ok(&dex))?;
/// assert!(model.emit()?.oat().to_vec().starts_with(b"\x7fELF"));
/// # Ok(()) }
/// ```
pub struct Spec(SpecText);

impl Spec {
    /// Parses TOML in UTF-8 or UTF-16, with or without a byte-order mark.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        SpecText::parse(bytes).map(Self)
    }

    /// The paths that it names, each once. They are relative to the spec's folder.
    pub fn files(&self) -> Vec<&str> {
        paths::of(&self.0.file)
    }

    /// Makes the model. `soname` is used unless the spec has one. `read` gives the contents of each
    /// of [`Spec::files`], or says why it cannot.
    pub fn model<'a>(
        &self,
        soname: &[u8],
        read: impl Fn(&str) -> std::result::Result<&'a [u8], String>,
    ) -> Result<Model<'a>> {
        Loader { spec: &self.0, read: &read }.model(soname, None)
    }

    /// The same for a file that `device` will use, as [`Model::match_device`] makes it. The spec may
    /// leave out `version` and `isa`; if it states them, they must be the device's.
    pub fn model_for<'a>(
        &self,
        device: &Device,
        soname: &[u8],
        read: impl Fn(&str) -> std::result::Result<&'a [u8], String>,
    ) -> Result<Model<'a>> {
        let mut model = Loader { spec: &self.0, read: &read }.model(soname, Some(device))?;
        // A checksum that the spec states holds only if nothing changes.
        model.set_checksum_policy(ChecksumPolicy::Default);
        model.match_device(device)?;
        Ok(model)
    }

    /// The instruction set that it states, if that is a known one.
    pub fn isa(&self) -> Option<Isa> {
        self.0.file.isa.as_ref()?.get_ref().parse().ok()
    }
}

impl std::fmt::Debug for Spec {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Spec").field("files", &self.files()).finish_non_exhaustive()
    }
}
