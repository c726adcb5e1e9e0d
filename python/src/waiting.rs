//! Running long work on other threads, while the caller's waits without the GIL.
//!
//! Python handles signals only on its main thread. So the calling thread looks for Ctrl-C, and it also calls
//! the progress callback, which then needs no locks.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::Duration;

use oattool_firmware::Progress;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

const BETWEEN_LOOKS: Duration = Duration::from_millis(50);

/// What is done, of how much if that is known, and its unit.
type Step = (u64, Option<u64>, &'static str);

/// How many threads some work has a use for.
#[derive(Clone, Copy)]
pub(crate) enum Cores {
    One,
    All,
}

/// What the work tells the thread that waits for it.
pub(crate) struct Watch {
    steps: SyncSender<Step>,
    is_watched: bool,
    is_cancelled: Arc<AtomicBool>,
}

impl Watch {
    pub(crate) fn tell(
        &self,
        done: usize,
        total: Option<usize>,
        unit: &'static str,
    ) -> ControlFlow<()> {
        self.send((done as u64, total.map(|total| total as u64), unit))
    }

    fn send(&self, step: Step) -> ControlFlow<()> {
        if self.is_watched {
            // It fails once the work is cancelled.
            let _ = self.steps.send(step);
        }
        if self.is_cancelled.load(Ordering::Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    /// The callback for a job over files.
    pub(crate) fn of_files<T>(&self) -> impl FnMut(Progress<'_, T>) -> ControlFlow<()> + Send {
        |progress| match progress {
            Progress::Files { done, total } => self.tell(done, Some(total), "files"),
            _ => ControlFlow::Continue(()),
        }
    }
}

/// Tells each running job of a firmware how far its ROM is unpacked.
#[derive(Default)]
pub(crate) struct Unpacking {
    jobs: Mutex<Vec<Weak<Watch>>>,
    has_stopped: AtomicBool,
}

impl Unpacking {
    pub(crate) fn tell(&self, done: u64, total: Option<u64>) -> ControlFlow<()> {
        let running: Vec<_> = self.jobs().iter().filter_map(Weak::upgrade).collect();
        let answer = running.iter().try_for_each(|watch| watch.send((done, total, "bytes")));
        self.has_stopped.fetch_or(answer.is_break(), Ordering::Relaxed);
        answer
    }

    /// Tells `watch` too, for as long as that lives.
    pub(crate) fn add(&self, watch: &Arc<Watch>) {
        let mut jobs = self.jobs();
        jobs.retain(|job| job.strong_count() > 0);
        jobs.push(Arc::downgrade(watch));
    }

    /// Whether it was stopped halfway since the last call.
    pub(crate) fn take_stop(&self) -> bool {
        self.has_stopped.swap(false, Ordering::Relaxed)
    }

    fn jobs(&self) -> MutexGuard<'_, Vec<Weak<Watch>>> {
        self.jobs.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Does `work`. Ctrl-C, or an exception from `progress`, cancels it and is raised once it has ended.
pub(crate) fn wait_for<T: Send>(
    py: Python<'_>,
    progress: Option<&Py<PyAny>>,
    cores: Cores,
    work: impl FnOnce(&Arc<Watch>) -> T + Send,
) -> PyResult<T> {
    // A pool of its own: the global one would have no threads after a fork, as `multiprocessing` makes.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(match cores {
        Cores::One => 1,
        Cores::All => 0,
    });
    let pool = pool.build().map_err(|error| PyRuntimeError::new_err(error.to_string()))?;
    let mut result = None;
    py.detach(|| {
        pool.in_place_scope(|scope| {
            let ((steps, arriving), is_cancelled) =
                (mpsc::sync_channel(0), Arc::<AtomicBool>::default());
            let watch =
                Watch { steps, is_watched: progress.is_some(), is_cancelled: is_cancelled.clone() };
            let result = &mut result;
            scope.spawn(move |_| *result = Some(work(&Arc::new(watch))));
            relay(&arriving, progress).inspect_err(|_| is_cancelled.store(true, Ordering::Relaxed))
        })
    })?;
    result.ok_or_else(|| PyRuntimeError::new_err("the work did not run"))
}

/// Hands each step to `progress` until the work has ended.
fn relay(steps: &Receiver<Step>, progress: Option<&Py<PyAny>>) -> PyResult<()> {
    loop {
        let step = match steps.recv_timeout(BETWEEN_LOOKS) {
            Ok(step) => Some(step),
            Err(RecvTimeoutError::Timeout) => None,
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
        };
        // A daemon thread cannot attach once the interpreter is ending.
        let looked = Python::try_attach(|py| {
            py.check_signals()?;
            progress.zip(step).map_or(Ok(()), |(progress, step)| progress.call1(py, step).map(drop))
        });
        looked.unwrap_or_else(|| Err(PyRuntimeError::new_err("the interpreter is ending")))?;
    }
}
