//! Values that TOML has no type for, read and written.

use std::fmt::Write;

use oattool_reader::{Isa, Version};
use serde::Deserialize;

use crate::error::{Error, ErrorKind, Result, bail};

/// A version: `45`, or `"045"`, since TOML forbids leading zeros, or `"android-5.1"`.
#[derive(Deserialize)]
#[serde(untagged, expecting = "expected a version such as 183 or \"045\"")]
pub(super) enum Number {
    Integer(u16),
    Text(String),
}

impl Number {
    pub(super) fn get(&self) -> Result<u16> {
        match self {
            Self::Integer(number) => Ok(*number),
            Self::Text(text) => Ok(Version::parse_number(text)?),
        }
    }
}

/// `true` for the default, `false` for none, or a value.
#[derive(Deserialize)]
#[serde(untagged, expecting = "expected true, false or a string")]
pub(super) enum Switch {
    Flag(bool),
    Text(String),
}

/// Hexadecimal bytes, with any white space between them.
#[derive(Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Hex(pub(super) Vec<u8>);

impl TryFrom<String> for Hex {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        let mut bytes = Vec::new();
        for group in text.split_whitespace() {
            let digit = |digit: char| {
                digit.to_digit(16).ok_or_else(|| {
                    Error::new(ErrorKind::InvalidInput, format_args!("`{digit}` is no hex digit"))
                })
            };
            let digits: Vec<u32> = group.chars().map(digit).collect::<Result<_>>()?;
            let (pairs, []) = digits.as_chunks() else {
                bail!(InvalidInput, "odd hex: `{group}` has {} digits", digits.len())
            };
            bytes.extend(pairs.iter().map(|[high, low]| (high << 4 | low) as u8));
        }
        Ok(Self(bytes))
    }
}

impl Hex {
    pub(super) fn exactly<const N: usize>(&self) -> Result<[u8; N]> {
        self.0[..].try_into().map_err(|_| {
            Error::new(
                ErrorKind::InvalidInput,
                format_args!("{N} bytes are needed, not {}", self.0.len()),
            )
        })
    }
}

/// Machine code as hex, or a table with that for each instruction set.
#[derive(Deserialize)]
#[serde(try_from = "toml::Value")]
pub(super) struct MachineCode(Vec<(Option<Isa>, Hex)>);

impl TryFrom<toml::Value> for MachineCode {
    type Error = Error;

    fn try_from(value: toml::Value) -> Result<Self> {
        let hex = |value: toml::Value| match value {
            toml::Value::String(text) => Hex::try_from(text),
            _ => bail!(InvalidInput, "expected a string of hex, or one for each instruction set"),
        };
        let toml::Value::Table(table) = value else { return Ok(Self(vec![(None, hex(value)?)])) };
        let each = table.into_iter().map(|(isa, value)| Ok((Some(isa.parse()?), hex(value)?)));
        each.collect::<Result<_>>().map(Self)
    }
}

impl MachineCode {
    pub(super) fn for_isa(&self, isa: Isa) -> Result<Vec<u8>> {
        match self.0.iter().find(|(own, _)| own.is_none_or(|own| own == isa)) {
            Some((_, hex)) => Ok(hex.0.clone()),
            None => bail!(NotFound, "this method has no code for {isa}"),
        }
    }
}

/// A string, or `{ hex = "..." }` for bytes that are not UTF-8.
#[derive(Deserialize)]
#[serde(try_from = "toml::Value")]
pub(super) struct Bytes(pub(super) Vec<u8>);

impl TryFrom<toml::Value> for Bytes {
    type Error = Error;

    fn try_from(value: toml::Value) -> Result<Self> {
        match value {
            toml::Value::String(text) => Ok(Self(text.into_bytes())),
            // As in `debuggable = true`.
            toml::Value::Boolean(_) | toml::Value::Integer(_) => {
                Ok(Self(value.to_string().into_bytes()))
            }
            _ => match value.get("hex").and_then(toml::Value::as_str) {
                Some(hex) if value.as_table().is_some_and(|table| table.len() == 1) => {
                    Ok(Self(Hex::try_from(hex.to_owned())?.0))
                }
                _ => bail!(InvalidInput, "expected a string or {{ hex = \"...\" }}"),
            },
        }
    }
}

/// `bytes` as text that is safe in an editor and a terminal, if they are such text.
pub(super) fn as_plain_text(bytes: &[u8]) -> Option<&str> {
    str::from_utf8(bytes).ok().filter(|text| !text.contains(char::is_control))
}

/// The TOML that [`Bytes`] reads.
pub(super) fn bytes_to_toml(bytes: &[u8]) -> String {
    as_plain_text(bytes).map_or_else(
        || format!("{{ hex = {} }}", hex_to_toml(bytes)),
        |text| toml::Value::from(text).to_string(),
    )
}

/// The TOML that [`Hex`] reads.
pub(super) fn hex_to_toml(bytes: &[u8]) -> String {
    let mut text = String::from('"');
    bytes.iter().for_each(|byte| _ = write!(text, "{byte:02x}"));
    text + "\""
}
