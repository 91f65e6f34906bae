//! A flat list of row operations.
//!
//! A row of `lanes` values repeats its start after its end, for the width of one vector. A load
//! can therefore start at any lane, and a rotation costs only an address.

use alloc::vec::Vec;
use core::ops::Range;

/// What an operation computes from its inputs `a`, `b`, `c`, `d`; `f` is the box-plus.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// `a`
    Copy,
    /// `a + b`
    Add,
    /// `f(a, b)`
    Box,
    /// `f(a, b + c)`
    BoxOfSum,
    /// `f(a, b) + c`
    BoxThenAdd,
    /// `f(a, b) + c` and `f(a, b)`
    BoxAndAdd,
    /// `f(a, b + c)` and `d + c`
    Merge,
    /// The signs of `a`, to a row of bits. Their doubt is added to the tally.
    Decide,
    /// The same for `a + b`.
    DecideSum,
}

impl Kind {
    /// How many rows the operation reads.
    pub const fn inputs(self) -> usize {
        match self {
            Kind::Copy | Kind::Decide => 1,
            Kind::Add | Kind::Box | Kind::DecideSum => 2,
            Kind::BoxOfSum | Kind::BoxThenAdd | Kind::BoxAndAdd => 3,
            Kind::Merge => 4,
        }
    }

    /// How many rows it writes.
    pub const fn outputs(self) -> usize {
        if matches!(self, Kind::BoxAndAdd | Kind::Merge) { 2 } else { 1 }
    }

    /// Whether it writes bits.
    pub const fn decides(self) -> bool {
        matches!(self, Kind::Decide | Kind::DecideSum)
    }

    /// Whether it takes a box-plus.
    pub const fn has_box_plus(self) -> bool {
        !matches!(self, Kind::Copy | Kind::Add) && !self.decides()
    }

    /// An entry is an offset for each output, then an offset and a rotation for each input.
    pub(crate) const fn entry_words(self) -> usize {
        self.outputs() + 2 * self.inputs()
    }
}

/// A rotated row: its lane `q` is lane `(q + rotation) % lanes` of `row`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Operand {
    /// The index of the row.
    pub row: usize,
    /// Less than the number of lanes.
    pub rotation: usize,
}

/// Consecutive operations of one kind, which share one dispatch.
#[derive(Clone, Debug)]
pub(crate) struct Run {
    pub kind: Kind,
    pub first_word: u32,
    pub operations: u32,
}

/// One thread's part of some steps of a program.
#[derive(Clone, Debug)]
pub struct Share {
    /// The steps.
    pub steps: Range<usize>,
    /// Which part, from 0.
    pub part: usize,
    /// Into how many parts each step is cut.
    pub parts: usize,
}

/// Operations on rows of one shape, in steps.
#[derive(Clone, Debug)]
pub struct Program {
    pub(crate) lanes: usize,
    pub(crate) stride: usize,
    pub(crate) margin: u8,
    pub(crate) rows: usize,
    pub(crate) bit_rows: usize,
    pub(crate) words: Vec<u32>,
    runs: Vec<Run>,
    /// The first run of each step.
    steps: Vec<usize>,
}

impl Program {
    /// An empty program for rows of `lanes` values that lie `stride` values apart. Its decisions
    /// tally [`doubt(margin)`](crate::Llr::doubt).
    pub fn new(lanes: usize, stride: usize, margin: u8) -> Self {
        assert!(0 < lanes && lanes <= stride && margin < 128);
        let (words, runs, steps) = (Vec::new(), Vec::new(), alloc::vec![0]);
        Self { lanes, stride, margin, rows: 0, bit_rows: 0, words, runs, steps }
    }

    /// Appends an operation.
    ///
    /// # Panics
    /// If the operands do not fit `kind` or the rows. Only a decision may rotate its first input.
    pub fn push(&mut self, kind: Kind, outputs: &[usize], inputs: &[Operand]) {
        assert!(outputs.len() == kind.outputs() && inputs.len() == kind.inputs());
        assert!(kind.decides() || inputs[0].rotation == 0);
        let word = |value: usize, scale: usize| {
            let product = value.checked_mul(scale).and_then(|product| u32::try_from(product).ok());
            product.expect("a program addresses fewer than 2^32 values")
        };
        let step_is_empty = self.steps.last() == Some(&self.runs.len());
        match self.runs.last_mut() {
            Some(run) if run.kind == kind && !step_is_empty => run.operations += 1,
            _ => self.runs.push(Run { kind, first_word: word(self.words.len(), 1), operations: 1 }),
        }
        for &row in outputs {
            if kind.decides() {
                self.words.push(word(row, self.bit_row_bytes()));
                self.bit_rows = self.bit_rows.max(row + 1);
            } else {
                self.words.push(word(row, self.stride));
                self.rows = self.rows.max(row + 1);
            }
        }
        for input in inputs {
            assert!(input.rotation < self.lanes);
            self.words.extend([word(input.row, self.stride), word(input.rotation, 1)]);
            self.rows = self.rows.max(input.row + 1);
        }
    }

    /// Starts a new step. Steps matter only to threads that share a program.
    pub fn begin_step(&mut self) {
        if self.steps.last() != Some(&self.runs.len()) {
            self.steps.push(self.runs.len());
        }
    }

    /// Lanes in a row.
    pub fn lanes(&self) -> usize {
        self.lanes
    }

    /// Bytes in a row of decided bits: whole 64-bit words, each byte's first lane highest.
    pub fn bit_row_bytes(&self) -> usize {
        self.lanes.div_ceil(64) * 8
    }

    /// The number of steps.
    pub fn steps(&self) -> usize {
        self.steps.len()
    }

    /// The whole program, for one thread.
    pub fn whole(&self) -> Share {
        Share { steps: 0..self.steps(), part: 0, parts: 1 }
    }

    /// How many operations of `steps` are of a kind that `counts`.
    pub fn count(&self, steps: Range<usize>, counts: impl Fn(Kind) -> bool) -> usize {
        let runs = self.runs(steps).iter().filter(|run| counts(run.kind));
        runs.map(|run| run.operations as usize).sum()
    }

    /// The memory that the program takes.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.words[..]) + size_of_val(&self.runs[..]) + size_of_val(&self.steps[..])
    }

    pub(crate) fn runs(&self, steps: Range<usize>) -> &[Run] {
        let first_run = |step| self.steps.get(step).copied().unwrap_or(self.runs.len());
        &self.runs[first_run(steps.start)..first_run(steps.end)]
    }
}
