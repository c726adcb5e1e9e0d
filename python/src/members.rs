//! [`Class`] and [`Method`]. Each holds its file, and so may outlive its app.

use std::sync::Arc;

use oattool_firmware::{DexFiles, ListedClass, ListedMethod};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::problems::{OrRaise, warning};

/// One class of an app.
#[pyclass(frozen, module = "oattool")]
pub(crate) struct Class {
    pub(crate) file: Arc<DexFiles>,
    pub(crate) listed: ListedClass,
}

#[pymethods]
impl Class {
    /// Such as "0:12": its DEX, and its position there.
    #[getter]
    fn id(&self) -> String {
        self.listed.id().to_string()
    }

    /// Such as "Lcom/x/Foo;". None if its DEX is not at hand.
    #[getter]
    fn name(&self) -> Option<&str> {
        self.listed.name()
    }

    /// How far dex2oat got with it, such as "verified". None unless it is an OAT file's.
    #[getter]
    fn status(&self) -> Option<String> {
        self.listed.status().map(|status| status.to_string())
    }

    /// Its methods, the direct ones first.
    #[getter]
    fn methods(&self) -> PyResult<Vec<Method>> {
        let all = self.file.methods(self.listed.id()).or_raise_about(Some(self.file.path()))?;
        Ok(all.into_iter().map(|listed| Method { file: self.file.clone(), listed }).collect())
    }

    fn __repr__(&self) -> String {
        format!("<Class {}>", label(self.id(), self.name()))
    }
}

/// One method of an app.
#[pyclass(frozen, module = "oattool")]
pub(crate) struct Method {
    pub(crate) file: Arc<DexFiles>,
    pub(crate) listed: ListedMethod,
}

#[pymethods]
impl Method {
    /// Such as "0:12:3": its class's id, and its position there. Edits take that too.
    #[getter]
    fn id(&self) -> String {
        self.listed.id().to_string()
    }

    /// Such as "Lcom/x/Foo;->bar(I)V". None if its DEX is not at hand.
    #[getter]
    fn name(&self) -> Option<&str> {
        self.listed.name()
    }

    /// Whether it has machine code.
    #[getter]
    fn is_compiled(&self) -> bool {
        self.listed.code_size().is_some()
    }

    /// The OAT offset of its machine code, with the Thumb bit on ARM.
    #[getter]
    fn code_offset(&self) -> Option<u32> {
        self.listed.code_offset()
    }

    /// The size of its machine code.
    #[getter]
    fn code_size(&self) -> Option<u32> {
        self.listed.code_size()
    }

    /// The ELF address of its machine code, as a disassembler shows it.
    #[getter]
    fn address(&self) -> Option<u64> {
        self.listed.address()
    }

    /// Its machine code.
    #[getter]
    fn code<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyBytes>>> {
        let code =
            self.file.machine_code(self.listed.id()).or_raise_about(Some(self.file.path()))?;
        Ok(code.map(|code| PyBytes::new(py, code)))
    }

    /// Its instructions, each with its position. Warns if its DEX stays partly quickened.
    fn bytecode(&self, py: Python<'_>) -> PyResult<Vec<(u32, String)>> {
        let (id, path) = (self.listed.id(), Some(self.file.path()));
        let instructions = py.detach(|| self.file.bytecode(id)).or_raise_about(path)?;
        if let Some(note) = self.file.note(id.class().dex() as usize) {
            py.import("warnings")?.call_method1("warn", (warning(py, note, path)?,))?;
        }
        Ok(instructions)
    }

    fn __repr__(&self) -> String {
        let place = self.address().map(|address| format!(" at {address:#x}")).unwrap_or_default();
        format!("<Method {}{place}>", label(self.id(), self.name()))
    }
}

fn label(id: String, name: Option<&str>) -> String {
    name.map_or(id, |name| oattool_firmware::escape(name).into_owned())
}
