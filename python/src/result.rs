//! `DecodeResult`. Its arrays are made when they are first read, which keeps a call cheap.

use crate::{
    arrays::{numpy, shaped, unpack, zeros},
    code::Code,
    error::parse,
};
use numpy::Element;
use pyo3::{
    exceptions::PyValueError,
    prelude::*,
    sync::PyOnceLock,
    types::{PyBytes, PyType},
};
use qcpolar::Report;

type Value<'py> = PyResult<Bound<'py, PyAny>>;

/// The fields of a report, for a pickle.
type Row = (String, String, u32, u32, u64, f32, Option<f32>, Option<u32>);
type State<'py> = (Code, Vec<usize>, Bound<'py, PyBytes>, Vec<Row>, Option<Bound<'py, PyAny>>);

/// What `Decoder.decode` found. Each array has the leading axes of the LLRs.
#[pyclass(frozen, module = "qcpolar")]
pub struct DecodeResult {
    code: qcpolar::Code,
    leading: Vec<usize>,
    payloads: Vec<u8>,
    reports: Vec<Report>,
    soft_output: Option<Py<PyAny>>,
    arrays: [PyOnceLock<Py<PyAny>>; Field::Work as usize + 1],
}

/// The place of an array in the cache.
enum Field {
    Bits,
    Payload,
    Ok,
    Status,
    Stop,
    Iterations,
    CorrectedBits,
    LlrScale,
    SnrDb,
    ChannelErrors,
    Work,
}

impl DecodeResult {
    pub fn new(
        code: &qcpolar::Code,
        leading: Vec<usize>,
        payloads: Vec<u8>,
        reports: Vec<Report>,
        soft_output: Option<Py<PyAny>>,
    ) -> Self {
        let arrays = std::array::from_fn(|_| PyOnceLock::new());
        Self { code: code.clone(), leading, payloads, reports, soft_output, arrays }
    }

    fn cached<'py>(
        &self,
        py: Python<'py>,
        field: Field,
        make: impl FnOnce() -> Value<'py>,
    ) -> Value<'py> {
        let array =
            self.arrays[field as usize].get_or_try_init(py, || make().map(Bound::unbind))?;
        Ok(array.bind(py).clone())
    }

    fn column<'py, T: Element>(
        &self,
        py: Python<'py>,
        field: Field,
        read: impl Fn(&Report) -> T,
    ) -> Value<'py> {
        let values = || self.reports.iter().map(read).collect();
        self.cached(py, field, || shaped(py, values(), &self.leading, None))
    }

    fn words<'py>(
        &self,
        py: Python<'py>,
        field: Field,
        read: impl Fn(&Report) -> &'static str,
    ) -> Value<'py> {
        self.cached(py, field, || {
            let words: Vec<_> = self.reports.iter().map(read).collect();
            let flat = numpy(py)?.call_method1("array", (words, "U"))?;
            flat.call_method1("reshape", (&self.leading,))?.get_item(())
        })
    }

    fn packed<'py>(&self, py: Python<'py>) -> Value<'py> {
        let mut copy = zeros(self.payloads.len())?;
        copy.copy_from_slice(&self.payloads);
        shaped(py, copy, &self.leading, Some(self.code.payload_bytes()))
    }
}

