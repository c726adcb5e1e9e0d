//! A firmware that stays usable after a job was cancelled.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use oattool_firmware::{Firmware, OpenOptions, Result};
use pyo3::prelude::*;

use crate::problems::OrRaise;
use crate::waiting::{Cores, Unpacking, Watch, wait_for};

pub(crate) struct Opened {
    options: OpenOptions,
    paths: Vec<PathBuf>,
    unpacking: Arc<Unpacking>,
    /// `None` until a job needs it.
    current: Mutex<Option<Both>>,
}

/// One firmware, opened in two ways.
#[derive(Clone)]
pub(crate) struct Both {
    pub(crate) for_jobs: Firmware,
    /// Its apps live as long as Python likes, and their files may be overwritten meanwhile.
    pub(crate) for_apps: Firmware,
}

impl Opened {
    pub(crate) fn new(options: OpenOptions, paths: Vec<PathBuf>) -> Self {
        let unpacking = Arc::<Unpacking>::default();
        let watcher = unpacking.clone();
        let options = options.watch_unpacking(move |done, total| watcher.tell(done, total));
        Self { options, paths, unpacking, current: Mutex::default() }
    }

    pub(crate) fn run<T: Send>(
        &self,
        py: Python<'_>,
        (progress, cores): (Option<&Py<PyAny>>, Cores),
        job: impl FnOnce(&Both, &Watch) -> Result<T> + Send,
    ) -> PyResult<T> {
        let result = wait_for(py, progress, cores, |watch| {
            self.unpacking.add(watch);
            job(&self.get()?, watch)
        });
        // What was stopped halfway is kept as an error.
        if self.unpacking.take_stop() {
            self.forget();
        }
        result?.or_raise()
    }

    /// Lets the next job look at the files anew.
    pub(crate) fn forget(&self) {
        *self.current() = None;
    }

    fn current(&self) -> MutexGuard<'_, Option<Both>> {
        self.current.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn get(&self) -> Result<Both> {
        if let Some(both) = self.current().clone() {
            return Ok(both);
        }
        let for_jobs = self.options.clone().open(&self.paths)?;
        for_jobs.check_paths()?;
        let both = Both { for_apps: for_jobs.copying()?, for_jobs };
        Ok(self.current().get_or_insert(both).clone())
    }
}
