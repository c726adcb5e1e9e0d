//! The modified UTF-8 in which a DEX stores text. Follows ART's `libdexfile/dex/utf.cc`.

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
    char::decode_utf16(utf16_units(bytes))
        .map(|decoded| decoded.unwrap_or(char::REPLACEMENT_CHARACTER))
        .collect()
}

/// [`decode_mutf8`] for bytes that were put together, which then need no copy.
#[inline]
pub fn decode_owned_mutf8(bytes: Vec<u8>) -> String {
    String::from_utf8(bytes).unwrap_or_else(|error| decode_mutf8(error.as_bytes()).into_owned())
}

/// The UTF-16 units of a text. An invalid byte gives U+FFFD.
pub(crate) fn utf16_units(mut bytes: &[u8]) -> impl Iterator<Item = u16> {
    std::iter::from_fn(move || {
        let (unit, length) = first_unit(bytes).unwrap_or((0xfffd, 1));
        bytes = bytes.get(length..)?;
        Some(unit)
    })
}

/// The UTF-16 unit that `bytes` start with, and the number of bytes that it takes.
#[inline]
pub(crate) fn first_unit(bytes: &[u8]) -> Option<(u16, usize)> {
    let low = |byte: u8| u16::from(byte & 0x3f);
    match *bytes {
        [a @ 0..=0x7f, ..] => Some((u16::from(a), 1)),
        [a @ 0xc0..=0xdf, b @ 0x80..=0xbf, ..] => Some((low(a) << 6 | low(b), 2)),
        [a @ 0xe0..=0xef, b @ 0x80..=0xbf, c @ 0x80..=0xbf, ..] => {
            Some((u16::from(a & 0xf) << 12 | low(b) << 6 | low(c), 3))
        }
        _ => None,
    }
}

/// `text` as a DEX has it: NUL in two bytes, and each half of a surrogate pair in three.
pub fn encode_mutf8(text: &str) -> Vec<u8> {
    let mut bytes = Vec::new();
    for unit in text.encode_utf16() {
        let following = |shift: u32| 0x80 | (unit >> shift & 0x3f) as u8;
        match unit {
            1..0x80 => bytes.push(unit as u8),
            0 | 0x80..0x800 => bytes.extend([0xc0 | (unit >> 6) as u8, following(0)]),
            _ => bytes.extend([0xe0 | (unit >> 12) as u8, following(6), following(0)]),
        }
    }
    bytes
}
