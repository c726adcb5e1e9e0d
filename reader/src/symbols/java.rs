//! Names as Java spells them. Follows `PrettyMethod` and `GetJniShortName` in ART's `libdexfile`.

use std::borrow::Cow;

use memchr::{memchr, memrchr};
use oattool_dex::internal::{append_java_name, decode_owned_mutf8};
use oattool_dex::{MethodName, decode_mutf8};

/// `name` as ART's own messages and debug symbols spell it: `int a.B.c(java.lang.String[], long)`.
pub fn java_name(name: &MethodName<'_>) -> String {
    let mut text = Vec::with_capacity(160);
    append_java_name(name.return_type(), &mut text);
    text.push(b' ');
    append_java_name(name.class(), &mut text);
    text.push(b'.');
    text.extend_from_slice(name.name());
    text.push(b'(');
    for (index, parameter) in name.parameters().enumerate() {
        if index > 0 {
            text.extend_from_slice(b", ");
        }
        append_java_name(parameter, &mut text);
    }
    text.push(b')');
    decode_owned_mutf8(text)
}

/// The class and the bare name of a method, as a symbol or a backtrace gives them.
#[derive(Debug)]
pub(crate) struct PlainName<'n> {
    /// Such as `a.B`, or `a/B`.
    class: Cow<'n, str>,
    name: Cow<'n, str>,
}

impl<'n> PlainName<'n> {
    /// Takes `a.B.c`, `int a.B.c(long) [DEDUPED]` and `Java_a_B_c__J`. `None` for a symbol that names
    /// no class, such as `art_jni_trampoline` or `[DEDUPED] ?.equals`.
    pub(crate) fn parse(symbol: &'n str) -> Option<Self> {
        let parsed = match symbol.strip_prefix("Java_").filter(|_| !symbol.contains('.')) {
            Some(mangled) => {
                let path = unmangle(mangled)?;
                let (class, name) = path.rsplit_once('/')?;
                Self { class: class.to_owned().into(), name: name.to_owned().into() }
            }
            None => {
                let symbol = symbol.strip_suffix(" [DEDUPED]").unwrap_or(symbol);
                let symbol = &symbol[..memchr(b'(', symbol.as_bytes()).unwrap_or(symbol.len())];
                let path = &symbol[memrchr(b' ', symbol.as_bytes()).map_or(0, |at| at + 1)..];
                let dot = memrchr(b'.', path.as_bytes())?;
                Self { class: path[..dot].into(), name: path[dot + 1..].into() }
            }
        };
        (parsed.class != "?").then_some(parsed)
    }

    /// Whether [`PlainName::parse`] would give one.
    pub(crate) fn is_in(symbol: &str) -> bool {
        PlainName::parse(symbol).is_some()
    }

    pub(crate) fn has_class(&self, descriptor: &[u8]) -> bool {
        let [b'L', path @ .., b';'] = descriptor else { return false };
        is_same_class(self.class.as_bytes(), path)
            || !self.class.is_ascii()
                && is_same_class(self.class.as_bytes(), decode_mutf8(path).as_bytes())
    }

    pub(crate) fn has_name(&self, mutf8: &[u8]) -> bool {
        self.name.as_bytes() == mutf8 || !self.name.is_ascii() && self.name == decode_mutf8(mutf8)
    }
}

impl PartialEq for PlainName<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name && is_same_class(self.class.as_bytes(), other.class.as_bytes())
    }
}

/// Dots and slashes count as the same.
fn is_same_class(one: &[u8], other: &[u8]) -> bool {
    let slashed = |byte: u8| if byte == b'.' { b'/' } else { byte };
    // No early exit, so that it is vectorised.
    one.len() == other.len()
        && one.iter().zip(other).fold(true, |same, (&a, &b)| same & (slashed(a) == slashed(b)))
}

/// The class and method of a JNI name, with slashes between all parts and without the signature.
fn unmangle(mut rest: &str) -> Option<String> {
    let mut units: Vec<u16> = Vec::new();
    while let Some((plain, escape)) = rest.split_once('_') {
        units.extend(plain.encode_utf16());
        let (unit, length) = match escape.as_bytes() {
            [b'0', ..] => (u16::from_str_radix(escape.get(1..5)?, 16).ok()?, 5),
            [b'1', ..] => (b'_'.into(), 1),
            // Two underscores start the signature, unless the second starts an escape of the name.
            [b'_', next @ ..] if !matches!(next, [b'0' | b'1', ..]) => {
                return String::from_utf16(&units).ok();
            }
            _ => (b'/'.into(), 0),
        };
        units.push(unit);
        rest = &escape[length..];
    }
    units.extend(rest.encode_utf16());
    String::from_utf16(&units).ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_symbol_gives_class_and_name() {
        let expected = PlainName { class: "a/B$C".into(), name: "_d_e".into() };
        for symbol in [
            "a.B$C._d_e",
            "a.B$C._d_e [DEDUPED]",
            "java.lang.String a.B$C._d_e(int, a.B[]) [DEDUPED]",
            "Java_a_B_00024C__1d_1e",
            "Java_a_B_00024C__1d_1e___3ILa_B_2",
        ] {
            assert_eq!(PlainName::parse(symbol).as_ref(), Some(&expected), "{symbol}");
        }
        for symbol in ["art_jni_trampoline", "[DEDUPED]", "[DEDUPED] ?.equals", "Java_a_0x"] {
            assert_eq!(PlainName::parse(symbol), None, "{symbol}");
        }
    }

    #[test]
    fn types_are_spelled_as_in_java() {
        let mut text = Vec::new();
        append_java_name(b"[[La/B$C;", &mut text);
        append_java_name(b"[J", &mut text);
        assert_eq!(text, b"a.B$C[][]long[]");
    }
}
