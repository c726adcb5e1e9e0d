//! The native side of `oattool.Firmware`: each job with its options.

use std::io::Cursor;
use std::path::PathBuf;
use std::sync::Arc;

use oattool_firmware::find::Query;
use oattool_firmware::patch::{self, ChecksumPolicy};
use oattool_firmware::{OpenOptions, Result, SaveOptions, deodex, extract, symbolize, verify};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::app::App;
use crate::build::Build;
use crate::edit::{Edit, Source};
use crate::opened::{Both, Opened};
use crate::values::{Entries, Warnings, entries, json, warnings};
use crate::waiting::{Cores, Watch};

type Callback = Option<Py<PyAny>>;

/// A value as JSON, and its warnings.
type Warned<'py> = (String, Warnings<'py>);

#[pyclass(frozen, module = "oattool._native")]
pub(crate) struct Firmware {
    opened: Arc<Opened>,
    /// The one file that its jobs are for, if not for all.
    only: Option<PathBuf>,
}

/// The keyword arguments of `Firmware.deodex`, in a dict.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Deodex {
    output: Option<PathBuf>,
    overwrite: bool,
    remove_compiled: bool,
    backup: bool,
    drop_signing_block: bool,
    dry_run: bool,
}

/// Those of `Firmware.extract_dex`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Extract {
    output: PathBuf,
    all: bool,
    raw: bool,
    jar: bool,
    overwrite: bool,
}

/// Those of `Firmware.patch`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Patch {
    edits: Vec<Py<Edit>>,
    edit_file: Option<PathBuf>,
    output: Option<PathBuf>,
    dry_run: bool,
    overwrite: bool,
    backup: bool,
    force: bool,
    follow_callers: bool,
    keep_checksum: Option<bool>,
}

impl Patch {
    fn options(&self) -> patch::Options {
        let save = match &self.output {
            _ if self.dry_run => SaveOptions::dry_run(),
            Some(path) => SaveOptions::to(path),
            None => SaveOptions::in_place(),
        };
        let checksum = match self.keep_checksum {
            None => ChecksumPolicy::Default,
            Some(true) => ChecksumPolicy::Keep,
            Some(false) => ChecksumPolicy::Recompute,
        };
        let options = patch::Options::new(save.overwrite(self.overwrite).backup(self.backup));
        options.force(self.force).follow_callers(self.follow_callers).checksum(checksum)
    }
}

impl Firmware {
    fn chosen(&self, both: &Both) -> Result<oattool_firmware::Firmware> {
        self.only
            .as_ref()
            .map_or_else(|| Ok(both.for_jobs.clone()), |path| both.for_jobs.part(path))
    }

    fn run<T: Send>(
        &self,
        py: Python<'_>,
        progress: &Callback,
        job: impl FnOnce(&oattool_firmware::Firmware, &Watch) -> Result<T> + Send,
    ) -> PyResult<T> {
        self.opened
            .run(py, (progress.as_ref(), Cores::All), |both, watch| job(&self.chosen(both)?, watch))
    }

    /// For a job that may have changed the firmware's own files.
    fn forget_if<T>(&self, is_in_place: bool, result: T) -> T {
        if is_in_place {
            self.opened.forget();
        }
        result
    }
}

/// The path of `source`. Bytes go into the `options`, under this `name`.
fn place(source: Source, name: &str, options: OpenOptions) -> (PathBuf, OpenOptions) {
    match source {
        Source::Path(path) => (path, options),
        Source::Bytes(bytes) => (name.into(), options.bytes(name, bytes.to_vec())),
    }
}

#[pymethods]
impl Firmware {
    #[new]
    fn new(
        py: Python<'_>,
        sources: Vec<Source>,
        vdex: Option<Source>,
        apk: Option<Source>,
        boot: Vec<PathBuf>,
    ) -> PyResult<Self> {
        let (mut options, mut paths) =
            (boot.into_iter().fold(OpenOptions::new(), OpenOptions::boot), Vec::new());
        for source in sources {
            let name = if paths.is_empty() {
                "memory".to_owned()
            } else {
                format!("memory-{}", paths.len() + 1)
            };
            let path;
            (path, options) = place(source, &name, options);
            paths.push(path);
        }
        if let Some(vdex) = vdex {
            let (path, with_it) = place(vdex, "memory-vdex", options);
            options = with_it.vdex(path);
        }
        if let Some(apk) = apk {
            let (path, with_it) = place(apk, "memory-apk", options);
            options = with_it.archive(path);
        }
        let opened = Arc::new(Opened::new(options, paths));
        // A path that leads nowhere fails here, and not in the first job.
        opened.run(py, (None, Cores::One), |_, _| Ok(()))?;
        Ok(Self { opened, only: None })
    }

    fn only(&self, path: PathBuf) -> Self {
        Self { opened: self.opened.clone(), only: Some(path) }
    }

    fn paths(&self, py: Python<'_>) -> PyResult<Vec<PathBuf>> {
        self.opened.run(py, (None, Cores::One), |both, _| Ok(both.for_jobs.paths().to_vec()))
    }

