//! A code as plain arrays.

use super::{Code, Definition, Framing, Graph};
use crate::error::Error;

/// The arrays that define a code, under the names of the code file's keys.
///
/// ```
/// use qcpolar::{Code, CodeParts};
///
/// let parts = CodeParts::new(2, &[true, true, false, false], &[[0, 0], [-1, 1]]);
/// assert_eq!(Code::from_parts(&parts)?.transmitted_bits(), 8);
/// # Ok::<(), qcpolar::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CodeParts {
    /// Q: the bits in a row.
    pub lifting: usize,
    /// A flag for each of the 2^n rows.
    pub frozen: Vec<bool>,
    /// For each of the n stages, a shift for each of its 2^(n-1) units. -1 prunes the unit.
    pub shifts: Vec<Vec<i32>>,
    /// Whether successive cancellation takes the rows in ascending order, as in a standard polar code.
    pub natural_order: bool,
    /// Whether the message is the information rows of the codeword.
    pub systematic: bool,
    /// With this, the code carries so many bytes under a CRC-32.
    pub payload_bytes: Option<usize>,
    /// How many bit errors the outer code corrects. It needs `payload_bytes`.
    pub bch_errors: usize,
    /// How many of the codeword's first bits are not sent.
    pub punctured: usize,
    /// How many of its last bits are not sent. The frozen rows must make them zero.
    pub shortened: usize,
}

impl CodeParts {
    /// The parts of a bare code.
    pub fn new(lifting: usize, frozen: &[bool], shifts: &[impl AsRef<[i32]>]) -> Self {
        Self {
            lifting,
            frozen: frozen.to_vec(),
            shifts: shifts.iter().map(|stage| stage.as_ref().to_vec()).collect(),
            natural_order: false,
            systematic: false,
            payload_bytes: None,
            bch_errors: 0,
            punctured: 0,
            shortened: 0,
        }
    }
}

impl Code {
    /// Builds a code from arrays.
    pub fn from_parts(parts: &CodeParts) -> Result<Self, Error> {
        let CodeParts { lifting, natural_order, systematic, payload_bytes, bch_errors, .. } =
            *parts;
        Graph::check_size(parts.shifts.len(), lifting)?;
        if parts.shifts.iter().flatten().any(|&shift| shift < -1) {
            return Err(Error::code("shifts", "must be from -1 to `lifting` - 1"));
        }
        if bch_errors > 0 && payload_bytes.is_none() {
            return Err(Error::code("bch_errors", "needs `payload_bytes`"));
        }
        let stage = |shifts: &Vec<i32>| shifts.iter().map(|&shift| shift.try_into().ok()).collect();
        let (frozen, shifts) = (parts.frozen.clone(), parts.shifts.iter().map(stage).collect());
        let graph = Graph { stages: parts.shifts.len(), lifting, natural_order, frozen, shifts };
        let framing = payload_bytes.map(|payload_bytes| Framing { payload_bytes, bch_errors });
        let CodeParts { punctured, shortened, .. } = *parts;
        Self::new(Definition {
            systematic,
            punctured,
            shortened,
            framing,
            ..Definition::bare(graph)
        })
    }

    /// Whether each row is frozen.
    pub fn frozen(&self) -> &[bool] {
        &self.graph().frozen
    }

    /// The shifts, as in [`CodeParts::shifts`].
    pub fn shifts(&self) -> Vec<Vec<i32>> {
        let signed = |shift: &Option<u32>| shift.map_or(-1, |shift| shift as i32);
        self.graph().shifts.iter().map(|stage| stage.iter().map(signed).collect()).collect()
    }
}
