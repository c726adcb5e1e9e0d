//! Standard output and standard error, and making text safe for them.

use std::borrow::Cow;
use std::fmt::Write as _;
use std::io::{self, BufWriter, IsTerminal, Stdout, Write as _};
use std::path::Path;
use std::sync::LazyLock;

use serde::Serialize;

/// How a command that ran to its end went.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Status {
    Fine,
    /// An input or a check failed, and that has been said.
    Failed,
}

/// Buffered standard output. Flush it, so that errors are seen.
pub(crate) fn stdout() -> BufWriter<Stdout> {
    BufWriter::with_capacity(64 << 10, io::stdout())
}

pub(crate) fn is_terminal() -> bool {
    static IS_TERMINAL: LazyLock<bool> = LazyLock::new(|| io::stdout().is_terminal());
    *IS_TERMINAL
}

/// Control characters, and those that reorder text.
fn is_unsafe(character: char) -> bool {
    character.is_control() || matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

fn escape_where(text: &str, is_unsafe: impl Fn(char) -> bool) -> Cow<'_, str> {
    // No early exit, so that the usual case is vectorised.
    let is_plain = text.bytes().fold(true, |plain, byte| plain & (0x20..0x7f).contains(&byte));
    if is_plain || !text.contains(&is_unsafe) {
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

/// `text` with unsafe characters as `\u001b`, which JSON understands too.
pub(crate) fn escape(text: &str) -> Cow<'_, str> {
    escape_where(text, is_unsafe)
}

/// Bytes from a file as a string for JSON; pass it to [`escape`] for text.
pub(crate) fn lossy(bytes: &[u8]) -> Cow<'_, str> {
    // The check for valid text is many times faster than the lossy conversion.
    str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Cow::Borrowed)
}

/// A path as a string for JSON; pass it to [`escape`] for text.
pub(crate) fn path(path: &Path) -> Cow<'_, str> {
    path.to_str().map_or_else(|| path.to_string_lossy(), Cow::Borrowed)
}

/// One line of JSON, with its newline.
pub(crate) fn json_line(value: &impl Serialize) -> String {
    let mut line = serde_json::to_string(value).unwrap_or_default();
    if let Cow::Owned(escaped) = escape(&line) {
        line = escaped;
    }
    line + "\n"
}

pub(crate) fn error(message: &str) {
    note(&format!("oattool: {message}"));
}

pub(crate) fn warning(message: &str) {
    note(&format!("oattool: warning: {message}"));
}

pub(crate) fn warning_about(file: &Path, message: &str) {
    warning(&format!("{}: {message}", escape(&path(file))));
}

/// Writes to standard error. Unlike `eprintln`, it does not panic if that is closed.
pub(crate) fn note(message: &str) {
    let message = escape_where(message, |character| character != '\n' && is_unsafe(character));
    let _ = io::stderr().write_all(format!("{message}\n").as_bytes());
}
