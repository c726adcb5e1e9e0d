//! Bytes, paths and lists as text.

use std::borrow::Cow;
use std::fmt::Write;
use std::path::{Path, PathBuf};

use oattool_dex::Quality;
use serde::Serializer;

/// How many items of a list a message names.
const MOST_NAMED: usize = 5;

/// `text` with control characters, and those that reorder text, as `\u001b`. A name from a file is
/// then safe for a terminal, and JSON reads it as before.
pub fn escape(text: &str) -> Cow<'_, str> {
    let is_unsafe = |character: char| {
        character.is_control()
            || matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    // No early exit, so that the usual case is vectorised.
    let is_plain = text.bytes().fold(true, |plain, byte| plain & (0x20..0x7f).contains(&byte));
    if is_plain || !text.contains(is_unsafe) {
        return text.into();
    }
    let mut escaped = String::new();
    for character in text.chars() {
        match is_unsafe(character) {
            true => _ = write!(escaped, "\\u{:04x}", character as u32),
            false => escaped.push(character),
        }
    }
    escaped.into()
}

pub(crate) fn lossy(bytes: &[u8]) -> Cow<'_, str> {
    // The check for valid text is many times faster than the lossy conversion.
    str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Cow::Borrowed)
}

/// The start of a list, and how long the rest is.
pub(crate) fn first_few(names: &[String], separator: &str) -> String {
    let named = names[..names.len().min(MOST_NAMED)].join(separator);
    match names.len().saturating_sub(MOST_NAMED) {
        0 => named,
        rest => format!("{named} (and {rest} more)"),
    }
}

/// Serde's own way fails for a path that is not UTF-8.
pub(crate) fn path_as_text<S: Serializer>(path: &Path, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&path.to_string_lossy())
}

pub(crate) fn paths_as_text<S: Serializer>(
    paths: &[PathBuf],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(paths.iter().map(|path| path.to_string_lossy()))
}

/// The word for a DEX of this quality.
pub(crate) fn quality_name(quality: &Quality) -> &'static str {
    match quality {
        Quality::Exact => "exact",
        Quality::Equivalent => "equivalent",
        Quality::Quickened(_) => "quickened",
        Quality::Edited => "edited",
        _ => "damaged",
    }
}
