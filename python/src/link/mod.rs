//! `Transmitter`, `Receiver` and `LinkMode`.

mod mode;
mod receiver;
mod shared;
mod transmitter;

pub use mode::LinkMode;
pub use receiver::Receiver;
pub use transmitter::Transmitter;

use crate::arrays::Array;
use numpy::prelude::*;
use pyo3::{exceptions::PyValueError, prelude::*};

fn check_stream(array: &Array, name: &str) -> PyResult<()> {
    if array.ndim() == 1 {
        return Ok(());
    }
    let shape = array.getattr("shape")?;
    Err(PyValueError::new_err(format!("`{name}` must have one axis, not the shape {shape}")))
}
