//! `Code`.

use crate::{
    arrays::{REAL, as_array, bytes_of, elements, leading_axes, shaped},
    design::{design_options, facts},
    error::{exception, parse},
    search,
};
use numpy::prelude::*;
use pyo3::{
    exceptions::{PyTypeError, PyValueError},
    prelude::*,
    types::{PyDict, PyString, PyType},
};
use qcpolar::{AnalysisOptions, CodeParts, Progress};
use std::{
    hash::{DefaultHasher, Hash, Hasher},
    path::Path,
};

/// More than the library takes, so that it refuses an endless file.
const MOST_FILE_BYTES: usize = 16 << 20;

/// A QC polar code with its framing: a name from `Code.catalog()`, or the path of a code file.
#[pyclass(frozen, eq, module = "qcpolar")]
#[derive(PartialEq)]
pub struct Code(pub qcpolar::Code);

/// A `Code` argument, or what its constructor takes.
pub struct AnyCode(pub qcpolar::Code);

impl FromPyObject<'_, '_> for AnyCode {
    type Error = PyErr;

    fn extract(source: Borrowed<PyAny>) -> PyResult<Self> {
        if let Ok(code) = source.cast::<Code>() {
            return Ok(Self(code.get().0.clone()));
        }
        if let Ok(name) = source.cast::<PyString>() {
            let name = name.to_string_lossy();
            let is_path = name.contains(['/', '\\', '.']) || Path::new(&*name).is_file();
            if !is_path || qcpolar::Code::catalog().any(|known| known == name) {
                return qcpolar::Code::named(&name).map(Self).map_err(exception);
            }
        } else if !source.hasattr("__fspath__")? {
            let found = source.get_type().name()?;
            let message = format!("a code is a `Code`, a catalog name or a path, not {found}");
            return Err(PyTypeError::new_err(message));
        }
        qcpolar::Code::from_toml(read_file(&source)?)
            .map(Self)
            .map_err(|error| PyValueError::new_err(format!("{}: {error}", *source)))
    }
}

/// Python opens it, so that a failure is the usual `OSError`.
pub fn read_file(path: &Bound<PyAny>) -> PyResult<Vec<u8>> {
    let file = path.py().import("io")?.call_method1("open", (path, "rb"))?;
    let content = file.call_method1("read", (MOST_FILE_BYTES,));
    file.call_method0("close")?;
    Ok(content?.extract::<&[u8]>()?.to_vec())
}

#[pymethods]
impl Code {
    #[new]
    fn new(source: AnyCode) -> Self {
        Self(source.0)
    }

