//! The modified UTF-8 in which a DEX stores text.

use std::borrow::Cow;

/// Decodes MUTF-8. Invalid bytes and unpaired surrogates become U+FFFD.
///
/// ```
/// assert_eq!(oattool_dex::decode_mutf8(b"a\xc0\x80\xed\xa0\xbd\xed\xb8\x80"), "a\0\u{1f600}");
/// ```
pub fn decode_mutf8(bytes: &[u8]) -> Cow<'_, str> {
    // The encodings differ only in sequences that UTF-8 forbids.
    if let Ok(text) = str::from_utf8(bytes) {
        return Cow::Borrowed(text);
    }
    let mut rest = bytes;
    let units = std::iter::from_fn(|| {
        let low = |byte: u8| u16::from(byte & 0x3f);
        let (unit, length) = match *rest {
            [] => return None,
            [a @ 0..=0x7f, ..] => (u16::from(a), 1),
            [a @ 0xc0..=0xdf, b @ 0x80..=0xbf, ..] => (low(a) << 6 | low(b), 2),
            [a @ 0xe0..=0xef, b @ 0x80..=0xbf, c @ 0x80..=0xbf, ..] => {
                (u16::from(a & 0xf) << 12 | low(b) << 6 | low(c), 3)
            }
            _ => (0xfffd, 1),
        };
        rest = &rest[length..];
        Some(unit)
    });
    char::decode_utf16(units)
        .map(|decoded| decoded.unwrap_or(char::REPLACEMENT_CHARACTER))
        .collect()
}
