//! The keywords that `Decoder`, `Receiver` and `simulate` share.

use crate::error::parse;
use pyo3::{
    exceptions::{PyTypeError, PyValueError},
    prelude::*,
    types::{PyDict, PyString},
};
use qcpolar::{DecoderOptions, Scale};
use std::time::Duration;

const KEYWORDS: &str = "algorithm, deadline, early_stop, fine_retry, isa, list_size, llr_scale, \
    llr_sign, max_iterations, measure_channel, min_sum, pace, precision and schedule";

pub fn decoder_options(keywords: Option<&Bound<PyDict>>) -> PyResult<DecoderOptions> {
    let mut options = DecoderOptions::default();
    for (keyword, value) in keywords.into_iter().flatten() {
        set(&mut options, keyword.extract()?, &value)?;
    }
    Ok(options)
}

fn set(options: &mut DecoderOptions, keyword: &str, value: &Bound<PyAny>) -> PyResult<()> {
    match keyword {
        "algorithm" => options.algorithm = parse(read(keyword, value)?)?,
        "deadline" => {
            let deadline: Option<f64> = read(keyword, value)?;
            options.deadline = deadline.map(|time| seconds(keyword, time)).transpose()?;
        }
        "early_stop" => options.early_stop = read(keyword, value)?,
        "fine_retry" => options.fine_retry = read(keyword, value)?,
        "isa" => options.isa = parse(read(keyword, value)?)?,
        "list_size" => options.list = read(keyword, value)?,
        "llr_scale" => options.llr_scale = scale(value)?,
        "llr_sign" => options.llr_sign = parse(read(keyword, value)?)?,
        "max_iterations" => {
            if let Some(count) = read(keyword, value)? {
                (options.max_iterations, options.use_code_budget) = (count, false);
            }
        }
        "measure_channel" => options.measure_channel = read(keyword, value)?,
        "min_sum" => options.min_sum = read(keyword, value)?,
        "pace" => options.pace = read(keyword, value)?,
        "precision" => options.precision = parse(read(keyword, value)?)?,
        "schedule" => options.schedule = parse(read(keyword, value)?)?,
        _ => {
            let message = format!("unexpected keyword `{keyword}`; the decoder's are {KEYWORDS}");
            return Err(PyTypeError::new_err(message));
        }
    }
    Ok(())
}

/// Converts the value of a keyword, and names that in any error.
pub fn read<'a, 'py, T: FromPyObject<'a, 'py>>(
    keyword: &str,
    value: &'a Bound<'py, PyAny>,
) -> PyResult<T> {
    value.extract().map_err(|error: T::Error| {
        let (py, error): (_, PyErr) = (value.py(), error.into());
        let message = format!("invalid `{keyword}`: {}", error.value(py));
        match error.is_instance_of::<PyTypeError>(py) {
            true => PyTypeError::new_err(message),
            false => PyValueError::new_err(message),
        }
    })
}

pub fn seconds(keyword: &str, time: f64) -> PyResult<Duration> {
    Duration::try_from_secs_f64(time).map_err(|_| {
        PyValueError::new_err(format!("invalid `{keyword}`: {time} is no time in seconds"))
    })
}

pub fn scale(value: &Bound<PyAny>) -> PyResult<Scale> {
    match value.cast::<PyString>() {
        Ok(word) => parse(word.to_str()?),
        Err(_) => read("llr_scale", value).map(Scale::Stated),
    }
}
