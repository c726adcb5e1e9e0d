//! Standard output and standard error, and making text safe for them.

use std::borrow::{Borrow, Cow};
use std::io::{self, BufWriter, IsTerminal, Stdout, Write as _};
use std::path::Path;
use std::sync::LazyLock;

use oattool_firmware::{Warning, escape};
use serde::Serialize;

use super::advice::advised;

/// How a command that ran to its end went.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Status {
    Fine,
    /// An input or a check failed, and that has been said.
    Failed,
    /// A search could not be made in full. As with grep, that is status 2.
    Troubled,
}

/// Buffered standard output. Flush it, so that errors are seen.
pub(crate) fn stdout() -> BufWriter<Stdout> {
    BufWriter::with_capacity(64 << 10, io::stdout())
}

pub(crate) fn is_terminal() -> bool {
    static IS_TERMINAL: LazyLock<bool> = LazyLock::new(|| io::stdout().is_terminal());
    *IS_TERMINAL
}

/// Prints all that a command has to say. It is escaped already.
pub(crate) fn all(text: &str) -> anyhow::Result<Status> {
    let mut out = io::stdout().lock();
    out.write_all(text.as_bytes())?;
    out.flush()?;
    Ok(Status::Fine)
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

/// The same, with a field `path` first.
pub(crate) fn json_about(file: &Path, value: &impl Serialize) -> String {
    #[derive(Serialize)]
    struct About<'a, T> {
        path: Cow<'a, str>,
        #[serde(flatten)]
        value: &'a T,
    }
    json_line(&About { path: path(file), value })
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

pub(crate) fn library_warning(said: &Warning) {
    warning(&escape(&advised(said, said.advice())));
}

/// Prints the libraries' `warnings`. Those that name no file are about `file`.
pub(crate) fn warnings_about(
    file: &Path,
    warnings: impl IntoIterator<Item = impl Borrow<Warning>>,
) {
    for said in warnings {
        let said = said.borrow();
        warning_about(
            said.path().unwrap_or(file),
            &escape(&advised(said.message(), said.advice())),
        );
    }
}

/// Writes to standard error. Unlike `eprintln`, it does not panic if that is closed.
pub(crate) fn note(message: &str) {
    let lines: Vec<_> = message.split('\n').map(escape).collect();
    let _ = io::stderr().write_all((lines.join("\n") + "\n").as_bytes());
}

pub(crate) fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}
