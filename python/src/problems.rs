//! Errors and warnings as instances of the classes in `oattool/_problems.py`.

use std::path::Path;

use oattool_firmware::{Advice, Error, Warning};
use pyo3::prelude::*;

const MODULE: &str = "oattool._problems";

fn name_of(advice: Option<Advice>) -> Option<String> {
    Some(serde_json::to_value(advice?).ok()?.as_str()?.to_owned())
}

/// `error` as an exception. Unless it names its file, it is about the one at `path`.
pub(crate) fn exception<'py>(
    py: Python<'py>,
    error: &Error,
    path: Option<&Path>,
) -> PyResult<Bound<'py, PyAny>> {
    let (kind, path) = (format!("{:?}", error.kind()), error.path().or(path));
    let fields = (kind, error.message(), path, error.offset(), name_of(error.advice()));
    py.import(MODULE)?.call_method1("error_of", fields)
}

/// `said` as a warning. Unless it names its file, it is about the one at `path`.
pub(crate) fn warning<'py>(
    py: Python<'py>,
    said: &Warning,
    path: Option<&Path>,
) -> PyResult<Bound<'py, PyAny>> {
    let path = said.path().or(path).filter(|path| !path.as_os_str().is_empty());
    let fields = (format!("{:?}", said.kind()), said.message(), path, name_of(said.advice()));
    py.import(MODULE)?.call_method1("warning_of", fields)
}

/// Makes the error of a result an exception.
pub(crate) trait OrRaise<T>: Sized {
    /// Unless the error names its file, it is about the one at `path`.
    fn or_raise_about(self, path: Option<&Path>) -> PyResult<T>;

    fn or_raise(self) -> PyResult<T> {
        self.or_raise_about(None)
    }
}

impl<T, E: Into<Error>> OrRaise<T> for Result<T, E> {
    fn or_raise_about(self, path: Option<&Path>) -> PyResult<T> {
        self.or_else(|error| {
            Python::attach(|py| Err(PyErr::from_value(exception(py, &error.into(), path)?)))
        })
    }
}