#[pymethods]
impl DecodeResult {
    /// The payloads as bits, (..., K). That of a failed frame is a best guess.
    #[getter]
    fn bits<'py>(&self, py: Python<'py>) -> Value<'py> {
        self.cached(py, Field::Bits, || unpack(&self.packed(py)?, self.code.payload_bits()))
    }

    /// The payloads with eight bits to a byte. `bytes(result)` has them back to back.
    #[getter]
    fn payload<'py>(&self, py: Python<'py>) -> Value<'py> {
        self.cached(py, Field::Payload, || self.packed(py))
    }

    /// Whether each frame is verified, or has converged on a code without a CRC.
    #[getter]
    fn ok<'py>(&self, py: Python<'py>) -> Value<'py> {
        self.column(py, Field::Ok, Report::is_ok)
    }

    /// "verified" by the CRC, "unchecked" on a code without one, or "failed".
    #[getter]
    fn status<'py>(&self, py: Python<'py>) -> Value<'py> {
        self.words(py, Field::Status, |report| report.status.name())
    }

    /// "finished", or the budget that ran out: "iterations" or "deadline".
    #[getter]
    fn stop<'py>(&self, py: Python<'py>) -> Value<'py> {
        self.words(py, Field::Stop, |report| report.stop.name())
    }

    /// The work of belief propagation, as the nearest count of whole iterations.
    #[getter]
    fn iterations<'py>(&self, py: Python<'py>) -> Value<'py> {
        self.column(py, Field::Iterations, |report| i64::from(report.iterations))
    }

    /// The engine's box-plus operations for each transmitted bit.
    #[getter]
    fn work<'py>(&self, py: Python<'py>) -> Value<'py> {
        let bits = self.code.transmitted_bits() as f64;
        self.column(py, Field::Work, |report| report.box_plus as f64 / bits)
    }

    /// The bits that the outer code corrected.
    #[getter]
    fn corrected_bits<'py>(&self, py: Python<'py>) -> Value<'py> {
        self.column(py, Field::CorrectedBits, |report| i64::from(report.corrected_bits))
    }

    /// The steps of the input that counted as one unit of LLR, whether stated or estimated.
    #[getter]
    fn llr_scale<'py>(&self, py: Python<'py>) -> Value<'py> {
        self.column(py, Field::LlrScale, |report| report.llr_scale)
    }

    /// With `measure_channel`, the Es/N0 in dB at which BPSK gives such LLRs. Otherwise NaN.
    #[getter]
    fn snr_db<'py>(&self, py: Python<'py>) -> Value<'py> {
        self.column(py, Field::SnrDb, |report| report.snr_db.unwrap_or(f32::NAN))
    }

    /// With `measure_channel`, how many LLRs of a good frame had the wrong sign. Otherwise -1.
    #[getter]
    fn channel_errors<'py>(&self, py: Python<'py>) -> Value<'py> {
        self.column(py, Field::ChannelErrors, |report| report.channel_errors.map_or(-1, i64::from))
    }

    /// The float32 LLRs, (..., N), that `soft_output` asked for, with the decoder's `llr_sign`.
    ///
    /// They are true LLRs, or in the steps of `llr_scale` if that is a number.
    #[getter]
    fn soft_output<'py>(&self, py: Python<'py>) -> Value<'py> {
        let values = self.soft_output.as_ref().map(|values| values.bind(py).clone());
        values.ok_or_else(|| {
            pyo3::exceptions::PyAttributeError::new_err(
                "there is no soft output; pass soft_output=\"posterior\" or \"extrinsic\" to `decode`",
            )
        })
    }

    fn __bytes__(&self) -> &[u8] {
        &self.payloads
    }

    fn __repr__(&self) -> String {
        let good = self.reports.iter().filter(|report| report.is_ok()).count();
        format!("<DecodeResult: {good} of {} frames ok>", self.reports.len())
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>, State<'py>)> {
        let state = (
            Code(self.code.clone()),
            self.leading.clone(),
            PyBytes::new(py, &self.payloads),
            self.reports.iter().map(row_of).collect(),
            self.soft_output(py).ok(),
        );
        Ok((py.get_type::<Self>().getattr("_restore")?, state))
    }

    #[classmethod]
    fn _restore(
        _class: &Bound<PyType>,
        code: &Code,
        leading: Vec<usize>,
        payloads: Vec<u8>,
        rows: Vec<Row>,
        soft_output: Option<Py<PyAny>>,
    ) -> PyResult<Self> {
        let frames = leading.iter().fold(1, |frames, &axis| axis.saturating_mul(frames));
        if frames != rows.len() || payloads.len() != frames * code.0.payload_bytes() {
            return Err(PyValueError::new_err("the pickled result is damaged"));
        }
        let reports = rows.into_iter().map(report_of).collect::<PyResult<_>>()?;
        Ok(Self::new(&code.0, leading, payloads, reports, soft_output))
    }
}

fn row_of(report: &Report) -> Row {
    let Report { iterations, corrected_bits, box_plus, llr_scale, snr_db, .. } = *report;
    let (status, stop) = (report.status.to_string(), report.stop.to_string());
    (status, stop, iterations, corrected_bits, box_plus, llr_scale, snr_db, report.channel_errors)
}

fn report_of(row: Row) -> PyResult<Report> {
    let mut report = Report::default();
    (report.status, report.stop) = (parse(&row.0)?, parse(&row.1)?);
    (_, _, report.iterations, report.corrected_bits, report.box_plus, ..) = row;
    (.., report.llr_scale, report.snr_db, report.channel_errors) = row;
    Ok(report)
}