    /// The names of the built-in codes, the `-v2` codes first.
    #[staticmethod]
    fn catalog() -> Vec<&'static str> {
        qcpolar::Code::catalog().collect()
    }

    /// Reads the text of a code file.
    #[classmethod]
    fn from_toml(_class: &Bound<PyType>, text: &str) -> PyResult<Self> {
        qcpolar::Code::from_toml(text).map(Self).map_err(exception)
    }

    /// Builds a code from a flag for each of its 2^n rows, and shifts of the shape (n, 2^(n-1)).
    ///
    /// A shift of -1 prunes its unit. Without `shifts` it is a standard polar code, in natural order.
    /// `payload_bytes` adds a CRC-32, and `bch_errors` an outer code that corrects so many bits.
    /// The first `punctured` bits are not sent, nor are the last `shortened`, which must be zero.
    #[staticmethod]
    #[pyo3(signature = (
        frozen, shifts=None, *, lifting=1, systematic=false, payload_bytes=None, bch_errors=0,
        punctured=0, shortened=0
    ))]
    #[expect(clippy::too_many_arguments)]
    fn from_parts(
        frozen: &Bound<PyAny>,
        shifts: Option<&Bound<PyAny>>,
        lifting: usize,
        systematic: bool,
        payload_bytes: Option<usize>,
        bch_errors: usize,
        punctured: usize,
        shortened: usize,
    ) -> PyResult<Self> {
        let flags = bytes_of(frozen, "frozen", 1)?;
        let rows = flags.len();
        if flags.ndim() != 1 || rows < 2 || !rows.is_power_of_two() || rows > 1 << 24 {
            let shape = flags.getattr("shape")?;
            let message = format!("`frozen` must have the shape (2^n,), not {shape}");
            return Err(PyValueError::new_err(message));
        }
        let table = match shifts {
            Some(shifts) => shift_table(shifts, rows)?,
            None => vec![vec![0; rows / 2]; rows.ilog2() as usize],
        };
        let flags = elements::<u8>(&flags)?;
        let frozen: Vec<bool> = flags.as_slice()?.iter().map(|&flag| flag != 0).collect();
        let mut parts = CodeParts::new(lifting, &frozen, &table);
        (parts.natural_order, parts.systematic) = (shifts.is_none(), systematic);
        (parts.payload_bytes, parts.bch_errors) = (payload_bytes, bch_errors);
        (parts.punctured, parts.shortened) = (punctured, shortened);
        qcpolar::Code::from_parts(&parts).map(Self).map_err(exception)
    }

    /// Searches for a code like those of the catalog, or with `bare` for one without an outer code.
    ///
    /// Its size needs `transmitted_bits`, or `stages` and `lifting`, or only `payload_bytes`. That
    /// takes seconds for a short code, and minutes for 64k bits; `effort` scales the time. The same
    /// seed gives the same code at any number of threads. `DesignOptions` lists the keywords.
    #[staticmethod]
    #[pyo3(signature = (*, progress=None, **options))]
    fn design(
        py: Python,
        progress: Option<bool>,
        options: Option<&Bound<PyDict>>,
    ) -> PyResult<Self> {
        let options = design_options(options)?;
        let design = move |state: &dyn Progress| qcpolar::Code::design(&options, state);
        search::run(py, "designing", progress, design).map(Self)
    }

    /// Finds the threshold, the girth, the floor and the other `CodeFacts`.
    ///
    /// The BER and the floor are predicted at `ebn0_db`, by default 0.5 dB above the threshold. That
    /// is where P-EXIT reaches `target_ber` within `iterations` of `schedule`.
    #[pyo3(signature = (*, ebn0_db=None, schedule=None, iterations=None, target_ber=None))]
    fn inspect<'py>(
        &self,
        py: Python<'py>,
        ebn0_db: Option<f64>,
        schedule: Option<&str>,
        iterations: Option<usize>,
        target_ber: Option<f64>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (code, mut options) = (self.0.clone(), AnalysisOptions::default());
        (options.ebn0_db, options.schedule) = (ebn0_db, schedule.map(parse).transpose()?);
        (options.iterations, options.target_ber) = (iterations, target_ber);
        facts(py, &self.0, &search::run(py, "inspecting", None, move |_| code.analyze(&options))?)
    }

    /// The text of its code file.
    fn to_toml(&self) -> String {
        self.0.to_toml()
    }

    /// The name that the catalog or the file gives it.
    #[getter]
    fn name(&self) -> Option<&str> {
        self.0.name()
    }

    /// K: the user's bits in a frame.
    #[getter]
    fn payload_bits(&self) -> usize {
        self.0.payload_bits()
    }

    /// The length of a packed payload.
    #[getter]
    fn payload_bytes(&self) -> usize {
        self.0.payload_bytes()
    }

    /// N: the bits that are sent for a frame, and so the LLRs that the decoder takes.
    #[getter]
    fn transmitted_bits(&self) -> usize {
        self.0.transmitted_bits()
    }

    /// The length of a packed codeword.
    #[getter]
    fn transmitted_bytes(&self) -> usize {
        self.0.transmitted_bytes()
    }

    /// K / N: the rate that Eb/N0 is counted with.
    #[getter]
    fn rate(&self) -> f64 {
        self.0.rate()
    }

    /// Whether a CRC lets the decoder verify a frame.
    #[getter]
    fn has_crc(&self) -> bool {
        self.0.has_crc()
    }

    /// n: the code has 2^n rows.
    #[getter]
    fn stages(&self) -> usize {
        self.0.stages()
    }

    /// Q: the bits in a row.
    #[getter]
    fn lifting(&self) -> usize {
        self.0.lifting()
    }

    /// Whether each row is frozen.
    #[getter]
    fn frozen<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        shaped(py, self.0.frozen().to_vec(), &[self.0.frozen().len()], None)
    }

    /// The shift of each unit of each stage, or -1 if it is pruned.
    #[getter]
    fn shifts<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        shaped(py, self.0.shifts().concat(), &[self.0.stages()], Some(self.0.frozen().len() / 2))
    }

    pub fn __repr__(&self) -> String {
        let name = self.0.name().map_or(String::new(), |name| format!(" {name}"));
        format!("<Code{name}: {} bits in {}>", self.payload_bits(), self.transmitted_bits())
    }

    fn __hash__(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        (self.0.name(), self.0.frozen(), self.0.lifting()).hash(&mut hasher);
        hasher.finish()
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>, (String,))> {
        Ok((py.get_type::<Self>().getattr("from_toml")?, (self.to_toml(),)))
    }
}

fn shift_table(shifts: &Bound<PyAny>, rows: usize) -> PyResult<Vec<Vec<i32>>> {
    let array = as_array(shifts, "shifts", REAL)?;
    let stages = rows.ilog2() as usize;
    if leading_axes(&array, "shifts", rows / 2)? != [stages] {
        let message = format!("`shifts` must have {stages} stages for {rows} rows");
        return Err(PyValueError::new_err(message));
    }
    let values = elements::<f64>(&array)?;
    if values.as_slice()?.iter().any(|shift| shift.fract() != 0.0) {
        return Err(PyValueError::new_err("`shifts` must be whole numbers"));
    }
    let stage = |shifts: &[f64]| shifts.iter().map(|&shift| shift as i32).collect();
    Ok(values.as_slice()?.chunks(rows / 2).map(stage).collect())
}
