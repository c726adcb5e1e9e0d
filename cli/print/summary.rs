//! The line that ends a command that went through many files.

use std::io::{self, Write};
use std::path::PathBuf;

use super::terminal::note;

/// Prints `3 ok, 1 failed`, unless `paths` is a single file. With `json` that goes to standard error,
/// and else to `out`.
pub(crate) fn summary<'l>(
    out: &mut impl Write,
    paths: &[PathBuf],
    counts: impl IntoIterator<Item = (&'l str, usize)>,
    json: bool,
) -> io::Result<()> {
    if paths.len() > 1 || paths.iter().any(|path| path.is_dir()) {
        let counts: Vec<String> =
            counts.into_iter().map(|(label, count)| format!("{count} {label}")).collect();
        if json {
            out.flush()?;
            note(&counts.join(", "));
        } else {
            writeln!(out, "{}", counts.join(", "))?;
        }
    }
    out.flush()
}
