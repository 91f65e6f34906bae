//! Warns of the likely cause of a failed frame.

use crate::llrs::Llr;
use pyo3::prelude::*;
use qcpolar::{Code, DecoderOptions, Diagnosis};
use std::{
    ffi::CString,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
    time::Instant,
};

/// A diagnosis costs several decodings, and frames fail all the time in a simulation. So after this
/// many, diagnoses get only one part in [`TIME_SHARE`] of the time.
const FREE_DIAGNOSES: u64 = 8;
const TIME_SHARE: u64 = 50;

pub struct Diagnoser {
    made: Instant,
    count: AtomicU64,
    /// In microseconds since it was made.
    next: AtomicU64,
}

impl Diagnoser {
    pub fn new() -> Self {
        Self { made: Instant::now(), count: AtomicU64::new(0), next: AtomicU64::new(0) }
    }

    /// `llrs` are those of one frame that failed with these options.
    pub fn warn<T: Llr>(
        &self,
        py: Python,
        code: &Code,
        options: &DecoderOptions,
        llrs: &[T],
    ) -> PyResult<()> {
        let now = || self.made.elapsed().as_micros() as u64;
        let started = now();
        if self.count.fetch_add(1, Relaxed) >= FREE_DIAGNOSES && started < self.next.load(Relaxed) {
            return Ok(());
        }
        let found =
            py.detach(|| Diagnosis::of_llrs(code, options, T::native(llrs, &mut Vec::new())));
        self.next.store(started + TIME_SHARE * (now() - started), Relaxed);
        let Some(diagnosis) = found else { return Ok(()) };
        let category = py.import("qcpolar")?.getattr("DiagnosisWarning")?;
        PyErr::warn(py, &category, &CString::new(format!("a frame failed: {diagnosis}"))?, 1)
    }
}
