//! `oat.toml`: a model as text, with its opaque parts as files beside it.

mod load;
mod load_dex;
mod rows;
mod schema;
mod unpack;
mod values;

use std::borrow::Cow;
use std::ops::Range;

use toml::Spanned;

pub use unpack::Unpacked;

use crate::error::{Error, Result, bail};
use crate::model::Model;

/// The version of the spec format that this release writes, and the newest that it reads.
const FORMAT: u32 = 1;
const LARGEST_SPEC: usize = 256 << 20;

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
pub struct Spec {
    file: schema::File,
    line_starts: Vec<u32>,
}

impl Spec {
    /// Parses TOML in UTF-8 or UTF-16, with or without a byte-order mark.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        if bytes.len() > LARGEST_SPEC {
            bail!("the spec is larger than the limit of {LARGEST_SPEC} bytes");
        }
        let text = decode(bytes)?;
        let line_starts: Vec<u32> = text.match_indices('\n').map(|(at, _)| at as u32 + 1).collect();
        let located = |error: toml::de::Error| {
            Error::new(error.message().trim_end())
                .on_line(line_of(&line_starts, error.span().unwrap_or(0..0)))
        };
        let table = toml::de::DeTable::parse(&text).map_err(located)?;
        // Before anything else, as a later format may have fields that are unknown here.
        if let Some(format) = table.get_ref().get("format")
            && format
                .get_ref()
                .as_integer()
                .is_none_or(|number| number.as_str() != FORMAT.to_string())
        {
            let problem = format!(
                "this release of oattool reads specs of format {FORMAT}; a later one may read this"
            );
            return Err(Error::new(problem).on_line(line_of(&line_starts, format.span())));
        }
        let file = serde::Deserialize::deserialize(toml::de::Deserializer::from(table))
            .map_err(located)?;
        Ok(Self { file, line_starts })
    }

    /// The paths that it names, each once. They are relative to the spec's folder.
    pub fn files(&self) -> Vec<&str> {
        let mut paths: Vec<&str> = self.file.paths().collect();
        paths.sort_unstable();
        paths.dedup();
        paths
    }

    /// Makes the model. `soname` is used unless the spec has one. `read` gives the contents of each
    /// of [`Spec::files`], or says why it cannot.
    pub fn model<'a>(
        &self,
        soname: &[u8],
        read: impl Fn(&str) -> std::result::Result<&'a [u8], String>,
    ) -> Result<Model<'a>> {
        load::Loader { spec: self, read: &read }.model(soname)
    }

    /// Gives the errors of `work` the line of `field`.
    fn at<T, R>(&self, field: &Spanned<T>, work: impl FnOnce(&T) -> Result<R>) -> Result<R> {
        work(field.get_ref())
            .map_err(|error| error.on_line(line_of(&self.line_starts, field.span())))
    }
}

fn line_of(line_starts: &[u32], span: Range<usize>) -> usize {
    1 + line_starts.partition_point(|&start| start as usize <= span.start)
}

/// UTF-16 without a byte-order mark is known by the zero in its first character.
fn decode(bytes: &[u8]) -> Result<Cow<'_, str>> {
    let invalid = |newlines: usize| {
        Error::new("not UTF-8 or UTF-16; save the spec as one of them").on_line(newlines + 1)
    };
    let unit: fn([u8; 2]) -> u16 = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => u16::from_be_bytes,
        _ => {
            let newlines =
                |valid: usize| bytes[..valid].iter().filter(|&&byte| byte == b'\n').count();
            let text =
                str::from_utf8(bytes).map_err(|error| invalid(newlines(error.valid_up_to())))?;
            return Ok(text.trim_start_matches('\u{feff}').into());
        }
    };
    let mut text = String::new();
    for character in char::decode_utf16(bytes.as_chunks().0.iter().copied().map(unit)) {
        match character.map_err(|_| invalid(text.matches('\n').count()))? {
            '\u{feff}' if text.is_empty() => {}
            character => text.push(character),
        }
    }
    Ok(text.into())
}
