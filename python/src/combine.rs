//! `combine`.

use crate::{
    arrays::{Array, REAL, as_array, elements, shaped, split_shape, zeros},
    llrs::LlrType,
    watch::each,
};
use numpy::{Element, prelude::*};
use pyo3::{
    exceptions::{PyTypeError, PyValueError},
    prelude::*,
};
use qcpolar::{Error, Sample};

/// Adds the LLRs of several transmissions of the same frames (Chase combining).
///
/// The copies have one shape, (..., N). If all are int8, so is their saturated sum; otherwise it is
/// float32. `weigh` first finds the scale of each copy of each frame, from how well they agree. That
/// is the default for int16 and for int8 beside other types, whose scales differ.
/// The `combine` of `Decoder.decode` also tries each copy alone, in case another is jammed.
#[pyfunction]
#[pyo3(signature = (*copies, weigh=None))]
pub fn combine<'py>(
    copies: Vec<Bound<'py, PyAny>>,
    weigh: Option<bool>,
) -> PyResult<Bound<'py, PyAny>> {
    let arrays = copies.iter().map(|copy| as_array(copy, "copies", REAL));
    let arrays = arrays.collect::<PyResult<Vec<_>>>()?;
    let [first, _, ..] = &arrays[..] else {
        return Err(PyTypeError::new_err(
            "give two copies or more, each as an argument of its own",
        ));
    };
    if let Some(other) = arrays.iter().find(|array| array.shape() != first.shape()) {
        let (one, another) = (first.getattr("shape")?, other.getattr("shape")?);
        let message = format!("the copies must have one shape, but have {one} and {another}");
        return Err(PyValueError::new_err(message));
    }
    if arrays.iter().any(|array| matches!(array.dtype().kind(), b'b' | b'u')) {
        let message = "the copies must be signed LLRs; for uint8 soft bits, give 127.0 - copy";
        return Err(PyTypeError::new_err(message));
    }
    let types: Vec<_> = arrays.iter().map(LlrType::of).collect();
    let are_bytes = types.iter().all(|&it| it == LlrType::I8);
    let are_floats = types.iter().all(|it| matches!(it, LlrType::F32 | LlrType::F64));
    match weigh.unwrap_or(!are_bytes && !are_floats) {
        true => frame_by_frame(&arrays, add_weighed),
        false if are_bytes => frame_by_frame(&arrays, add::<i8>),
        false => frame_by_frame(&arrays, add::<f32>),
    }
}

type Adder<S> = fn(&mut [S], &[&[S]]) -> Result<(), Error>;

fn frame_by_frame<'py, S: Sample + Element>(
    arrays: &[Array<'py>],
    add: Adder<S>,
) -> PyResult<Bound<'py, PyAny>> {
    let py = arrays[0].py();
    let borrowed = arrays.iter().map(elements::<S>).collect::<PyResult<Vec<_>>>()?;
    let copies = borrowed.iter().map(|copy| copy.as_slice()).collect::<Result<Vec<_>, _>>()?;
    let (leading, length) = split_shape(&arrays[0], "copies")?;
    let (leading, mut sums) = (leading.to_vec(), zeros(arrays[0].len())?);
    each(py, sums.chunks_mut(length.max(1)).enumerate(), |(frame, sum)| {
        let own: Vec<_> = copies.iter().map(|copy| &copy[frame * length..][..length]).collect();
        add(sum, &own)
    })?;
    shaped(py, sums, &leading, Some(length))
}

fn add<S: Sample>(sum: &mut [S], copies: &[&[S]]) -> Result<(), Error> {
    copies.iter().try_for_each(|copy| qcpolar::combine(sum, copy))
}

fn add_weighed(sum: &mut [f32], copies: &[&[f32]]) -> Result<(), Error> {
    let mut copies: Vec<_> = copies.iter().map(|copy| copy.to_vec()).collect();
    qcpolar::weigh_copies(&mut copies)?;
    copies.iter().try_for_each(|copy| qcpolar::combine(sum, copy))
}
