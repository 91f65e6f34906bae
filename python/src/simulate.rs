//! `simulate`.

use crate::{
    arrays::{REAL, as_array, elements, numpy},
    code::AnyCode,
    constellation::Constellation,
    error::exception,
    options::decoder_options,
    watch::Watch,
};
use numpy::prelude::*;
use pyo3::{exceptions::PyValueError, prelude::*, types::PyDict};
use qcpolar::{ErrorRates, LlrSign, Simulation, SimulationOptions};

type Row = (f64, u64, u64, u64, u64, f64, f64, f64, f64, f64, f64);

const COLUMNS: [(&str, &str); 11] = [
    ("ebn0_db", "f8"),
    ("frames", "i8"),
    ("frame_errors", "i8"),
    ("bit_errors", "i8"),
    ("undetected_errors", "i8"),
    ("fer", "f8"),
    ("fer_low", "f8"),
    ("fer_high", "f8"),
    ("ber", "f8"),
    ("mean_iterations", "f8"),
    ("mean_work", "f8"),
];

/// Measures error rates with random payloads and Gaussian noise, at each Eb/N0 in dB.
///
/// A point ends after `max_frames` frames, or after `frame_errors` wrong ones unless that is 0.
/// `fade_symbols` adds Rayleigh fades of that length, which the receiver knows. A seed gives the same
/// counts as `qcpolar simulate`, at any number of threads. `options` are those of a `Decoder`.
///
/// The result is a record array with a row for each point: `ebn0_db`, `frames`, `frame_errors`,
/// `bit_errors`, `undetected_errors`, `fer`, its 95% interval `fer_low` and `fer_high`, `ber`,
/// `mean_iterations` and `mean_work`.
#[pyfunction]
#[pyo3(signature = (
    code, ebn0_db, *, modulation=None, fade_symbols=None, max_frames=100_000, frame_errors=100,
    seed=1, threads=None, progress=None, **options
))]
#[expect(clippy::too_many_arguments)]
pub fn simulate<'py>(
    code: AnyCode,
    ebn0_db: &Bound<'py, PyAny>,
    modulation: Option<&Bound<PyAny>>,
    fade_symbols: Option<usize>,
    max_frames: u64,
    frame_errors: u64,
    seed: u64,
    threads: Option<usize>,
    progress: Option<bool>,
    options: Option<&Bound<PyDict>>,
) -> PyResult<Bound<'py, PyAny>> {
    if max_frames == 0 {
        return Err(PyValueError::new_err("invalid `max_frames`: must be at least 1"));
    }
    let (py, mut decoding) = (ebn0_db.py(), decoder_options(options)?);
    // The simulator makes its own LLRs, so the sign of the caller's does not apply.
    decoding.llr_sign = LlrSign::PositiveIsZero;
    let levels = as_array(ebn0_db, "ebn0_db", REAL)?;
    let mut settings = SimulationOptions::default();
    if let Some(modulation) = modulation {
        settings.constellation = Constellation::new(modulation)?.inner;
    }
    (settings.max_frames, settings.frame_errors) = (max_frames, frame_errors);
    (settings.fade_symbols, settings.seed, settings.threads) = (fade_symbols, seed, threads);
    let simulation =
        py.detach(|| Simulation::new(&code.0, &decoding, &settings)).map_err(exception)?;

    let (mut watch, mut rows) = (Watch::new(progress), Vec::new());
    for &level in elements::<f64>(&levels)?.as_slice()? {
        py.check_signals()?;
        rows.push(row_of(&py.detach(|| measure(&simulation, level, &mut watch))?));
    }
    let numpy = numpy(py)?;
    let table = numpy.call_method1("array", (rows, COLUMNS))?;
    let table = table.call_method1("reshape", (levels.shape(),))?;
    table.call_method1("view", (numpy.getattr("recarray")?,))
}

fn measure(simulation: &Simulation, ebn0_db: f64, watch: &mut Watch) -> PyResult<ErrorRates> {
    let mut interruption = Ok(());
    let rates = simulation.run(ebn0_db, |&ErrorRates { frames, frame_errors, .. }| {
        let line = || format!("{ebn0_db:.2} dB: {frame_errors} of {frames} frames wrong");
        if interruption.is_ok() {
            interruption = Python::attach(|py| watch.look(py, line));
        }
        interruption.is_ok()
    });
    interruption.and(rates.map_err(exception))
}

fn row_of(rates: &ErrorRates) -> Row {
    (
        rates.ebn0_db,
        rates.frames,
        rates.frame_errors,
        rates.bit_errors,
        rates.undetected_errors,
        rates.fer,
        rates.fer_interval.0,
        rates.fer_interval.1,
        rates.ber,
        rates.mean_iterations,
        rates.mean_work.unwrap_or(f64::NAN),
    )
}
