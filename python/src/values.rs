//! Reports on their way to Python. Each value goes as the JSON that the command prints for it.

use std::path::{Path, PathBuf};

use oattool_firmware::{Report, Warning};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use serde::Serialize;

use crate::problems::{exception, warning};

/// Instances of `OattoolWarning`.
pub(crate) type Warnings<'py> = Vec<Bound<'py, PyAny>>;

/// Each entry with its path, its JSON and its exception if it has failed; and the warnings.
pub(crate) type Entries<'py> = (Vec<(PathBuf, String, Option<Bound<'py, PyAny>>)>, Warnings<'py>);

pub(crate) fn json(value: &impl Serialize) -> PyResult<String> {
    serde_json::to_string(value).map_err(|error| PyRuntimeError::new_err(error.to_string()))
}

pub(crate) fn warnings<'py>(
    py: Python<'py>,
    all: &[Warning],
    about: Option<&Path>,
) -> PyResult<Warnings<'py>> {
    all.iter().map(|said| warning(py, said, about)).collect()
}

pub(crate) fn entries<'py, T: Serialize>(
    py: Python<'py>,
    report: &Report<T>,
) -> PyResult<Entries<'py>> {
    let mut entries = Vec::new();
    for entry in report.entries() {
        let error = entry.result().err().map(|error| exception(py, &error, Some(entry.path())));
        entries.push((entry.path().to_owned(), json(entry)?, error.transpose()?));
    }
    Ok((entries, warnings(py, report.warnings(), None)?))
}
