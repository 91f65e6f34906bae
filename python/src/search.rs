//! Runs a design or an analysis on other threads, so that the caller's can hear Ctrl-C.

use crate::{
    error::design_exception,
    watch::{TURN, Watch},
};
use pyo3::prelude::*;
use qcpolar::{Error, Progress};
use std::{
    panic,
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
        mpsc::{self, RecvTimeoutError},
    },
    thread,
};

#[derive(Default)]
struct State {
    /// The name of the task, and its steps.
    task: Mutex<(&'static str, usize)>,
    done: AtomicUsize,
    is_cancelled: AtomicBool,
}

impl Progress for State {
    fn begin(&self, task: &'static str, steps: usize) {
        *self.task.lock().unwrap_or_else(PoisonError::into_inner) = (task, steps);
        self.done.store(0, Relaxed);
    }

    fn advance(&self, steps: usize) {
        self.done.fetch_add(steps, Relaxed);
    }

    fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Relaxed)
    }
}

impl State {
    fn line(&self, doing: &str) -> String {
        match *self.task.lock().unwrap_or_else(PoisonError::into_inner) {
            (_, 0) => doing.into(),
            (task, steps) => {
                format!("{doing}, {task}: {}%", 100 * self.done.load(Relaxed) / steps)
            }
        }
    }
}

/// An interrupted search is not waited for, since its last steps can take seconds.
pub fn run<T: Send + 'static>(
    py: Python,
    doing: &str,
    progress: Option<bool>,
    work: impl FnOnce(&dyn Progress) -> Result<T, Error> + Send + 'static,
) -> PyResult<T> {
    let (state, mut watch) = (Arc::new(State::default()), Watch::new(progress));
    py.detach(|| {
        let ((running, ended), shared) = (mpsc::channel::<()>(), Arc::clone(&state));
        let search = thread::Builder::new().spawn(move || {
            let _until_it_ends = running;
            work(&*shared)
        })?;
        while ended.recv_timeout(TURN) == Err(RecvTimeoutError::Timeout) {
            Python::attach(|py| watch.look(py, || state.line(doing)))
                .inspect_err(|_| state.is_cancelled.store(true, Relaxed))?;
        }
        search.join().unwrap_or_else(|cause| panic::resume_unwind(cause)).map_err(design_exception)
    })
}
