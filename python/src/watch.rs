//! Long work without the GIL, which Ctrl-C can end and which shows its progress.

use crate::error::exception;
use pyo3::prelude::*;
use qcpolar::Error;
use std::time::{Duration, Instant};

/// How long work goes on before Python's signal handlers get their turn.
pub const TURN: Duration = Duration::from_millis(100);
/// Shorter calls stay silent unless they are asked not to.
const PATIENCE: Duration = Duration::from_secs(1);

/// Watches one call.
pub struct Watch {
    /// `None` shows progress only where someone is likely to see it.
    is_shown: Option<bool>,
    started: Instant,
    /// Of the line that is on the screen.
    width: usize,
}

impl Watch {
    pub fn new(progress: Option<bool>) -> Self {
        Self { is_shown: progress, started: Instant::now(), width: 0 }
    }

    /// Runs the signal handlers, and replaces the line of progress.
    pub fn look(&mut self, py: Python, line: impl FnOnce() -> String) -> PyResult<()> {
        py.check_signals()?;
        if self.is_shown.is_none() && self.started.elapsed() > PATIENCE {
            self.is_shown = Some(has_audience(py).unwrap_or(false));
        }
        if self.is_shown == Some(true) {
            let line = line();
            self.width = self.width.max(line.len());
            write(py, &format!("\r{line:0$}", self.width))?;
        }
        Ok(())
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        if self.width > 0 {
            let _ = Python::attach(|py| write(py, &format!("\r{:1$}\r", "", self.width)));
        }
    }
}

/// Whether this is a terminal or a notebook.
fn has_audience(py: Python) -> PyResult<bool> {
    let sys = py.import("sys")?;
    Ok(sys.getattr("modules")?.contains("ipykernel")?
        || sys.getattr("stderr")?.call_method0("isatty")?.is_truthy()?)
}

/// Only Ctrl-C is passed on, because a closed stream is no reason to lose the work.
fn write(py: Python, text: &str) -> PyResult<()> {
    let stream = py.import("sys")?.getattr("stderr")?;
    match stream.call_method1("write", (text,)).and_then(|_| stream.call_method0("flush")) {
        Err(error) if !error.is_instance_of::<pyo3::exceptions::PyException>(py) => Err(error),
        _ => Ok(()),
    }
}

/// Takes from `items` for one [`TURN`], and at least once.
pub fn for_a_turn<I: Iterator>(items: &mut I) -> impl Iterator<Item = I::Item> {
    let mut started = None;
    std::iter::from_fn(move || {
        let now = Instant::now();
        (now - *started.get_or_insert(now) < TURN).then(|| items.next())?
    })
}

/// Does `work` on each item without the GIL.
pub fn each<I: ExactSizeIterator + Send>(
    py: Python,
    mut items: I,
    mut work: impl FnMut(I::Item) -> Result<(), Error> + Send,
) -> PyResult<()> {
    loop {
        py.detach(|| for_a_turn(&mut items).try_for_each(&mut work)).map_err(exception)?;
        if items.len() == 0 {
            return Ok(());
        }
        py.check_signals()?;
    }
}
