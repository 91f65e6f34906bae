//! NumPy arrays of frames, in and out.

use crate::error::no_memory;
use bytemuck::Zeroable;
use numpy::{Element, PyArray1, PyArrayDyn, PyReadonlyArrayDyn, PyUntypedArray, prelude::*};
use pyo3::{
    exceptions::{PyTypeError, PyValueError},
    prelude::*,
    types::{PyByteArray, PyBytes, PyMemoryView, PyTuple},
};

pub type Array<'py> = Bound<'py, PyUntypedArray>;

/// NumPy's letters for booleans, integers and floats.
pub const REAL: &[u8] = b"biuf";
pub const COMPLEX: &[u8] = b"iufc";

pub fn numpy(py: Python<'_>) -> PyResult<Bound<'_, PyModule>> {
    py.import("numpy")
}

/// Takes whatever `numpy.asarray` does, if its elements are of one of these `kinds`.
pub fn as_array<'py>(value: &Bound<'py, PyAny>, name: &str, kinds: &[u8]) -> PyResult<Array<'py>> {
    let array: Array = match value.cast_exact::<PyUntypedArray>() {
        Ok(array) => array.clone(),
        Err(_) => numpy(value.py())?.call_method1("asarray", (value,))?.cast_into()?,
    };
    if kinds.contains(&array.dtype().kind()) {
        return Ok(array);
    }
    let found = match array.dtype().kind() {
        b'c' => "complex ones; `Constellation.demap` turns symbols into LLRs".into(),
        _ if array.ndim() == 0 => value.get_type().name()?.to_string(),
        _ => format!("an array of {}", array.dtype()),
    };
    let wanted = if kinds == REAL { "real numbers" } else { "numbers" };
    Err(PyTypeError::new_err(format!("`{name}` must be an array of {wanted}, not {found}")))
}

/// Borrows the elements in C order. It copies only if their type or their layout is another.
pub fn elements<'py, T: Element>(array: &Array<'py>) -> PyResult<PyReadonlyArrayDyn<'py, T>> {
    if array.is_c_contiguous()
        && array.is_aligned()
        && let Ok(typed) = array.cast::<PyArrayDyn<T>>()
    {
        return Ok(typed.try_readonly()?);
    }
    let copy = array.call_method1("astype", (T::get_dtype(array.py()), "C"))?;
    Ok(copy.cast_into::<PyArrayDyn<T>>()?.try_readonly()?)
}

/// The axes before the last one, and the length of that.
pub fn split_shape<'a>(array: &'a Array, name: &str) -> PyResult<(&'a [usize], usize)> {
    let refusal = || PyValueError::new_err(format!("`{name}` must be an array, not one number"));
    let (&length, leading) = array.shape().split_last().ok_or_else(refusal)?;
    Ok((leading, length))
}

/// The axes before the last one, which must have this `length`.
pub fn leading_axes<'a>(array: &'a Array, name: &str, length: usize) -> PyResult<&'a [usize]> {
    match array.shape().split_last() {
        Some((&last, leading)) if last == length => Ok(leading),
        _ => Err(PyValueError::new_err(format!(
            "`{name}` must have the shape (..., {length}), not {}",
            array.getattr("shape")?
        ))),
    }
}

/// One value for each place of `shape`, by NumPy's rules.
pub fn broadcast<'py>(
    array: &Array<'py>,
    name: &str,
    shape: &[usize],
) -> PyResult<PyReadonlyArrayDyn<'py, f32>> {
    let shape = PyTuple::new(array.py(), shape)?;
    match numpy(array.py())?.call_method1("broadcast_to", (array, &shape)) {
        Ok(spread) => elements(&spread.cast_into()?),
        Err(_) => Err(PyValueError::new_err(format!(
            "`{name}` has the shape {}, which does not broadcast to {shape}",
            array.getattr("shape")?
        ))),
    }
}

/// Unlike `vec!`, it raises an exception when memory runs out.
pub fn zeros<T: Zeroable>(count: usize) -> PyResult<Vec<T>> {
    bytemuck::try_zeroed_vec(count).map_err(no_memory)
}

/// An array that owns `values`. Without axes it is a NumPy scalar.
pub fn shaped<'py, T: Element>(
    py: Python<'py>,
    values: Vec<T>,
    leading: &[usize],
    last: Option<usize>,
) -> PyResult<Bound<'py, PyAny>> {
    let flat = PyArray1::from_vec(py, values).into_any();
    match (leading, last) {
        ([], None) => flat.get_item(0),
        ([], Some(_)) | ([_], None) => Ok(flat),
        _ => flat.call_method1("reshape", ([leading, last.as_slice()].concat(),)),
    }
}

/// Whether it is `bytes` or the like, whose bits are always packed.
pub fn is_bytes(value: &Bound<PyAny>) -> bool {
    value.is_instance_of::<PyBytes>()
        || value.is_instance_of::<PyByteArray>()
        || value.is_instance_of::<PyMemoryView>()
}

/// Borrows `bytes` or the like, or an array of whole numbers from 0 to `most`.
pub fn bytes_of<'py>(value: &Bound<'py, PyAny>, name: &str, most: u8) -> PyResult<Array<'py>> {
    let numpy = numpy(value.py())?;
    if value.is_instance_of::<PyMemoryView>() {
        return bytes_of(&value.call_method0("tobytes")?, name, most);
    }
    if is_bytes(value) {
        return Ok(numpy.call_method1("frombuffer", (value, "uint8"))?.cast_into()?);
    }
    let array = as_array(value, name, REAL)?;
    if array.is_empty() {
        return Ok(array.call_method1("astype", ("uint8",))?.cast_into()?);
    }
    let extreme = |which| array.call_method0(which)?.call_method0("item")?.extract::<f64>();
    let range = 0.0..=f64::from(most);
    let is_unsigned = matches!(array.dtype().kind(), b'b' | b'u');
    if range.contains(&extreme("max")?) && (is_unsigned || range.contains(&extreme("min")?)) {
        let bytes = numpy.call_method1("asarray", (&array, "uint8"))?;
        let is_whole = array.dtype().kind() != b'f'
            || numpy.call_method1("array_equal", (&bytes, &array))?.is_truthy()?;
        if is_whole {
            return Ok(bytes.cast_into()?);
        }
    }
    Err(PyValueError::new_err(format!(
        "`{name}` must have whole numbers from 0 to {most}, but has values from {} to {}",
        extreme("min")?,
        extreme("max")?
    )))
}

/// Packs the last axis, with the first bit highest.
pub fn pack<'py>(bits: &Array<'py>) -> PyResult<Array<'py>> {
    Ok(numpy(bits.py())?.call_method1("packbits", (bits, -1))?.cast_into()?)
}

pub fn unpack<'py>(bytes: &Bound<'py, PyAny>, bits: usize) -> PyResult<Bound<'py, PyAny>> {
    numpy(bytes.py())?.call_method1("unpackbits", (bytes, -1, bits))
}
