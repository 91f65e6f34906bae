//! `Constellation`.

use crate::{
    arrays::{
        Array, COMPLEX, REAL, as_array, broadcast, bytes_of, elements, is_bytes, pack, shaped,
        split_shape, zeros,
    },
    error::{exception, parse},
    watch::each,
};
use bytemuck::{cast_slice, cast_slice_mut};
use numpy::{Complex32, Element, PyArrayDescr, prelude::*};
use pyo3::{exceptions::PyValueError, prelude::*, types::PyString};
use qcpolar::{Modulation, Sample};

/// Maps bits to complex symbols, and received symbols to LLRs.
///
/// `modulation` is "bpsk", "qpsk", "8psk", "16qam", "64qam" or "256qam", of mean energy 1. Or it is
/// an array of 2, 4, 8 and so on up to 256 points in the order of their labels.
#[pyclass(frozen, module = "qcpolar")]
pub struct Constellation {
    pub inner: qcpolar::Constellation,
    modulation: Option<Modulation>,
}

#[pymethods]
impl Constellation {
    #[new]
    pub fn new(modulation: &Bound<PyAny>) -> PyResult<Self> {
        if let Ok(other) = modulation.cast::<Self>() {
            return Ok(Self { inner: other.get().inner.clone(), ..*other.get() });
        }
        if let Ok(name) = modulation.cast::<PyString>() {
            let modulation = parse(name.to_str()?)?;
            return Ok(Self {
                inner: qcpolar::Constellation::new(modulation),
                modulation: Some(modulation),
            });
        }
        let array = as_array(modulation, "modulation", COMPLEX)?;
        if array.ndim() != 1 {
            let message = "`modulation` must be a name, or one axis of complex points";
            return Err(PyValueError::new_err(message));
        }
        let points = elements::<Complex32>(&array)?;
        let inner = qcpolar::Constellation::from_points(cast_slice(points.as_slice()?));
        Ok(Self { inner: inner.map_err(exception)?, modulation: None })
    }

