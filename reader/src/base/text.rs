//! Text as people write and save it: numbers, and files in UTF-8 or UTF-16.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

/// The digits of a number that starts with `0x` or `0X`.
pub fn hex_digits(text: &str) -> Option<&str> {
    text.strip_prefix("0x").or_else(|| text.strip_prefix("0X"))
}

/// A number in decimal, or in hex after `0x`.
pub fn parse_number(text: &str) -> Option<u32> {
    match hex_digits(text) {
        Some(digits) => u32::from_str_radix(digits, 16).ok(),
        None => text.parse().ok(),
    }
}

/// What pasting has done to the TOML in `text`, if that may be why it cannot be parsed.
pub fn pasting_damage(text: &str) -> Option<&'static str> {
    if text.lines().any(|line| line.trim_start().starts_with("```") || line.starts_with("~~~")) {
        Some("the file has a Markdown fence (```); remove those lines")
    } else if text.contains(['\u{a0}', '\u{202f}', '\u{200b}']) {
        Some(
            "the file has no-break or zero-width spaces, as pasting from a web page leaves; make them plain spaces",
        )
    } else if text.contains(['\u{201c}', '\u{2018}']) {
        Some("the file has curly quotes, as a word processor leaves; make them straight")
    } else {
        None
    }
}

/// The kind of UTF-16 of a text that starts so, if it is UTF-16. Without a byte-order mark, it is
/// known by the zero byte in its first character.
pub fn utf16_of(start: &[u8]) -> Option<&'static Encoding> {
    match start {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// `source` without its byte-order mark, and as UTF-8 if it is UTF-16, where what is invalid becomes
/// U+FFFD. Any other bytes pass through as they are.
pub fn decoded(source: impl Read) -> io::Result<impl Read> {
    let mut source = BufReader::new(source);
    let utf16 = utf16_of(source.fill_buf()?);
    let mut decoder = DecodeReaderBytesBuilder::new();
    Ok(decoder.encoding(utf16).utf8_passthru(true).strip_bom(true).build(source))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_decimal_unless_they_say_otherwise() {
        let parsed = ["10", "0x10", "0X1f", "1f", "", "0x100000000"].map(parse_number);
        assert_eq!(parsed, [Some(10), Some(16), Some(31), None, None, None]);
    }

    #[test]
    fn each_encoding_gives_the_same_text() {
        let saved: [&[u8]; 6] =
            [b"ab", b"\xef\xbb\xbfab", b"a\0b\0", b"\0a\0b", b"\xff\xfea\0b\0", b"\xfe\xff\0a\0b"];
        for bytes in saved {
            assert_eq!(io::read_to_string(decoded(bytes).unwrap()).unwrap(), "ab", "{bytes:?}");
        }
    }
}
