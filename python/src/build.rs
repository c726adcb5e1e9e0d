//! New files: the options of a build, and the samples.

use std::path::PathBuf;

use oattool_firmware::samples::{self, Defect};
use oattool_firmware::{Result, build};
use oattool_reader::Version;
use pyo3::prelude::*;

use crate::problems::OrRaise;
use crate::values::json;
use crate::waiting::{Cores, wait_for};

/// The keyword arguments of `oattool.build`, in a dict.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(crate) struct Build {
    pub(crate) spec: Option<PathBuf>,
    pub(crate) dex: Vec<PathBuf>,
    pub(crate) output: PathBuf,
    oat_version: Option<String>,
    isa: Option<String>,
    boot: Option<PathBuf>,
    like: Option<PathBuf>,
    location: Option<String>,
    defect: Option<String>,
    overwrite: bool,
}

impl Build {
    pub(crate) fn options(&self) -> Result<build::Options> {
        use build::Options;
        let mut options = Options::to(&self.output).overwrite(self.overwrite);
        options = self.boot.iter().fold(options, Options::boot);
        options = self.like.iter().fold(options, Options::like);
        options = self.location.iter().fold(options, Options::location);
        if let Some(version) = &self.oat_version {
            options = options.version(Version::parse_number(version)?);
        }
        if let Some(isa) = &self.isa {
            options = options.isa(isa.parse()?);
        }
        if let Some(defect) = &self.defect {
            options = options.defect(defect.parse()?);
        }
        Ok(options)
    }
}

/// The name, the description and the check of each defect.
#[pyfunction]
pub(crate) fn defects() -> Vec<(&'static str, &'static str, &'static str)> {
    Defect::all()
        .map(|defect| (defect.name(), defect.description(), defect.check().name()))
        .collect()
}

#[pyfunction]
pub(crate) fn write_samples(
    py: Python<'_>,
    output: PathBuf,
    oat_version: Option<&str>,
    isa: Option<&str>,
    overwrite: bool,
    progress: Option<Py<PyAny>>,
) -> PyResult<String> {
    let mut options = samples::Options::to(output).overwrite(overwrite);
    if let Some(version) = oat_version {
        options = options.version(Version::parse_number(version).or_raise()?);
    }
    if let Some(isa) = isa {
        options = options.isa(isa.parse::<oattool_reader::Isa>().or_raise()?);
    }
    let written = wait_for(py, progress.as_ref(), Cores::One, |watch| {
        samples::write(&options, |done, total| watch.tell(done, Some(total), "files"))
    });
    json(&written?.or_raise()?)
}