    /// The point of each label. The highest bit of a label is sent first.
    #[getter]
    fn points<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let points: &[Complex32] = cast_slice(self.inner.points());
        shaped(py, points.to_vec(), &[points.len()], None)
    }

    /// How many bits a symbol carries.
    #[getter]
    fn bits_per_symbol(&self) -> usize {
        self.inner.bits_per_symbol()
    }

    /// Turns bits of the shape (..., N) into complex64 symbols. Zeros fill a frame's last symbol.
    ///
    /// A `bytes` object is one frame of packed bits.
    fn map<'py>(&self, bits: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let (py, array) = (bits.py(), bytes_of(bits, "bits", 1)?);
        let (leading, length) = split_shape(&array, "bits")?;
        let leading = leading.to_vec();
        let (length, packed) =
            if is_bytes(bits) { (8 * length, array) } else { (length, pack(&array)?) };
        let (bytes, count) = (length.div_ceil(8).max(1), self.inner.symbols_for(length));
        let mut symbols = zeros::<Complex32>((packed.len() / bytes).saturating_mul(count))?;
        let words = elements::<u8>(&packed)?;
        let frames = words.as_slice()?.chunks(bytes).zip(symbols.chunks_mut(count.max(1)));
        each(py, frames, |(word, symbols)| self.inner.map(word, length, cast_slice_mut(symbols)))?;
        shaped(py, symbols, &leading, Some(count))
    }

    /// Turns symbols of the shape (..., S) into LLRs, as float32 or int8, for a default `Decoder`.
    ///
    /// `n0` is the variance of the complex noise: a number, or an array that broadcasts to the
    /// symbols. Without it, the gain and the noise of each frame are estimated. `bits` is the length
    /// of a frame, if that does not fill its last symbol.
    #[pyo3(signature = (symbols, n0=None, *, bits=None, dtype=None))]
    fn demap<'py>(
        &self,
        symbols: &Bound<'py, PyAny>,
        n0: Option<&Bound<'py, PyAny>>,
        bits: Option<usize>,
        dtype: Option<&Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let array = as_array(symbols, "symbols", COMPLEX)?;
        let n0 = n0.map(|n0| as_array(n0, "n0", REAL)).transpose()?;
        let dtype = dtype.map(|dtype| PyArrayDescr::new(dtype.py(), dtype)).transpose()?;
        match dtype.as_ref().map(|dtype| (dtype.kind(), dtype.itemsize())) {
            None | Some((b'f', 4)) => self.demap_as::<f32>(&array, n0, bits),
            Some((b'i', 1)) => self.demap_as::<i8>(&array, n0, bits),
            _ => Err(PyValueError::new_err("`dtype` must be float32 or int8")),
        }
    }

    /// Estimates the gain of each frame of (..., S) symbols, and N0 once they are divided by it.
    fn estimate<'py>(
        &self,
        symbols: &Bound<'py, PyAny>,
    ) -> PyResult<(Bound<'py, PyAny>, Bound<'py, PyAny>)> {
        let (py, array) = (symbols.py(), as_array(symbols, "symbols", COMPLEX)?);
        let (leading, count) = split_shape(&array, "symbols")?;
        if count == 0 {
            return Err(PyValueError::new_err("an estimate needs at least one symbol in a frame"));
        }
        let (leading, received) = (leading.to_vec(), elements::<Complex32>(&array)?);
        let (mut gains, mut n0s) = (zeros(array.len() / count)?, zeros(array.len() / count)?);
        let frames = received.as_slice()?.chunks(count).zip(gains.iter_mut().zip(&mut n0s));
        each(py, frames, |(symbols, (gain, n0))| {
            let estimate = self.inner.estimate(cast_slice(symbols));
            (*gain, *n0) = (estimate.gain, estimate.n0);
            Ok(())
        })?;
        Ok((shaped(py, gains, &leading, None)?, shaped(py, n0s, &leading, None)?))
    }

    fn __repr__(&self) -> String {
        match self.modulation {
            Some(name) => format!("Constellation('{name}')"),
            None => format!("<Constellation of {} points>", self.inner.points().len()),
        }
    }

    fn __getnewargs__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>,)> {
        let name = self.modulation.map(|it| PyString::new(py, it.name()).into_any());
        Ok((name.map_or_else(|| self.points(py), Ok)?,))
    }
}

impl Constellation {
    fn demap_as<'py, S: Sample + Element>(
        &self,
        array: &Array<'py>,
        n0: Option<Array<'py>>,
        bits: Option<usize>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (leading, count) = split_shape(array, "symbols")?;
        let bits = bits.unwrap_or(count.saturating_mul(self.bits_per_symbol()));
        let (leading, needed) = (leading.to_vec(), self.inner.symbols_for(bits));
        if needed != count {
            let message = format!("{bits} bits take {needed} symbols, but a frame has {count}");
            return Err(PyValueError::new_err(message));
        }
        // One N0 for a whole frame takes the faster path.
        let is_per_symbol =
            n0.as_ref().is_some_and(|n0| n0.shape().last().is_some_and(|&it| it != 1));
        let per_frame = if is_per_symbol { count } else { 1 };
        let n0_shape = [&leading[..], &[per_frame]].concat();
        let n0s = n0.map(|n0| broadcast(&n0, "n0", &n0_shape)).transpose()?;
        let n0s = n0s.as_ref().map(|n0s| n0s.as_slice()).transpose()?;

        let received = elements::<Complex32>(array)?;
        let mut llrs = zeros::<S>((array.len() / count.max(1)).saturating_mul(bits))?;
        let frames = received.as_slice()?.chunks(count.max(1)).zip(llrs.chunks_mut(bits.max(1)));
        each(array.py(), frames.enumerate(), |(frame, (symbols, llrs))| {
            let n0 = n0s.map_or(&[][..], |n0s| &n0s[frame * per_frame..][..per_frame]);
            self.inner.demap_frames(cast_slice(symbols), n0, bits, llrs)
        })?;
        shaped(array.py(), llrs, &leading, Some(bits))
    }
}
