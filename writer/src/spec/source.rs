//! The text of a spec, parsed, with what it takes to give a mistake its line.

use std::borrow::Cow;
use std::ops::Range;

use oattool_reader::internal::{pasting_damage, utf16_of};
use toml::Spanned;
use toml::de::DeTable;

use super::schema;
use crate::error::{Error, ErrorKind, Result, bail};

/// The version of the spec format that this release writes, and the newest that it reads.
pub(super) const FORMAT: u32 = 1;
const LARGEST_SPEC: usize = 256 << 20;

/// A parsed spec.
pub(super) struct SpecText {
    pub(super) file: schema::File,
    lines: Lines,
}

/// Where each line but the first starts.
struct Lines(Vec<u32>);

impl Lines {
    /// `error`, on the line where `span` starts.
    fn locate(&self, error: Error, span: Range<usize>) -> Error {
        error.on_line(1 + self.0.partition_point(|&start| start as usize <= span.start))
    }
}

impl SpecText {
    pub(super) fn parse(bytes: &[u8]) -> Result<Self> {
        if bytes.len() > LARGEST_SPEC {
            bail!(LimitExceeded, "the spec is larger than the limit of {LARGEST_SPEC} bytes");
        }
        let text = decode(bytes)?;
        let lines = Lines(text.match_indices('\n').map(|(at, _)| at as u32 + 1).collect());
        let located = |error: toml::de::Error| {
            let plain = Error::new(ErrorKind::InvalidInput, error.message().trim_end());
            lines.locate(plain, error.span().unwrap_or_default())
        };
        let table = DeTable::parse(&text).map_err(|error| match pasting_damage(&text) {
            Some(cause) => lines.locate(
                Error::new(ErrorKind::InvalidInput, cause),
                error.span().unwrap_or_default(),
            ),
            None => located(error),
        })?;
        // Before anything else, as a later format may have fields that are unknown here.
        if let Some(format) = table.get_ref().get("format") {
            check_format(format.get_ref()).map_err(|error| lines.locate(error, format.span()))?;
        }
        let file = serde::Deserialize::deserialize(toml::de::Deserializer::from(table))
            .map_err(located)?;
        Ok(Self { file, lines })
    }

    /// Gives the errors of `work` the line of `field`.
    pub(super) fn at<T, R>(
        &self,
        field: &Spanned<T>,
        work: impl FnOnce(&T) -> Result<R>,
    ) -> Result<R> {
        work(field.get_ref()).map_err(|error| self.lines.locate(error, field.span()))
    }
}

fn check_format(format: &toml::de::DeValue<'_>) -> Result<()> {
    match format.as_integer() {
        Some(number) if number.as_str() == FORMAT.to_string() => Ok(()),
        Some(_) => bail!(
            UnknownVersion,
            "this release of oattool reads specs of format {FORMAT}; a later one may read this"
        ),
        None => bail!(
            InvalidInput,
            "`format` must be a number without quotes, as in `format = {FORMAT}`"
        ),
    }
}

/// The text, from UTF-8 or UTF-16. What is neither is refused, as it would end up in a key or path.
fn decode(bytes: &[u8]) -> Result<Cow<'_, str>> {
    let invalid = |valid_start: &[u8]| {
        let line = 1 + valid_start.iter().filter(|&&byte| byte == b'\n').count();
        Error::new(ErrorKind::InvalidInput, "not UTF-8 or UTF-16; save the spec as one of them")
            .on_line(line)
    };
    let Some(utf16) = utf16_of(bytes) else {
        let text = str::from_utf8(bytes).map_err(|error| invalid(&bytes[..error.valid_up_to()]))?;
        return Ok(text.trim_start_matches('\u{feff}').into());
    };
    // A stray last byte, such as a newline that a shell appended, is left out.
    let (text, has_errors) = utf16.decode_with_bom_removal(&bytes[..bytes.len() & !1]);
    match text.find(char::REPLACEMENT_CHARACTER) {
        Some(first) if has_errors => Err(invalid(text[..first].as_bytes())),
        _ => Ok(text),
    }
}
