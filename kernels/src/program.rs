//! A flat list of row operations.

use alloc::vec::Vec;
use core::{fmt, ops::Range};

/// What an operation computes from its inputs `a`, `b`, `c`, `d`. `f` is the box-plus, and `[x]`
/// is `x` rotated: its lane `q` is lane `q + rotation` of `x`, counted round the row or the segment.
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
    /// The same, with only the lanes of `c` that the call [carries](Carry).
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

/// An operation as [`Program::push`] took it. It prints as its formula.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Operation {
    /// What it computes.
    pub kind: Kind,
    /// The rows that it writes.
    pub outputs: Vec<usize>,
    /// The rows that it reads.
    pub inputs: Vec<usize>,
    /// By how many lanes it rotates.
    pub rotation: usize,
}

impl fmt::Display for Operation {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let formula = match self.kind {
            Kind::Copy => "X = [A]",
            Kind::Add => "X = A + [B]",
            Kind::Sum => "X = [A + B]",
            Kind::Box => "X = f(A, [B])",
            Kind::BoxOfSum => "X = f(A, [B + C])",
            Kind::BoxOfCarried => "X = f(A, [B + C?])",
            Kind::Parity => "X = [f(A, B)]",
            Kind::ParityThenAdd => "X = [f(A, B)] + C",
            Kind::ParityAndAdd => "Y = [f(A, B)], X = Y + C",
            Kind::Merge => "X = f(A, [B + C]), Y = C + D",
            Kind::Decide => "X = sign(A)",
            Kind::DecideSum => "X = sign(A + [B])",
        };
        formula.bytes().try_for_each(|symbol| match symbol {
            b'A'..=b'D' => write!(out, "m{}", self.inputs[usize::from(symbol - b'A')]),
            b'X' if self.kind.decides() => write!(out, "bits{}", self.outputs[0]),
            b'X' | b'Y' => write!(out, "m{}", self.outputs[usize::from(symbol - b'X')]),
            b']' => write!(out, "]{}", self.rotation),
            _ => write!(out, "{}", char::from(symbol)),
        })
    }
}

/// Consecutive operations of one kind, which share one dispatch.
#[derive(Clone, Debug)]
pub(crate) struct Run {
    pub kind: Kind,
    pub first_word: u32,
    pub operations: u32,
}

/// Which lanes of its `c` a [`Kind::BoxOfCarried`] takes. The others count as zero, so that a new
/// frame need not clear its rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Carry {
    /// Every lane.
    All,
    /// No lane.
    Nothing,
    /// Those that are -1 in the row of this index. The others are 0 there.
    Masked(usize),
}

/// Some steps of a program, to be run.
#[derive(Clone, Debug)]
pub struct Call {
    /// The steps.
    pub steps: Range<usize>,
    /// Which lanes of the carried rows count.
    pub carry: Carry,
}

/// One thread's part of each step.
#[derive(Clone, Copy, Debug)]
pub struct Share {
    /// Which part, from 0.
    pub part: usize,
    /// Into how many parts each step is cut.
    pub parts: usize,
}

impl Share {
    /// All of each step.
    pub const WHOLE: Share = Share { part: 0, parts: 1 };
}

/// The lanes of a segment of a [`Row`].
pub const SEGMENT_LANES: usize = 16;

/// The shape of the rows, which [`Backend::row`](crate::Backend::row) chooses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Row {
    /// The values of a row.
    pub lanes: usize,
    /// Whether each segment rotates by itself, and not the row as a whole.
    pub in_segments: bool,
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
                < if self.row.in_segments {
                    self.row.lanes.min(SEGMENT_LANES)
                } else {
                    self.row.lanes
                }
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

    /// Starts a new step, unless the last one is still empty, and returns its index. A [`Call`]
    /// runs whole steps, and threads that share a program meet after each.
    pub fn begin_step(&mut self) -> usize {
        if self.steps.last() != Some(&self.runs.len()) {
            self.steps.push(self.runs.len());
        }
        self.steps.len() - 1
    }

    /// The number of steps.
    pub fn steps(&self) -> usize {
        self.steps.len()
    }

    /// A call of the whole program.
    pub fn whole(&self) -> Call {
        Call { steps: 0..self.steps(), carry: Carry::All }
    }

    /// The operations of `steps`, in order.
    pub fn operations(&self, steps: Range<usize>) -> impl Iterator<Item = Operation> {
        self.runs(steps).iter().flat_map(move |&Run { kind, first_word, operations }| {
            let entries = self.words[first_word as usize..].chunks(kind.entry_words());
            entries.take(operations as usize).map(move |entry| {
                let rows = |words: &[u32], scale: usize| -> Vec<usize> {
                    words.iter().map(|&word| word as usize / scale).collect()
                };
                let (inputs, outputs) = entry[1..].split_at(kind.inputs());
                let scale = if kind.decides() { self.row.bit_bytes() } else { self.row.stride };
                let (inputs, outputs) = (rows(inputs, self.row.stride), rows(outputs, scale));
                Operation { kind, outputs, inputs, rotation: entry[0] as usize }
            })
        })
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

    #[inline]
    pub(crate) fn runs(&self, steps: Range<usize>) -> &[Run] {
        let first_run = |step| self.steps.get(step).copied().unwrap_or(self.runs.len());
        &self.runs[first_run(steps.start)..first_run(steps.end)]
    }
}
