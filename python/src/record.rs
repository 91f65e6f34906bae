//! The package's data classes, which `_types.py` defines.

use pyo3::{prelude::*, types::PyDict};

/// Makes one of that `class` from a struct with the same fields.
pub fn record<'py, T>(py: Python<'py>, class: &str, fields: T) -> PyResult<Bound<'py, PyAny>>
where
    T: IntoPyObject<'py, Output = Bound<'py, PyDict>, Error = PyErr>,
{
    py.import("qcpolar")?.getattr(class)?.call((), Some(&fields.into_pyobject(py)?))
}
