//! A code, prepared for the engine: its tree, and where its rows and decisions lie.

use super::Schedule;
use crate::{
    code::{BlockTree, Code, Graph, Role},
    named::named,
};
use qcpolar_kernels::{self as kernels, Backend, DecidedRow, Decisions, Order, Protograph};
use std::sync::Arc;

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

/// How a plan runs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    /// Routed only for a code that has routes.
    pub schedule: Schedule,
    pub precision: Precision,
    pub backend: Backend,
}

/// It is immutable, and shared by all decoders of one code and shape.
pub(crate) struct Plan {
    pub shape: Shape,
    pub lifting: usize,
    /// Unless the schedule is routed, the whole code is one block, and a visit is an iteration.
    pub blocks: BlockTree,
    pub tree: Arc<kernels::Tree>,
    /// For each row of the code, its first lane among the channel's LLRs, which lie by position.
    pub row_starts: Vec<u32>,
    /// For each information row in turn, where a visit leaves its decisions, or the finish if the
    /// code is systematic.
    pub(super) message_rows: Vec<Option<DecidedRow>>,
    /// For each row, where those of the codeword are left. Only a bare code has a use for them.
    pub(super) codeword_rows: Vec<Option<DecidedRow>>,
    /// For each row, whether it is zero in every codeword.
    pub(super) always_zero: Vec<bool>,
}

impl Plan {
    /// For one frame at a time.
    pub fn new(code: &Code, shape: Shape) -> Self {
        let (graph, order) = (protograph(code.graph()), order(code, shape));
        Self::of_tree(
            code,
            shape,
            match shape.precision {
                Precision::I8 => kernels::Tree::new::<i8>(&graph, order, shape.backend),
                Precision::F32 => kernels::Tree::new::<f32>(&graph, order, shape.backend),
            },
        )
    }

    /// For several frames in each vector, if the code's rows are short enough for that.
    pub fn with_slots(code: &Code, shape: Shape) -> Option<Self> {
        let tree =
            kernels::Tree::with_slots(&protograph(code.graph()), order(code, shape), shape.backend);
        Some(Self::of_tree(code, shape, tree.filter(|_| shape.precision == Precision::I8)?))
    }

    fn of_tree(code: &Code, shape: Shape, (tree, decisions): (kernels::Tree, Decisions)) -> Self {
        let (graph, row_lanes) = (code.graph(), tree.row_lanes());
        let block_stages =
            if let Order::Blocks(level) = order(code, shape) { level } else { graph.stages };
        // The map between rows and positions is its own inverse.
        let positions = || (0..graph.rows()).map(|row| graph.row_at(row));
        let Decisions { message, codeword } = &decisions;
        let message = if code.definition().systematic { codeword } else { message };
        Self {
            shape,
            lifting: graph.lifting,
            blocks: BlockTree { stages: graph.stages, block_stages },
            row_starts: positions().map(|position| (position * row_lanes) as u32).collect(),
            message_rows: graph.information_rows().map(|row| message[graph.row_at(row)]).collect(),
            codeword_rows: positions().filter(|_| !code.has_crc()).map(|it| codeword[it]).collect(),
            always_zero: positions().map(|position| codeword[position].is_none()).collect(),
            tree: Arc::new(tree),
        }
    }

    pub fn is_routed(&self) -> bool {
        self.shape.schedule == Schedule::Routed
    }

    /// N.
    pub fn codeword_bits(&self) -> usize {
        self.row_starts.len() * self.lifting
    }

    /// The blocks that have something to decide. A whole iteration visits them in order.
    pub fn blocks_with_work(&self) -> Vec<u16> {
        let blocks = (0..self.blocks.blocks()).filter(|&block| self.tree.has_work(block));
        blocks.map(|block| block as u16).collect()
    }

    /// The box-plus operations on whole rows of an iteration that follows another.
    pub fn box_plus_in_an_iteration(&self) -> usize {
        let blocks = self.blocks_with_work();
        let moves = blocks.last().into_iter().chain(&blocks).zip(&blocks);
        moves
            .map(|(&from, &to)| self.tree.box_plus_between(Some(from.into()), to.into()) as usize)
            .sum()
    }

    pub fn scratch_bytes(&self) -> usize {
        self.tree.memory_bytes()
    }

    /// The memory of the plan itself.
    pub fn bytes(&self) -> usize {
        let decided = size_of_val(&self.message_rows[..]) + size_of_val(&self.codeword_rows[..]);
        self.tree.bytes() + size_of_val(&self.row_starts[..]) + self.always_zero.len() + decided
    }
}

fn order(code: &Code, shape: Shape) -> Order {
    match (shape.schedule, &code.definition().routes) {
        (Schedule::RoundRobin, _) => Order::Sweeps,
        (Schedule::Routed, Some(routes)) => Order::Blocks(routes.tree(code.graph()).block_stages),
        _ => Order::Blocks(code.stages()),
    }
}

/// The graph in the order of positions, with only the units that add redundancy. Those that relabel
/// the message are undone on the decided bits, by an `Unlabeler`.
fn protograph(graph: &Graph) -> Protograph {
    let mut shifts = vec![vec![None; graph.rows()]; graph.stages];
    for (unit, _) in graph.analyze().units.into_iter().filter(|&(_, role)| role == Role::Couples) {
        shifts[unit.stage - 1][graph.row_at(unit.top)] = Some(unit.shift as u32);
    }
    let frozen = (0..graph.rows()).map(|position| graph.frozen[graph.row_at(position)]).collect();
    Protograph { lifting: graph.lifting, frozen, shifts }
}
