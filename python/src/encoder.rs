//! `Encoder`.

use crate::{
    arrays::{bytes_of, elements, is_bytes, leading_axes, pack, shaped, unpack, zeros},
    code::{AnyCode, Code},
    watch::each,
};
use numpy::prelude::*;
use pyo3::{exceptions::PyValueError, prelude::*};

/// Encodes frames of one code. Threads may share it.
#[pyclass(frozen, module = "qcpolar")]
pub struct Encoder(qcpolar::Encoder);

#[pymethods]
impl Encoder {
    #[new]
    fn new(py: Python, code: AnyCode) -> Self {
        Self(py.detach(|| qcpolar::Encoder::new(&code.0)))
    }

    /// The code that it encodes.
    #[getter]
    fn code(&self) -> Code {
        Code(self.0.code().clone())
    }

    /// Turns bits of the shape (..., K) into codewords of the shape (..., N), as uint8.
    ///
    /// With `packed`, both arrays have eight bits to a byte, the first one highest. A `bytes` object
    /// is always packed: it holds whole payloads back to back, and gives a row for each.
    #[pyo3(signature = (payload, *, packed=false))]
    fn encode<'py>(
        &self,
        payload: &Bound<'py, PyAny>,
        packed: bool,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (py, code) = (payload.py(), self.0.code());
        let (bytes, coded_bytes) = (code.payload_bytes(), code.transmitted_bytes());
        let array = bytes_of(payload, "payload", if packed { u8::MAX } else { 1 })?;
        let (leading, array) = if is_bytes(payload) {
            (vec![whole_frames(array.len(), bytes)?], array)
        } else if packed {
            (leading_axes(&array, "payload", bytes)?.to_vec(), array)
        } else {
            (leading_axes(&array, "payload", code.payload_bits())?.to_vec(), pack(&array)?)
        };
        let payloads = elements::<u8>(&array)?;
        let mut codewords = zeros((array.len() / bytes).saturating_mul(coded_bytes))?;
        let frames = payloads.as_slice()?.chunks(bytes).zip(codewords.chunks_mut(coded_bytes));
        let mut encoder = self.0.clone();
        each(py, frames, |(payload, codeword)| encoder.encode(payload, codeword))?;
        let codewords = shaped(py, codewords, &leading, Some(coded_bytes))?;
        if packed { Ok(codewords) } else { unpack(&codewords, code.transmitted_bits()) }
    }

    fn __repr__(&self) -> String {
        format!("Encoder({})", self.code().__repr__())
    }

    fn __getnewargs__(&self) -> (Code,) {
        (self.code(),)
    }
}

fn whole_frames(bytes: usize, frame: usize) -> PyResult<usize> {
    if bytes.is_multiple_of(frame) {
        return Ok(bytes / frame);
    }
    Err(PyValueError::new_err(format!(
        "`payload` has {bytes} bytes, which is no multiple of the {frame} of a frame; \
         pad it, or use a `Transmitter`"
    )))
}
