//! `Decoder`.

use crate::{
    arrays::{Array, REAL, as_array, broadcast, elements, leading_axes, shaped, zeros},
    code::{AnyCode, Code},
    diagnosis::Diagnoser,
    engines::{Engines, Frames},
    error::{exception, no_memory, parse},
    llrs::{Llr, LlrType},
    options::{decoder_options, scale},
    result::DecodeResult,
};
use numpy::prelude::*;
use pyo3::{
    exceptions::PyValueError,
    prelude::*,
    types::{PyDict, PyFloat, PyString},
};
use qcpolar::{DecoderOptions, FrameOptions, Isa, Report, Scale, SoftOutput};
use std::{
    sync::{Mutex, MutexGuard, PoisonError},
    thread,
};

const MOST_THREADS: usize = 1024;

/// Decodes frames of one code. Threads may share it, and it works after `fork`.
///
/// Batches use `threads` threads, by default one for each core. `DecoderOptions` lists the other
/// keywords.
#[pyclass(frozen, module = "qcpolar")]
pub struct Decoder {
    code: qcpolar::Code,
    options: DecoderOptions,
    keywords: Py<PyDict>,
    threads: usize,
    isa: Isa,
    /// A call takes one, or makes another. The lock is held only with the GIL, so `fork` never
    /// copies it locked.
    idle: Mutex<Vec<Engines>>,
    diagnoser: Diagnoser,
}

/// The settings of one call.
struct Call<'py> {
    /// The other transmissions of the same frames.
    copies: Vec<Array<'py>>,
    options: Vec<FrameOptions>,
    soft_output: Option<SoftOutput>,
    progress: Option<bool>,
}

#[pymethods]
impl Decoder {
    #[new]
    #[pyo3(signature = (code, *, threads=None, **options))]
    fn new(
        py: Python,
        code: AnyCode,
        threads: Option<i64>,
        options: Option<&Bound<PyDict>>,
    ) -> PyResult<Self> {
        let keywords = options.map_or_else(|| Ok(PyDict::new(py)), |options| options.copy())?;
        keywords.set_item("threads", threads)?;
        let (options, threads) = (decoder_options(options)?, thread_count(threads)?);
        let engines = py.detach(|| Engines::new(&code.0, &options, threads)).map_err(exception)?;
        Ok(Self {
            code: code.0,
            options,
            keywords: keywords.unbind(),
            threads,
            isa: engines.single().isa(),
            idle: Mutex::new(vec![engines]),
            diagnoser: Diagnoser::new(),
        })
    }

    /// The code that it decodes.
    #[getter]
    fn code(&self) -> Code {
        Code(self.code.clone())
    }

    /// The threads that a batch runs on.
    #[getter]
    fn threads(&self) -> usize {
        self.threads
    }

    /// The instruction set that it chose for this CPU.
    #[getter]
    fn isa(&self) -> &'static str {
        self.isa.name()
    }

    /// Decodes LLRs of the shape (..., N). A positive one means bit 0.
    ///
    /// A float is the LLR, and an int8 is four times the LLR. The scale of an int16 is estimated, as is
    /// that of a uint8, which is a soft bit from 0 (a certain 0) to 255 (a certain 1).
    ///
    /// `llr_scale` and `max_iterations` override the decoder's, and `llr_scale` may be an array with a
    /// value for each frame. `soft_output` is "posterior" or "extrinsic". A frame that fails is no
    /// error: see `DecodeResult.ok`.
    ///
    /// `combine` lists the LLRs of other transmissions of the same frames, of the same shape and type.
    /// If a frame's sum fails, each copy is tried alone.
    #[pyo3(signature = (llrs, *, combine=None, llr_scale=None, max_iterations=None, soft_output=None, progress=None))]
    fn decode(
        &self,
        llrs: &Bound<PyAny>,
        combine: Option<&Bound<PyAny>>,
        llr_scale: Option<&Bound<PyAny>>,
        max_iterations: Option<usize>,
        soft_output: Option<&str>,
        progress: Option<bool>,
    ) -> PyResult<DecodeResult> {
        let array = as_array(llrs, "llrs", REAL)?;
        let leading = leading_axes(&array, "llrs", self.code.transmitted_bits())?.to_vec();
        let options = frame_options(llr_scale, max_iterations, &leading)?;
        let copies = combine.map_or(Ok(Vec::new()), |others| copies_of(&array, others))?;
        let call =
            Call { copies, options, soft_output: soft_output.map(parse).transpose()?, progress };
        match LlrType::of(&array) {
            LlrType::I8 => self.decode_as::<i8>(&array, leading, &call),
            LlrType::U8 => self.decode_as::<u8>(&array, leading, &call),
            LlrType::I16 => self.decode_as::<i16>(&array, leading, &call),
            LlrType::F32 => self.decode_as::<f32>(&array, leading, &call),
            LlrType::F64 => self.decode_as::<f64>(&array, leading, &call),
        }
    }

    fn __repr__(&self) -> String {
        format!("Decoder({}, threads={})", self.code().__repr__(), self.threads)
    }

    fn __getnewargs_ex__<'py>(&self, py: Python<'py>) -> PyResult<((Code,), Bound<'py, PyDict>)> {
        Ok(((self.code(),), self.keywords.bind(py).copy()?))
    }
}

