//! `simulate`.

use crate::{
    arrays::{REAL, as_array, elements, numpy},
    code::AnyCode,
    constellation::Constellation,
    error::{exception, parse},
    options::decoder_options,
    watch::Watch,
};
use numpy::prelude::*;
use pyo3::{
    exceptions::{PyTypeError, PyValueError},
    prelude::*,
    types::{PyDict, PyTuple},
};
use qcpolar::{ErrorRates, LlrSign, NoiseLevel, Simulation, SimulationOptions};

/// The names and types of the columns that follow the level.
const COLUMNS: [(&str, &str); 10] = [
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

/// Measures error rates with random payloads, at each `ebn0_db`, `esn0_db` or `probability`.
///
/// A point ends after `max_frames` frames, or after `frame_errors` wrong ones unless that is 0. A
/// seed gives the same counts as `qcpolar simulate`, at any number of threads unless there is a
/// `pace`. `options` are those of a `Decoder`.
///
/// `channel` is "awgn" or "rayleigh", or with a `probability` "bec" or "bsc". `fade_symbols` gives
/// Rayleigh fades of that length, which the receiver knows. `burst` erases that share of each frame
/// in one piece, and `erase_period` erases `erase_length` symbols once in so many. Either starts at
/// the symbol `erase_start`, or anywhere. `random_interleaver` sends each frame in a new order.
///
/// The result is a record array with a row for each point: `ebn0_db` or `probability`, `frames`,
/// `frame_errors`, `bit_errors`, `undetected_errors`, `fer`, its 95% interval `fer_low` and
/// `fer_high`, `ber`, `mean_iterations`, `mean_work`, and `esn0_db` if that was given.
#[pyfunction]
#[pyo3(signature = (
    code, ebn0_db=None, *, esn0_db=None, probability=None, channel=None, modulation=None,
    fade_symbols=None, burst=None, erase_period=None, erase_length=None, erase_start=None,
    random_interleaver=false, max_frames=100_000, frame_errors=100, seed=1, threads=None,
    progress=None, **options
))]
#[expect(clippy::too_many_arguments)]
pub fn simulate<'py>(
    py: Python<'py>,
    code: AnyCode,
    ebn0_db: Option<&Bound<'py, PyAny>>,
    esn0_db: Option<&Bound<'py, PyAny>>,
    probability: Option<&Bound<'py, PyAny>>,
    channel: Option<&str>,
    modulation: Option<&Bound<PyAny>>,
    fade_symbols: Option<usize>,
    burst: Option<f64>,
    erase_period: Option<usize>,
    erase_length: Option<usize>,
    erase_start: Option<usize>,
    random_interleaver: bool,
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
    let (name, levels, kind): (_, _, fn(f64) -> NoiseLevel) = match (ebn0_db, esn0_db, probability)
    {
        (Some(levels), None, None) => ("ebn0_db", levels, NoiseLevel::EbN0),
        (None, Some(levels), None) => ("esn0_db", levels, NoiseLevel::EsN0),
        (None, None, Some(levels)) => ("probability", levels, NoiseLevel::Probability),
        _ => {
            return Err(PyTypeError::new_err("give one of `ebn0_db`, `esn0_db` and `probability`"));
        }
    };
    let (levels, mut decoding) = (as_array(levels, name, REAL)?, decoder_options(options)?);
    // The simulator makes its own LLRs, so the sign of the caller's does not apply.
    decoding.llr_sign = LlrSign::PositiveIsZero;
    let mut settings = SimulationOptions::default();
    if let Some(modulation) = modulation {
        settings.constellation = Constellation::new(modulation)?.inner;
    }
    (settings.channel, settings.fade_symbols) = (channel.map(parse).transpose()?, fade_symbols);
    (settings.burst, settings.random_interleaver) = (burst, random_interleaver);
    (settings.erase_period, settings.erase_length) = (erase_period, erase_length);
    (settings.max_frames, settings.frame_errors) = (max_frames, frame_errors);
    (settings.erase_start, settings.seed, settings.threads) = (erase_start, seed, threads);
    let simulation =
        py.detach(|| Simulation::new(&code.0, &decoding, &settings)).map_err(exception)?;

    let first = if probability.is_some() { name } else { "ebn0_db" };
    let last = esn0_db.map(|_| (name, "f8"));
    let columns = [&[(first, "f8")], &COLUMNS[..], last.as_slice()].concat();
    let (mut watch, mut rows) = (Watch::new(progress), Vec::new());
    for &level in elements::<f64>(&levels)?.as_slice()? {
        py.check_signals()?;
        let label = format!("{name} {level:.3}");
        let rates = py.detach(|| measure(&simulation, kind(level), &label, &mut watch))?;
        let first = if probability.is_some() { level } else { rates.ebn0_db };
        let row = [&[first], &row_of(&rates)[..], last.map(|_| level).as_slice()].concat();
        rows.push(PyTuple::new(py, row)?);
    }
    let numpy = numpy(py)?;
    let table = numpy.call_method1("array", (rows, columns))?;
    let table = table.call_method1("reshape", (levels.shape(),))?;
    table.call_method1("view", (numpy.getattr("recarray")?,))
}

fn measure(
    simulation: &Simulation,
    level: NoiseLevel,
    label: &str,
    watch: &mut Watch,
) -> PyResult<ErrorRates> {
    let mut interruption = Ok(());
    let rates = simulation.run_at(level, |&ErrorRates { frames, frame_errors, .. }| {
        let line = || format!("{label}: {frame_errors} of {frames} frames wrong");
        if interruption.is_ok() {
            interruption = Python::attach(|py| watch.look(py, line));
        }
        interruption.is_ok()
    });
    interruption.and(rates.map_err(exception))
}

/// A float holds each count exactly, and NumPy makes it whole again.
fn row_of(rates: &ErrorRates) -> [f64; COLUMNS.len()] {
    [
        rates.frames as f64,
        rates.frame_errors as f64,
        rates.bit_errors as f64,
        rates.undetected_errors as f64,
        rates.fer,
        rates.fer_interval.0,
        rates.fer_interval.1,
        rates.ber,
        rates.mean_iterations,
        rates.mean_work.unwrap_or(f64::NAN),
    ]
}
