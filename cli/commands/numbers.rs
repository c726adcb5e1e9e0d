//! Numbers on the command line.

use oattool_reader::internal::{hex_digits, parse_number};

/// Decimal, or hex after `0x`.
pub(crate) fn word(text: &str) -> Result<u32, String> {
    parse_number(text)
        .ok_or_else(|| format!("`{text}` is no 32-bit number, in decimal or after 0x in hex"))
}

/// Hex, with or without `0x`.
pub(crate) fn hex_word(text: &str) -> Result<u32, String> {
    u32::from_str_radix(hex_digits(text).unwrap_or(text), 16)
        .map_err(|_| format!("`{text}` is no 32-bit hex number"))
}

/// Like [`word`], but what can only have come from a backtrace is hex too: digits with a leading
/// zero or with a letter among them.
pub(crate) fn address(text: &str) -> Result<u64, String> {
    let is_bare_hex = text.starts_with('0') || !text.bytes().all(|byte| byte.is_ascii_digit());
    let hex = hex_digits(text).or(is_bare_hex.then_some(text));
    hex.map_or_else(|| text.parse(), |hex| u64::from_str_radix(hex, 16))
        .map_err(|_| format!("`{text}` is no address"))
}
