//! `LinkMode`, and the arguments that choose a link's format and modes.

use crate::{
    code::{AnyCode, Code},
    error::{exception, parse},
};
use pyo3::{
    exceptions::{PyTypeError, PyValueError},
    prelude::*,
    types::{PyDict, PyString},
};
use qcpolar::LinkFormat;

/// A code with a modulation. Wherever one is taken, a name such as "r12-16k-v2:qpsk" serves too.
///
/// Each `-v2` code of the catalog has its numbers. Give a code of your own a `number` from 192 to
/// 255, the same at both ends, and a `level_db` if you have measured it.
#[pyclass(frozen, eq, module = "qcpolar")]
#[derive(Clone, PartialEq)]
pub struct LinkMode(pub qcpolar::LinkMode);

/// A `LinkMode` argument, or its name.
pub struct AnyMode(qcpolar::LinkMode);

impl FromPyObject<'_, '_> for AnyMode {
    type Error = PyErr;

    fn extract(source: Borrowed<PyAny>) -> PyResult<Self> {
        match source.cast::<PyString>() {
            Ok(name) => parse(name.to_str()?).map(Self),
            Err(_) => Ok(Self(source.cast::<LinkMode>()?.get().0.clone())),
        }
    }
}

#[pymethods]
impl LinkMode {
    #[new]
    #[pyo3(signature = (code, modulation=None, *, number=None, level_db=None))]
    fn new(
        code: &Bound<PyAny>,
        modulation: Option<&str>,
        number: Option<u8>,
        level_db: Option<f32>,
    ) -> PyResult<Self> {
        let is_name = code.extract::<&str>().is_ok_and(|name| name.contains(':'));
        let mut mode = match modulation {
            None if is_name => code.extract::<AnyMode>()?.0,
            _ => mode_of(&code.extract()?, modulation.unwrap_or("bpsk"))?,
        };
        if let Some(number) = number.filter(|&number| number != mode.number()) {
            mode = mode.with_number(number).map_err(exception)?;
        }
        if let Some(level_db) = level_db {
            mode = mode.with_level(level_db).map_err(exception)?;
        }
        Ok(Self(mode))
    }

    /// Each `-v2` code with each modulation, in the order of their numbers.
    #[staticmethod]
    fn catalog() -> Vec<Self> {
        wrapped(qcpolar::LinkMode::catalog())
    }

    /// The fastest of `modes` whose level lies at least `margin_db` below the Es/N0 `snr_db`, if any.
    #[staticmethod]
    #[pyo3(signature = (modes, snr_db, margin_db=0.0))]
    fn fastest(modes: Vec<AnyMode>, snr_db: f32, margin_db: f32) -> Option<Self> {
        let modes: Vec<_> = modes.into_iter().map(|mode| mode.0).collect();
        qcpolar::LinkMode::fastest(&modes, snr_db, margin_db).cloned().map(Self)
    }

    /// Its code.
    #[getter]
    fn code(&self) -> Code {
        Code(self.0.code().clone())
    }

    /// The name of its modulation.
    #[getter]
    fn modulation(&self) -> &'static str {
        self.0.modulation().name()
    }

    /// What the header of a frame calls it.
    #[getter]
    fn number(&self) -> u8 {
        self.0.number()
    }

    /// The Es/N0 at which format 2 loses about one frame in 100.
    #[getter]
    fn level_db(&self) -> f32 {
        self.0.level_db()
    }

    /// The user's bits that format 2 carries in a symbol, with all airtime counted.
    #[getter]
    fn bits_per_symbol(&self) -> f64 {
        self.0.bits_per_symbol()
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }

    fn __repr__(&self) -> String {
        format!("<LinkMode {}: {}>", self.0.number(), self.0)
    }

    fn __hash__(&self) -> u64 {
        self.0.number().into()
    }

    fn __getnewargs_ex__<'py>(
        &self,
        py: Python<'py>,
    ) -> PyResult<((Code, &'static str), Bound<'py, PyDict>)> {
        let keywords = PyDict::new(py);
        keywords.set_item("number", self.number())?;
        keywords.set_item("level_db", self.level_db())?;
        Ok(((self.code(), self.modulation()), keywords))
    }
}

fn mode_of(code: &AnyCode, modulation: &str) -> PyResult<qcpolar::LinkMode> {
    qcpolar::LinkMode::new(&code.0, parse(modulation)?).map_err(exception)
}

fn is_alike(one: &qcpolar::LinkMode, other: &qcpolar::LinkMode) -> bool {
    one.modulation() == other.modulation() && one.code() == other.code()
}

pub fn wrapped(modes: Vec<qcpolar::LinkMode>) -> Vec<LinkMode> {
    modes.into_iter().map(LinkMode).collect()
}

/// The number of one of `modes`, which `value` gives as a number, a `LinkMode` or a name.
pub fn number_of(value: &Bound<PyAny>, modes: &[qcpolar::LinkMode]) -> PyResult<u8> {
    if value.hasattr("__index__")? {
        return value.extract();
    }
    let AnyMode(wanted) = value.extract()?;
    // A name has the catalog's number, though the link may know the mode by another.
    let alike = modes.iter().filter(|mode| is_alike(mode, &wanted));
    let found = alike.max_by_key(|mode| mode.number() == wanted.number());
    let refusal = || PyValueError::new_err(format!("the link's `modes` do not have {wanted}"));
    found.map(qcpolar::LinkMode::number).ok_or_else(refusal)
}

/// Format 1 has the mode of `code`. Format 2 starts with that, and has `modes` or the catalog's.
pub fn format_and_modes(
    code: Option<AnyCode>,
    modulation: &str,
    link: Option<u8>,
    modes: Option<Vec<AnyMode>>,
) -> PyResult<(LinkFormat, Vec<qcpolar::LinkMode>)> {
    let implied = if code.is_some() && modes.is_none() { 1 } else { 2 };
    let format = parse(&link.unwrap_or(implied).to_string())?;
    let first = code.map(|code| mode_of(&code, modulation)).transpose()?;
    let mut others = match modes {
        Some(modes) => modes.into_iter().map(|mode| mode.0).collect(),
        None if format == LinkFormat::V2 => qcpolar::LinkMode::catalog(),
        None if first.is_some() => Vec::new(),
        None => return Err(PyTypeError::new_err("link format 1 needs a `code`")),
    };
    if let Some(first) = first {
        let listed =
            others.iter().position(|mode| is_alike(mode, &first)).map(|index| others.remove(index));
        others.insert(0, listed.unwrap_or(first));
    }
    Ok((format, others))
}