impl Decoder {
    fn decode_as<T: Llr>(
        &self,
        array: &Array,
        leading: Vec<usize>,
        call: &Call,
    ) -> PyResult<DecodeResult> {
        let (py, bits) = (array.py(), self.code.transmitted_bits());
        let borrowed = elements::<T>(array)?;
        let llrs = borrowed.as_slice()?;
        let copies = call.copies.iter().map(elements::<T>).collect::<PyResult<Vec<_>>>()?;
        let count = llrs.len() / bits;
        let (mut payloads, mut reports) = (zeros(count * self.code.payload_bytes())?, Vec::new());
        reports.try_reserve_exact(count).map_err(no_memory)?;
        reports.resize(count, Report::default());
        let mut soft = call.soft_output.map(|_| zeros(llrs.len())).transpose()?;

        let idle = self.idle().pop();
        let another = || py.detach(|| Engines::new(&self.code, &self.options, self.threads));
        let mut engines = idle.map_or_else(another, Ok).map_err(exception)?;
        let frames = Frames {
            llrs,
            copies: copies.iter().map(|copy| copy.as_slice()).collect::<Result<_, _>>()?,
            options: &call.options,
            payloads: &mut payloads,
            reports: &mut reports,
            soft_output: call.soft_output.zip(soft.as_deref_mut()),
        };
        let outcome = engines.decode(py, frames, call.progress);
        self.idle().push(engines);
        outcome?;

        if let Some(failed) = reports.iter().position(|report| !report.is_ok()) {
            let own = call.options.get(failed).or(call.options.first());
            let options = self.options.for_frame(&own.copied().unwrap_or_default());
            self.diagnoser.warn(py, &self.code, &options, &llrs[failed * bits..][..bits])?;
        }
        let soft = soft.map(|values| shaped(py, values, &leading, Some(bits))).transpose()?;
        Ok(DecodeResult::new(&self.code, leading, payloads, reports, soft.map(Bound::unbind)))
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Engines>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn copies_of<'py>(llrs: &Array, others: &Bound<'py, PyAny>) -> PyResult<Vec<Array<'py>>> {
    let copy_of = |other: PyResult<Bound<'py, PyAny>>| {
        let copy = as_array(&other?, "combine", REAL)?;
        let is_float = |array: &Array| matches!(LlrType::of(array), LlrType::F32 | LlrType::F64);
        let is_alike = LlrType::of(&copy) == LlrType::of(llrs) || is_float(&copy) && is_float(llrs);
        if is_alike && copy.shape() == llrs.shape() {
            return Ok(copy);
        }
        let message = "`combine` must be a list of arrays with the shape and the type of `llrs`";
        Err(PyValueError::new_err(message))
    };
    others.try_iter()?.map(copy_of).collect()
}

fn thread_count(threads: Option<i64>) -> PyResult<usize> {
    let Some(threads) = threads else {
        return Ok(thread::available_parallelism().map_or(1, |cores| cores.get().min(MOST_THREADS)));
    };
    usize::try_from(threads).ok().filter(|count| (1..=MOST_THREADS).contains(count)).ok_or_else(
        || {
            let reason = format!("must be from 1 to {MOST_THREADS}, not {threads}");
            PyValueError::new_err(format!("invalid `threads`: {reason}"))
        },
    )
}

fn frame_options(
    llr_scale: Option<&Bound<PyAny>>,
    max_iterations: Option<usize>,
    leading: &[usize],
) -> PyResult<Vec<FrameOptions>> {
    let with = |llr_scale| {
        let mut options = FrameOptions::default();
        (options.llr_scale, options.max_iterations) = (llr_scale, max_iterations);
        options
    };
    let Some(value) = llr_scale else {
        return Ok(max_iterations.map(|_| with(None)).into_iter().collect());
    };
    if value.is_instance_of::<PyString>() || value.is_instance_of::<PyFloat>() {
        return Ok(vec![with(Some(scale(value)?))]);
    }
    let scales = broadcast(&as_array(value, "llr_scale", REAL)?, "llr_scale", leading)?;
    let mut options = Vec::new();
    options.try_reserve_exact(scales.len()).map_err(no_memory)?;
    options.extend(scales.as_slice()?.iter().map(|&steps| with(Some(Scale::Stated(steps)))));
    Ok(options)
}
