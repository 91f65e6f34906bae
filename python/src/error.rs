//! The library's errors as Python exceptions.

use pyo3::{
    exceptions::{PyMemoryError, PyRuntimeError, PyValueError},
    prelude::*,
};
use qcpolar::Error;

pub fn exception(error: Error) -> PyErr {
    match error {
        Error::InvalidOption { option, reason, .. } => {
            PyValueError::new_err(format!("invalid `{}`: {reason}", keyword(option)))
        }
        Error::Thread(_) => PyRuntimeError::new_err(error.to_string()),
        _ => PyValueError::new_err(error.to_string()),
    }
}

/// For the design and the analysis, whose keywords are the library's names.
pub fn design_exception(error: Error) -> PyErr {
    match error {
        Error::InvalidOption { option: "iterations", reason, .. } => {
            PyValueError::new_err(format!("invalid `iterations`: {reason}"))
        }
        _ => exception(error),
    }
}

/// The library names its options as the command line does.
fn keyword(option: &str) -> String {
    match option {
        "iterations" => "max_iterations".into(),
        "list" => "list_size".into(),
        "lead-in" => "lead_in_symbols".into(),
        "tail" => "tail_symbols".into(),
        _ => option.replace(['-', ' '], "_"),
    }
}

/// Reads one of the library's words, such as `16qam`.
pub fn parse<T: std::str::FromStr<Err = Error>>(word: &str) -> PyResult<T> {
    word.parse().map_err(exception)
}

pub fn no_memory<E>(_: E) -> PyErr {
    PyMemoryError::new_err("the result does not fit into memory")
}
