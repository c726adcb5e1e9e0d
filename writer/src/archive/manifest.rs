//! The text format of a JAR's manifest and signature files, as Android's
//! `StrictJarManifestReader.java` reads it.
//!
//! ```text
//! Manifest-Version: 1.0
//!
//! Name: classes.dex
//! SHA1-Digest: l31rl/o89UrpPS3mcaGFQY6nfUg=
//! ```
//!
//! A blank line ends a section, and a line that starts with a space continues the one before.

use std::collections::BTreeMap;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use sha1::Sha1;
use sha2::digest::DynDigest;
use sha2::{Sha256, Sha384, Sha512};

/// A manifest or a signature file.
pub(super) struct Manifest<'a> {
    /// The first section, which speaks of the whole archive.
    pub(super) main: Section<'a>,
    /// The others, by the entry that they name.
    pub(super) entries: BTreeMap<Vec<u8>, Section<'a>>,
}

/// The lines up to a blank one, and that too: a signature file has digests of just these bytes.
#[derive(Clone, Copy)]
pub(super) struct Section<'a>(pub(super) &'a [u8]);

impl<'a> Manifest<'a> {
    pub(super) fn parse(mut text: &'a [u8]) -> Self {
        let main = Section::take(&mut text);
        let mut entries = BTreeMap::new();
        while !text.is_empty() {
            let section = Section::take(&mut text);
            if let Some(name) = section.value("Name") {
                entries.insert(name, section);
            }
        }
        Self { main, entries }
    }
}

impl<'a> Section<'a> {
    fn take(text: &mut &'a [u8]) -> Self {
        let whole = *text;
        while !take_line(text).is_empty() {}
        Self(&whole[..whole.len() - text.len()])
    }

    /// The value of the attribute `key`, whose case does not matter.
    pub(super) fn value(self, key: &str) -> Option<Vec<u8>> {
        let mut text = self.0;
        while !text.is_empty() {
            if let Some((start, rest)) = take_line(&mut text).split_at_checked(key.len())
                && start.eq_ignore_ascii_case(key.as_bytes())
                && let Some(value) = rest.strip_prefix(b": ")
            {
                let mut value = value.to_vec();
                while text.starts_with(b" ") {
                    value.extend_from_slice(&take_line(&mut text)[1..]);
                }
                return Some(value);
            }
        }
        None
    }

    /// The strongest digest among the attributes that end in `suffix`, such as `-Digest`.
    pub(super) fn digest(self, suffix: &str) -> Option<Digest> {
        for (name, new_hasher) in ALGORITHMS {
            if let Some(value) = self.value(&format!("{name}{suffix}")) {
                let expected = BASE64.decode(value).unwrap_or_default();
                return Some(Digest { hasher: new_hasher(), expected });
            }
        }
        None
    }
}

/// Takes the first line off `text`. Lines end in CR LF, LF or CR.
fn take_line<'a>(text: &mut &'a [u8]) -> &'a [u8] {
    let length = text.iter().position(|byte| b"\r\n".contains(byte)).unwrap_or(text.len());
    let (line, rest) = text.split_at(length);
    *text = rest.strip_prefix(b"\r\n").or(rest.get(1..)).unwrap_or_default();
    line
}

type NewHasher = fn() -> Box<dyn DynDigest>;

/// The digests that Android knows, in the order in which it looks for them.
const ALGORITHMS: [(&str, NewHasher); 4] = [
    ("SHA-512", || Box::new(Sha512::default())),
    ("SHA-384", || Box::new(Sha384::default())),
    ("SHA-256", || Box::new(Sha256::default())),
    ("SHA1", || Box::new(Sha1::default())),
];

/// A digest that a section states, ready to be compared with some bytes.
pub(super) struct Digest {
    hasher: Box<dyn DynDigest>,
    expected: Vec<u8>,
}

impl Digest {
    pub(super) fn update(&mut self, bytes: &[u8]) {
        self.hasher.update(bytes);
    }

    /// Whether it is the digest of all that it was given.
    pub(super) fn matches(mut self) -> bool {
        let mut computed = vec![0; self.hasher.output_size()];
        self.hasher.finalize_into_reset(&mut computed).is_ok() && computed == self.expected
    }

    pub(super) fn fits(mut self, bytes: &[u8]) -> bool {
        self.update(bytes);
        self.matches()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wrapped_lines_are_joined_whatever_ends_them() {
        let text = b"Manifest-Version: 1.0\r\n\r\nName: res/lo\r\n ng.p\n ng\rX: y\n\n\nname: b";
        let manifest = Manifest::parse(text);
        assert_eq!(manifest.main.0, b"Manifest-Version: 1.0\r\n\r\n");
        assert_eq!(manifest.entries.keys().collect::<Vec<_>>(), [&b"b"[..], b"res/long.png"]);
        assert_eq!(manifest.entries[&b"res/long.png"[..]].value("x").unwrap(), b"y");
    }

    #[test]
    fn the_strongest_digest_decides() {
        // The SHA-1 is that of "abc", from FIPS 180.
        let sha1 = "SHA1-Digest: qZk+NkcGgWq6PiVxeFDCbJzQ2J0=\n";
        assert!(Section(sha1.as_bytes()).digest("-Digest").unwrap().fits(b"abc"));
        assert!(!Section(sha1.as_bytes()).digest("-Digest").unwrap().fits(b"abd"));
        let both = format!("{sha1}SHA-256-Digest: AAAA\n");
        assert!(!Section(both.as_bytes()).digest("-Digest").unwrap().fits(b"abc"));
    }
}
