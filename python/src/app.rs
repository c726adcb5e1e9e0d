//! The native side of `oattool.App` and `oattool.Dex`.

use std::path::Path;
use std::sync::Arc;

use oattool_firmware::symbolize::Symbol;
use oattool_firmware::{DexFiles, OwnedApp, Result};
use oattool_reader::{Address, ClassId};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

use crate::members::{Class, Method};
use crate::problems::OrRaise;
use crate::values::{Warnings, json, warnings};

#[pyclass(frozen, module = "oattool._native")]
pub(crate) struct App(pub(crate) Arc<DexFiles>);

impl App {
    /// Does `work` without the GIL, as it may have to unpack or restore a DEX.
    fn detached<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&DexFiles) -> Result<T> + Send,
    ) -> PyResult<T> {
        py.detach(|| work(&self.0)).or_raise_about(Some(self.0.path()))
    }
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

#[pymethods]
impl App {
    fn path(&self) -> &Path {
        self.0.path()
    }

    fn header<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let fields = PyDict::new(py);
        if let Some(oat) = self.0.app().map(|app| app.view().oat()) {
            fields.set_item("version", oat.version())?;
            fields.set_item("android", oat.release())?;
            fields.set_item("isa", oat.isa().name())?;
            fields.set_item("is_boot", oat.is_boot())?;
            fields.set_item("checksum", oat.checksum())?;
            fields.set_item(
                "keys",
                Vec::from_iter(oat.keys().map(|(key, value)| (text(key), text(value)))),
            )?;
        }
        Ok(fields)
    }

    /// The location and the location checksum of each DEX, if it is an OAT file.
    fn records(&self) -> Vec<(Option<String>, Option<u32>)> {
        let record = |index| self.0.app()?.view().oat().records().get(index);
        (0..self.0.count())
            .map(|index| record(index).map(|it| (text(it.location()), it.checksum())).unzip())
            .collect()
    }

    fn warnings<'py>(&self, py: Python<'py>) -> PyResult<Warnings<'py>> {
        let of_app = |app: &OwnedApp| {
            let missing = (0..self.0.count()).find_map(|index| app.missing_dex(index));
            Vec::from_iter(app.warnings().into_iter().chain(missing))
        };
        warnings(py, &self.0.app().map(of_app).unwrap_or_default(), Some(self.path()))
    }

    /// The bytes of a DEX, their quality, and what is to be said of them.
    fn original<'py>(
        &self,
        py: Python<'py>,
        index: usize,
    ) -> PyResult<(Bound<'py, PyBytes>, &'static str, Warnings<'py>)> {
        let dex = self.detached(py, |file| file.original(index))?;
        let notes = warnings(py, dex.note().cloned().as_slice(), Some(self.path()))?;
        Ok((PyBytes::new(py, dex.bytes()), dex.quality_name(), notes))
    }

    fn class_count(&self, py: Python<'_>, index: usize) -> PyResult<u32> {
        self.detached(py, |file| file.class_count(index))
    }

    fn class_at(&self, index: u32, position: u32) -> PyResult<Class> {
        let listed =
            self.0.class(ClassId::new(index, position)).or_raise_about(Some(self.path()))?;
        Ok(Class { file: self.0.clone(), listed })
    }

    fn find_class(&self, py: Python<'_>, name: &str) -> PyResult<Class> {
        Ok(Class { file: self.0.clone(), listed: self.detached(py, |file| file.find_class(name))? })
    }

    fn find_method(&self, py: Python<'_>, name: &str) -> PyResult<Method> {
        Ok(Method {
            file: self.0.clone(),
            listed: self.detached(py, |file| file.find_method(name))?,
        })
    }

    fn symbolize(&self, py: Python<'_>, addresses: Vec<u64>) -> PyResult<Vec<String>> {
        let app = self.0.require_app().or_raise()?;
        py.detach(|| {
            let (oat, symbolizer) = (app.view().oat(), app.symbolizer());
            let describe =
                |&address| json(&Symbol::of_code(oat, &symbolizer.at(Address::new(address))));
            addresses.iter().map(describe).collect()
        })
    }
}
