//! Values, counts and errors as words.

use std::path::PathBuf;

use oattool_firmware::{Error, escape};

use super::advice::advised;

/// An error with its causes, on one line. The libraries' messages already end in their cause.
pub(crate) fn causes(error: &anyhow::Error) -> String {
    let mut text = error.to_string();
    for cause in error.chain().skip(1).map(ToString::to_string) {
        if !text.ends_with(&cause) {
            text = format!("{text}: {cause}");
        }
    }
    advised(text, error.downcast_ref().and_then(Error::advice))
}

/// A line for each file that was written.
pub(crate) fn wrote(paths: &[PathBuf]) -> String {
    paths.iter().map(|path| format!("wrote {}\n", escape(&path.to_string_lossy()))).collect()
}

/// `path` as one word for a shell.
pub(crate) fn quoted(path: &std::path::Path) -> String {
    let text = path.to_string_lossy();
    match text.chars().all(|it| it.is_alphanumeric() || "/._-@+=:,".contains(it)) {
        true => text.into_owned(),
        false => format!("'{}'", text.replace('\'', "'\\''")),
    }
}

pub(crate) fn hex(bytes: &[u8]) -> String {
    let digits = bytes.iter().flat_map(|byte| [byte >> 4, byte & 0xf]);
    digits.filter_map(|digit| char::from_digit(digit.into(), 16)).collect()
}

/// `1 class`, `2 classes`.
pub(crate) fn count(number: usize, noun: &str) -> String {
    let ending = if noun.ends_with('s') { "es" } else { "s" };
    format!("{number} {noun}{}", if number == 1 { "" } else { ending })
}

/// `subject: before -> after`, escaped. JSON has long values in full.
pub(crate) fn change(subject: &str, before: Option<&str>, after: Option<&str>) -> String {
    const LONGEST_VALUE: usize = 200;
    let show = |value: Option<&str>| match value {
        None => "(none)".to_owned(),
        Some("") => "(empty)".to_owned(),
        Some(long) if long.len() > LONGEST_VALUE => {
            format!(
                "{}... ({} bytes)",
                &long[..long.floor_char_boundary(LONGEST_VALUE)],
                long.len()
            )
        }
        Some(value) => value.to_owned(),
    };
    escape(&format!("{subject}: {} -> {}", show(before), show(after))).into_owned()
}
