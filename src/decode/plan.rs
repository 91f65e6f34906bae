//! A compiled code: its programs, and what its rows of memory hold.

use super::{Schedule, compile::compile};
use crate::{
    code::{Action, Code, Leg, Tree},
    named::named,
};
use qcpolar_kernels::{Backend, Program, Row, SEGMENT_LANES};
use std::{fmt, ops::Range};

/// The type of the decoder's messages.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Precision {
    /// Bytes with 4 steps to one unit of LLR, and a corrected box-plus.
    #[default]
    I8,
    /// Floats with the exact box-plus.
    F32,
}

named!(Precision, "precision": I8 = "i8", F32 = "f32");

/// How a plan lays out and runs its rows.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    /// Routed only for a code that has routes.
    pub schedule: Schedule,
    pub precision: Precision,
    pub backend: Backend,
    /// Frames that share the rows: a power of two up to 64.
    pub slots: usize,
    /// Whether threads will split each step.
    pub threaded: bool,
}

impl Shape {
    fn in_segments(self, lifting: usize) -> bool {
        lifting == SEGMENT_LANES
            && self.precision == Precision::I8
            && self.backend.has_segments::<i8>()
    }

    pub fn row(self, lifting: usize) -> Row {
        let (lanes, in_segments) = (lifting * self.slots, self.in_segments(lifting));
        let row = match self.precision {
            Precision::I8 => self.backend.row::<i8>(lanes, in_segments),
            Precision::F32 => self.backend.row::<f32>(lanes, in_segments),
        };
        Row { stride: row.stride.next_multiple_of(self.slots), ..row }
    }

    /// How far apart in a row the lanes of one frame lie.
    pub fn spacing(self, lifting: usize) -> usize {
        if self.in_segments(lifting) { 1 } else { self.slots }
    }
}

/// A code compiled for one shape. The first rows of memory hold the channel's LLRs.
pub(crate) struct Plan {
    pub shape: Shape,
    pub lifting: usize,
    pub row: Row,
    /// Unless the schedule is routed, the whole code is one block, and a visit is an iteration.
    pub tree: Tree,
    /// The steps of all legs. A visit decides the information rows of its block.
    pub program: Program,
    /// By [`Leg::index`].
    pub legs: Vec<CompiledLeg>,
    /// Decides the codeword, once the decoder has left every node.
    pub finish: Program,
    pub finish_box_plus: u32,
    /// The banks that `finish` reads.
    pub finish_reads: Vec<usize>,
    /// What `finish` leaves for each row of the codeword.
    pub extrinsic: Vec<Extrinsic>,
    /// The rows of each bank: messages that count as zero until a leg has written them.
    pub banks: Vec<Range<usize>>,
    /// The rows that the programs use. Two masks follow them.
    pub message_rows: usize,
    pub information_rows: Vec<usize>,
}

#[derive(Clone, Default)]
pub(crate) struct CompiledLeg {
    pub steps: Range<usize>,
    /// Its operations that take a box-plus.
    pub box_plus: u32,
    /// The banks that it reads, and the one that it writes.
    pub reads: Vec<usize>,
    pub writes: Option<usize>,
    /// Whether a [`Carry`](qcpolar_kernels::Carry) can make it read zeros. Otherwise a bank that is
    /// still unwritten has to be cleared.
    pub heeds_carry: bool,
}

#[derive(Clone, Copy)]
pub(crate) enum Extrinsic {
    Zero,
    Infinite,
    /// In this row of memory.
    Stored(usize),
}

impl Plan {
    pub fn new(code: &Code, shape: Shape) -> Self {
        let (graph, routes) = (code.graph(), code.definition().routes.as_ref());
        let whole = Tree { stages: graph.stages, block_stages: graph.stages };
        let routes = routes.filter(|_| shape.schedule == Schedule::Routed);
        compile(graph, routes.map_or(whole, |routes| routes.tree(graph)), shape)
    }

    pub fn is_routed(&self) -> bool {
        self.shape.schedule == Schedule::Routed
    }

    pub fn codeword_rows(&self) -> usize {
        1 << self.tree.stages
    }

    pub fn carry_mask_row(&self) -> usize {
        self.message_rows
    }

    pub fn write_mask_row(&self) -> usize {
        self.message_rows + 1
    }

    /// The box-plus operations of some legs, each on a whole row.
    pub fn box_plus(&self, legs: impl Iterator<Item = Leg>) -> u32 {
        legs.map(|leg| self.legs[leg.index()].box_plus).sum()
    }

    /// The blocks that have something to decide. A whole iteration visits them in order.
    pub fn blocks_with_work(&self) -> Vec<u16> {
        let visit = |block| Leg { node: self.tree.blocks() + block, action: Action::Visit };
        let has_work = |&block: &usize| !self.legs[visit(block).index()].steps.is_empty();
        (0..self.tree.blocks()).filter(has_work).map(|block| block as u16).collect()
    }

    /// The legs of a whole iteration that follows another.
    pub fn iteration(&self) -> Vec<Leg> {
        let blocks = self.blocks_with_work();
        let before = blocks.last().into_iter().chain(&blocks);
        let moves = before.zip(&blocks).map(|(&from, &to)| (Some(from.into()), to.into()));
        moves.flat_map(|(from, to)| self.tree.legs_to(from, to)).collect()
    }

    /// How many operations of a whole iteration are of a kind that `counts`.
    pub fn operations_in_an_iteration(&self, counts: fn(qcpolar_kernels::Kind) -> bool) -> usize {
        let steps = |leg: Leg| self.legs[leg.index()].steps.clone();
        self.iteration().into_iter().map(|leg| self.program.count(steps(leg), counts)).sum()
    }

    pub fn value_bytes(&self) -> usize {
        match self.shape.precision {
            Precision::I8 => 1,
            Precision::F32 => 4,
        }
    }

    pub fn scratch_bytes(&self) -> usize {
        (self.message_rows + 2) * self.row.stride * self.value_bytes()
    }

    /// The memory of the plan itself.
    pub fn bytes(&self) -> usize {
        let tables = size_of_val(&self.legs[..])
            + size_of_val(&self.extrinsic[..])
            + size_of_val(&self.banks[..])
            + size_of_val(&self.information_rows[..]);
        self.program.bytes() + self.finish.bytes() + tables
    }
}

/// Each leg with its operations, one in a line. `m7` is row 7 of memory.
impl fmt::Display for Plan {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        writeln!(out, "channel: m0 to m{}", self.codeword_rows() - 1)?;
        let mut list = |title: String, program: &Program, steps: Range<usize>| {
            writeln!(out, "{title}:")?;
            program.operations(steps).try_for_each(|operation| writeln!(out, "  {operation}"))
        };
        let actions = [
            (Action::Enter, "enter"),
            (Action::Visit, "visit"),
            (Action::LeaveFirst, "leave, from the first half,"),
            (Action::LeaveSecond, "leave"),
        ];
        for node in 1..2 * self.tree.blocks() {
            let Range { start, end } = self.tree.positions(node);
            for (action, verb) in actions {
                let steps = self.legs[Leg { node, action }.index()].steps.clone();
                if !steps.is_empty() {
                    list(format!("{verb} positions {start} to {}", end - 1), &self.program, steps)?;
                }
            }
        }
        list("finish".into(), &self.finish, self.finish.whole().steps)
    }
}