    fn app_paths<'py>(
        &self,
        py: Python<'py>,
        progress: Callback,
    ) -> PyResult<(Vec<PathBuf>, Warnings<'py>)> {
        let (paths, said) = self
            .run(py, &progress, |firmware, _| Ok((firmware.apps()?, firmware.take_warnings())))?;
        Ok((paths, warnings(py, &said, None)?))
    }

    fn app(&self, py: Python<'_>, path: PathBuf) -> PyResult<App> {
        let file =
            self.opened.run(py, (None, Cores::One), |both, _| both.for_apps.dex_files(path))?;
        Ok(App(Arc::new(file)))
    }

    fn roms(&self, py: Python<'_>, progress: Callback) -> PyResult<Vec<String>> {
        self.run(py, &progress, |firmware, _| firmware.roms())?.iter().map(json).collect()
    }

    fn verify<'py>(
        &self,
        py: Python<'py>,
        stock: bool,
        progress: Callback,
    ) -> PyResult<Entries<'py>> {
        let options = verify::Options::new().stock(stock);
        entries(
            py,
            &self.run(py, &progress, |firmware, watch| {
                firmware.verify(&options, watch.of_files())
            })?,
        )
    }

    /// Also gives what stands in the way of flashing the result.
    fn deodex<'py>(
        &self,
        py: Python<'py>,
        asked: Deodex,
        progress: Callback,
    ) -> PyResult<(Entries<'py>, Warnings<'py>)> {
        let options =
            asked.output.as_ref().map_or_else(deodex::Options::in_place, deodex::Options::to);
        let options = options
            .overwrite(asked.overwrite)
            .remove_compiled(asked.remove_compiled)
            .backup(asked.backup);
        let options = options.drop_signing_block(asked.drop_signing_block).dry_run(asked.dry_run);
        let report =
            self.run(py, &progress, |firmware, watch| firmware.deodex(&options, watch.of_files()));
        let report = self.forget_if(asked.output.is_none() && !asked.dry_run, report)?;
        Ok((entries(py, &report)?, warnings(py, report.flashing().obstacles(), None)?))
    }

    fn extract<'py>(
        &self,
        py: Python<'py>,
        asked: Extract,
        progress: Callback,
    ) -> PyResult<Entries<'py>> {
        let options = extract::Options::to(asked.output)
            .all(asked.all)
            .raw(asked.raw)
            .jar(asked.jar)
            .overwrite(asked.overwrite);
        entries(
            py,
            &self.run(py, &progress, |firmware, watch| {
                firmware.extract(&options, watch.of_files())
            })?,
        )
    }

    fn find<'py>(
        &self,
        py: Python<'py>,
        kind: &str,
        text: String,
        progress: Callback,
    ) -> PyResult<Entries<'py>> {
        let query = match kind {
            "class_" => Query::Class(text),
            "method" => Query::Method(text),
            "field" => Query::Field(text),
            "string" => Query::String(text),
            "callers" => Query::Callers(text),
            "inliners" => Query::Inliners(text),
            _ => return Err(PyValueError::new_err(format!("there is no search for {kind}"))),
        };
        entries(
            py,
            &self.run(py, &progress, |firmware, watch| firmware.find(&query, watch.of_files()))?,
        )
    }

    fn diff<'py>(
        &self,
        py: Python<'py>,
        newer: &Self,
        progress: Callback,
    ) -> PyResult<Entries<'py>> {
        // Its ROM is opened under its own watcher, which can then be told to stop.
        let newer =
            newer.run(py, &progress, |firmware, _| firmware.roms().map(|_| firmware.clone()))?;
        entries(
            py,
            &self.run(py, &progress, |firmware, watch| firmware.diff(&newer, watch.of_files()))?,
        )
    }

    fn symbolize<'py>(
        &self,
        py: Python<'py>,
        log: Vec<u8>,
        progress: Callback,
    ) -> PyResult<(Vec<String>, Warnings<'py>)> {
        let found = self.run(py, &progress, |firmware, watch| {
            firmware.symbolize(Cursor::new(log), &symbolize::Options::new(), |done| {
                watch.tell(done, None, "lines")
            })
        })?;
        Ok((
            found.frames().iter().map(json).collect::<PyResult<_>>()?,
            warnings(py, found.warnings(), None)?,
        ))
    }

    fn patch<'py>(
        &self,
        py: Python<'py>,
        asked: Patch,
        progress: Callback,
    ) -> PyResult<(Vec<Warned<'py>>, Warnings<'py>)> {
        let done = self.run(py, &progress, |firmware, watch| {
            let mut all = asked
                .edit_file
                .as_ref()
                .map(|path| firmware.edits(path))
                .transpose()?
                .unwrap_or_default();
            all.extend(asked.edits.iter().map(|edit| edit.get().0.clone()));
            firmware.patch_all(&all, &asked.options(), watch.of_files())
        });
        let done = self.forget_if(asked.output.is_none() && !asked.dry_run, done)?;
        let files = done
            .files()
            .iter()
            .map(|file| Ok((json(file)?, warnings(py, file.warnings(), Some(file.path()))?)));
        Ok((files.collect::<PyResult<_>>()?, warnings(py, done.warnings(), None)?))
    }

    fn build<'py>(&self, py: Python<'py>, asked: Build) -> PyResult<Warned<'py>> {
        let built = self.run(py, &None, |firmware, _| match &asked.spec {
            Some(spec) => firmware.build_spec(spec, &asked.options()?),
            None => firmware.build_from_dex(&asked.dex, &asked.options()?),
        })?;
        Ok((json(&built)?, warnings(py, built.saved().warnings(), Some(&asked.output))?))
    }
}
