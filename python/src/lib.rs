//! `oattool._native`: the values and jobs of `oattool-firmware` for Python. The package in `../oattool` gives
//! them keyword arguments, enums and docs, and `_native.pyi` there has the signatures.

#![forbid(unsafe_code)]

// Each module uses only those above it.
mod problems;
mod waiting;

mod edit;
mod opened;
mod values;

mod build;
mod members;

mod app;

mod firmware;

use std::ffi::OsString;

use pyo3::prelude::*;

/// Runs the command, and gives its exit status.
#[pyfunction]
fn run_command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| oattool::run(arguments))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<app::App>()?;
    module.add_class::<edit::Edit>()?;
    module.add_class::<firmware::Firmware>()?;
    module.add_class::<members::Class>()?;
    module.add_class::<members::Method>()?;
    module.add_function(wrap_pyfunction!(build::defects, module)?)?;
    module.add_function(wrap_pyfunction!(build::write_samples, module)?)?;
    module.add_function(wrap_pyfunction!(run_command, module)?)
}
