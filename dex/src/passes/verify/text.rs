//! What strings, names and type descriptors may look like.
//!
//! Follows ART's `libdexfile/dex/descriptors_names.cc`.

use std::cmp::Ordering;

use crate::base::mutf8::{first_unit, utf16_units};

const MAX_ARRAY_DIMENSIONS: usize = 255;

/// For each byte, whether it is an ASCII character that names may have.
const IS_IN_NAMES: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte: u8 = 0;
    while byte.is_ascii() {
        table[byte as usize] =
            byte.is_ascii_alphanumeric() || matches!(byte, b'$' | b'-' | b'_' | b' ');
        byte += 1;
    }
    table
};

/// Like `all`, but it does not stop early, which is much faster where the answer is mostly yes.
#[inline]
fn all_of(text: &[u8], test: impl Fn(u8) -> bool) -> bool {
    text.iter().fold(true, |all, &byte| all & test(byte))
}

/// The number of UTF-16 units in `text`, if it is MUTF-8 with each unit in its shortest form.
pub(super) fn checked_length(mut text: &[u8]) -> Option<usize> {
    if all_of(text, |byte| matches!(byte, 0x01..0x80)) {
        return Some(text.len());
    }
    let mut units = 0;
    while !text.is_empty() {
        let (unit, size) = first_unit(text)?;
        let shortest = match unit {
            0x01..0x80 => 1,
            // NUL takes two bytes, so that it cannot end the string.
            0 | 0x80..0x800 => 2,
            _ => 3,
        };
        if size != shortest {
            return None;
        }
        (text, units) = (&text[size..], units + 1);
    }
    Some(units)
}

/// The order of the string ids, which is by UTF-16 units.
pub(super) fn compare(a: &[u8], b: &[u8]) -> Ordering {
    if a.is_ascii() && b.is_ascii() { a.cmp(b) } else { utf16_units(a).cmp(utf16_units(b)) }
}

/// Whether `name` can be that of a field or method, such as `size` or `<init>`.
pub(super) fn is_member_name(name: &[u8]) -> bool {
    match name {
        [b'<', inner @ .., b'>'] => inner.is_empty() || is_simple_name(inner),
        _ => is_simple_name(name),
    }
}

/// Whether `descriptor` names a type, such as `I` or `[Ljava/lang/String;`.
pub(super) fn is_descriptor(descriptor: &[u8]) -> bool {
    let dimensions = descriptor.iter().take_while(|&&byte| byte == b'[').count();
    match &descriptor[dimensions..] {
        _ if dimensions > MAX_ARRAY_DIMENSIONS => false,
        b"V" => dimensions == 0,
        [letter] => b"BCDFIJSZ".contains(letter),
        [b'L', path @ .., b';'] => path.split(|&byte| byte == b'/').all(is_simple_name),
        _ => false,
    }
}

fn is_simple_name(name: &[u8]) -> bool {
    if all_of(name, |byte| IS_IN_NAMES[usize::from(byte)]) {
        return !name.is_empty();
    }
    char::decode_utf16(utf16_units(name)).all(|decoded| decoded.is_ok_and(is_name_character))
}

#[inline]
fn is_name_character(character: char) -> bool {
    match character {
        '\0'..='\x7f' => IS_IN_NAMES[character as usize],
        // Control characters, invisible marks, and what is no character at all.
        '\u{80}'..='\u{9f}' | '\u{200b}'..='\u{200f}' | '\u{2028}'..='\u{202e}' => false,
        '\u{fff0}'..='\u{ffff}' => false,
        _ => true,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_shortest_encoding_is_valid() {
        assert_eq!(checked_length(b"a\xc0\x80\xc3\xa9\xe2\x82\xac"), Some(4));
        for invalid in [&b"a\0"[..], b"\xc1\xa1", b"\xe0\x83\xa9", b"\xc3", b"\xf0\x9f\x98\x80"] {
            assert_eq!(checked_length(invalid), None, "{invalid:x?}");
        }
    }

    #[test]
    fn nul_sorts_first_although_its_bytes_are_high() {
        assert_eq!(compare(b"a\xc0\x80", b"ab"), Ordering::Less);
        assert_eq!(compare(b"a\xc3\xa9", b"ab"), Ordering::Greater);
    }

    #[test]
    fn names_and_descriptors() {
        for valid in ["I", "V", "[[J", "La;", "Lcom/x/Foo$1;", "L\u{e9}-;"] {
            assert!(is_descriptor(valid.as_bytes()), "{valid}");
        }
        for invalid in ["", "[V", "II", "L;", "La", "La//b;", "La.b;", "La;b;", "L\u{200b};"] {
            assert!(!is_descriptor(invalid.as_bytes()), "{invalid}");
        }
        assert!(is_member_name(b"<init>") && is_member_name(b"access$000"));
        assert!(!is_member_name(b"") && !is_member_name(b"<a") && !is_member_name(b"a/b"));
    }
}
