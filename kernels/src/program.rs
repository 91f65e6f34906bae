//! A flat list of row operations.

use alloc::vec::Vec;
use core::ops::Range;

/// What an operation computes from its inputs `a`, `b`, `c`, `d`. `f` is the box-plus, and `[x]`
/// is `x` rotated: its lane `q` is lane `q + rotation` of `x`, counted round the row or the block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// `[a]`
    Copy,
    /// `a + [b]`
    Add,
    /// `[a + b]`
    Sum,
    /// `f(a, [b])`
    Box,
    /// `f(a, [b + c])`
    BoxOfSum,
    /// The same, with only the lanes of `c` that the memory [carries](crate::Carry).
    BoxOfCarried,
    /// `[f(a, b)]`
    Parity,
    /// `[f(a, b)] + c`
    ParityThenAdd,
    /// `[f(a, b)] + c` and `[f(a, b)]`
    ParityAndAdd,
    /// `f(a, [b + c])` and `c + d`
    Merge,
    /// The signs of `a`, to a row of bits. Their doubt is added to the tally.
    Decide,
    /// The same for `a + [b]`.
    DecideSum,
}

impl Kind {
    /// Every kind.
    pub const ALL: [Kind; 12] = {
        use Kind::*;
        [
            Copy,
            Add,
            Sum,
            Box,
            BoxOfSum,
            BoxOfCarried,
            Parity,
            ParityThenAdd,
            ParityAndAdd,
            Merge,
            Decide,
            DecideSum,
        ]
    };

    /// How many rows the operation reads.
    pub const fn inputs(self) -> usize {
        match self {
            Kind::Copy | Kind::Decide => 1,
            Kind::Add | Kind::Sum | Kind::Box | Kind::Parity | Kind::DecideSum => 2,
            Kind::BoxOfSum | Kind::BoxOfCarried | Kind::ParityThenAdd | Kind::ParityAndAdd => 3,
            Kind::Merge => 4,
        }
    }

    /// How many rows it writes.
    pub const fn outputs(self) -> usize {
        if matches!(self, Kind::ParityAndAdd | Kind::Merge) { 2 } else { 1 }
    }

    /// Whether it writes bits.
    pub const fn decides(self) -> bool {
        matches!(self, Kind::Decide | Kind::DecideSum)
    }

    /// Whether it takes a box-plus.
    pub const fn has_box_plus(self) -> bool {
        !matches!(self, Kind::Copy | Kind::Add | Kind::Sum) && !self.decides()
    }

    /// An entry is the rotation, an offset for each input, and one for each output.
    pub(crate) const fn entry_words(self) -> usize {
        1 + self.inputs() + self.outputs()
    }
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

/// The lanes of a block of a [`Row`].
pub const BLOCK_LANES: usize = 16;

/// The shape of the rows, which [`Backend::row`](crate::Backend::row) chooses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Row {
    /// The values of a row.
    pub lanes: usize,
    /// Whether each block rotates by itself, and not the row as a whole.
    pub in_blocks: bool,
    /// How many values must repeat the start of a row after its end. A load can then start at any
    /// lane, and a rotation costs only an address.
    pub padding: usize,
    /// Values from one row to the next.
    pub stride: usize,
}

impl Row {
    /// Bytes in a row of decided bits: whole 64-bit words, each byte's first lane highest.
    pub fn bit_bytes(self) -> usize {
        self.lanes.div_ceil(64) * 8
    }
}

/// Operations on rows of one shape, in steps.
#[derive(Clone, Debug)]
pub struct Program {
    pub(crate) row: Row,
    pub(crate) margin: u8,
    pub(crate) rows: usize,
    pub(crate) bit_rows: usize,
    pub(crate) words: Vec<u32>,
    runs: Vec<Run>,
    /// The first run of each step.
    steps: Vec<usize>,
}

impl Program {
    /// An empty program, whose decisions tally [`doubt(margin)`](crate::Llr::doubt).
    pub fn new(row: Row, margin: u8) -> Self {
        assert!(row.lanes > 0 && margin < 128);
        let (words, runs, steps) = (Vec::new(), Vec::new(), alloc::vec![0]);
        Self { row, margin, rows: 0, bit_rows: 0, words, runs, steps }
    }

    /// Appends an operation on the rows of these indices. No row may be both input and output.
    ///
    /// # Panics
    /// If the rows do not fit `kind`, or the rotation is a whole turn or more.
    pub fn push(&mut self, kind: Kind, outputs: &[usize], inputs: &[usize], rotation: usize) {
        assert!(outputs.len() == kind.outputs() && inputs.len() == kind.inputs());
        assert!(
            rotation
                < if self.row.in_blocks { self.row.lanes.min(BLOCK_LANES) } else { self.row.lanes }
        );
        let word = |value: usize, scale: usize| {
            let product = value.checked_mul(scale).and_then(|product| u32::try_from(product).ok());
            product.expect("a program addresses fewer than 2^32 values")
        };
        let step_is_empty = self.steps.last() == Some(&self.runs.len());
        match self.runs.last_mut() {
            Some(run) if run.kind == kind && !step_is_empty => run.operations += 1,
            _ => self.runs.push(Run { kind, first_word: word(self.words.len(), 1), operations: 1 }),
        }
        self.words.push(word(rotation, 1));
        for &row in inputs {
            self.words.push(word(row, self.row.stride));
            self.rows = self.rows.max(row + 1);
        }
        for &row in outputs {
            if kind.decides() {
                self.words.push(word(row, self.row.bit_bytes()));
                self.bit_rows = self.bit_rows.max(row + 1);
            } else {
                self.words.push(word(row, self.row.stride));
                self.rows = self.rows.max(row + 1);
            }
        }
    }

    /// Starts a new step. Steps matter only to threads that share a program.
    pub fn begin_step(&mut self) {
        if self.steps.last() != Some(&self.runs.len()) {
            self.steps.push(self.runs.len());
        }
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
