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
use toml::Spanned;
pub use unpack::Unpacked;

use self::load::Loader;
use self::source::SpecText;
use self::values::Number;
use crate::edit::{ChecksumPolicy, Model};
use crate::error::{Result, bail};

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

    /// Makes it a spec for this OAT version, whichever it states. Fails if it names code or tables that were
    /// made for another.
    pub fn set_version(&mut self, version: u16) -> Result<()> {
        let stated = self.0.file.version.as_ref().and_then(|it| it.get_ref().get().ok());
        if stated != Some(version) {
            self.refuse_stored_code("version")?;
            self.0.file.version = Some(replacing(&self.0.file.version, Number::Integer(version)));
            self.0.file.layout = None;
        }
        Ok(())
    }

    /// The same for an instruction set.
    pub fn set_isa(&mut self, isa: Isa) -> Result<()> {
        if self.isa() != Some(isa) {
            self.refuse_stored_code("instruction set")?;
            self.0.file.isa = Some(replacing(&self.0.file.isa, isa.name().to_owned()));
        }
        Ok(())
    }

    fn refuse_stored_code(&self, what: &str) -> Result<()> {
        let Some(text) = &self.0.file.text else { return Ok(()) };
        self.0.at(text, |path| {
            bail!(
                Mismatch,
                "{path} was compiled for the {what} that the spec states, and for no other"
            )
        })
    }

    /// The instruction set that it states, if that is a known one.
    pub fn isa(&self) -> Option<Isa> {
        self.0.file.isa.as_ref()?.get_ref().parse().ok()
    }
}

/// `value` in the place of `field`, so that a mistake is still reported at that line.
fn replacing<T>(field: &Option<Spanned<T>>, value: T) -> Spanned<T> {
    Spanned::new(field.as_ref().map_or(0..0, Spanned::span), value)
}

impl std::fmt::Debug for Spec {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Spec").field("files", &self.files()).finish_non_exhaustive()
    }
}
