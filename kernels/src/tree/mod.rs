//! A code as a tree of halves, with a place in memory for each node's messages.
//!
//! Rows are in the order of successive cancellation, so the rows of a node lie together, and a unit
//! joins a row of its first half with the same row of its second.

mod build;
mod cost;
mod protograph;
mod steps;
mod text;
mod turns;
mod walk;

pub use protograph::Protograph;
pub use walk::{Team, Walk};

use crate::{
    Backend,
    loops::{Loops, Step},
};
use alloc::vec::Vec;
use core::ops::Range;
use steps::Knowledge;

/// The order of the updates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// A visit is one depth-first pass through a *block*, which is a node of this level.
    Blocks(usize),
    /// The only block is the whole code, and a visit sweeps all `R` up and then all `L` down.
    Sweeps,
}

/// What a unit does, given the rows that are always zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Coupling {
    /// Nothing: it is pruned, or its second row is always zero.
    None,
    /// It repeats its second row, because the first is always zero.
    Repeats,
    Adds,
}

/// Neighbouring units of a node that do the same. A designed code has one run in each node.
#[derive(Clone, Copy)]
struct Run {
    coupling: Coupling,
    first: u32,
    units: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    /// It has nothing to decide or to learn.
    Frozen,
    /// All its rows are information, and no unit joins them.
    Plain,
    /// It is visited in registers. It has a bit for each frozen row.
    Leaf(u8),
    /// It is visited through its halves.
    Branch,
}

/// The places of its messages are in bytes from the start of memory.
#[derive(Clone)]
struct Node {
    kind: Kind,
    /// It has `2^level` rows, from position `start` on.
    level: u8,
    start: u32,
    parent: u32,
    halves: [u32; 2],
    runs: Range<u32>,
    /// All its `L` as the parent writes it, and for a branch the second half once that is rotated.
    left: [u32; 2],
    /// Its soft `R` and its hard one. Inside a block they differ, so a hard visit can be undone.
    right: [u32; 2],
    /// A branch keeps its parity here, and a leaf the `R` inside it.
    kept: u32,
    /// Where its turns start in the table, and those that rotate back.
    turns: [u32; 2],
    /// Where its decisions start.
    bits: u32,
}

/// Each pair is for a soft and for a hard visit.
#[derive(Clone)]
struct Block {
    /// The root stands for a block that is all frozen, and so has no steps.
    node: u32,
    steps: [Range<usize>; 2],
    /// What its halves know after the visit, or what it knows itself if it is no branch.
    leaves_known: [[Knowledge; 2]; 2],
    box_plus: [u32; 2],
}

/// Where the decisions of one row are.
#[derive(Clone, Copy, Debug, Default)]
pub struct DecidedRow {
    /// Counted from the highest bit of the first byte.
    pub first_bit: u32,
    /// The row's lane 0 is this many bits further on, and the others follow round the row.
    pub rotation: u32,
}

/// Where the decisions lie among a walk's bits, by position.
pub struct Decisions {
    /// Those of a visit. A frozen row has none.
    pub message: Vec<Option<DecidedRow>>,
    /// Those of [`Walk::finish`]. A row that is always zero has none.
    pub codeword: Vec<Option<DecidedRow>>,
}

/// It is immutable, and any number of [`Walk`]s can share it.
pub struct Tree {
    backend: Backend,
    loops: Loops,
    order: Order,
    /// The lanes of one frame's row, and those from one row to the next.
    lifting: usize,
    row_lanes: usize,
    /// Each node comes before its halves, so the root is first.
    nodes: Vec<Node>,
    /// By node, what it knows before any visit.
    prior: Vec<Knowledge>,
    runs: Vec<Run>,
    turns: Vec<u8>,
    blocks: Vec<Block>,
    /// Those of the blocks, of the sweep of `R` if there is one, and of deciding the codeword.
    steps: Vec<Step>,
    sweep_up: Range<usize>,
    codeword: Range<usize>,
    /// No move between two blocks has more steps.
    longest_move: usize,
    /// The bytes of memory with the `R` of the blocks and above, or for sweeps of all nodes.
    outer_rights: Vec<Range<usize>>,
    /// The place of the `R` of a node that knows nothing.
    zeros: u32,
    memory_bytes: usize,
    bit_bytes: usize,
    updates: usize,
}

impl Tree {
    /// The memory that a walk needs. It starts with the channel's LLRs, by position.
    pub fn memory_bytes(&self) -> usize {
        self.memory_bytes
    }

    /// The lanes from one row to the next. They hold each slot's row in turn, or one row and its
    /// padding, which stays zero in the channel's rows.
    pub fn row_lanes(&self) -> usize {
        self.row_lanes
    }

    /// How many frames share each row, one after another.
    pub fn slots(&self) -> usize {
        self.row_lanes / self.lifting
    }

    /// The memory of the tree itself.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.nodes[..])
            + size_of_val(&self.prior[..])
            + size_of_val(&self.runs[..])
            + size_of_val(&self.turns[..])
            + size_of_val(&self.blocks[..])
            + size_of_val(&self.steps[..])
            + size_of_val(&self.outer_rights[..])
    }

    /// The bytes of memory in which [`Walk::finish`] leaves the `R` of the codeword, by position.
    pub fn extrinsic(&self) -> Range<usize> {
        let root = &self.nodes[0];
        root.right[0] as usize..root.right[0] as usize + self.row_bytes(1 << root.level)
    }

    /// The last bytes of memory, which are as many as the channel's and of no use to a walk.
    pub fn staging(&self) -> Range<usize> {
        self.memory_bytes - self.extrinsic().len().next_multiple_of(64)..self.memory_bytes
    }

    /// Whether a block has anything to decide.
    pub fn has_work(&self, block: usize) -> bool {
        !self.blocks[block].steps[0].is_empty()
    }

    fn has_hard_visits(&self) -> bool {
        self.slots() == 1 && self.blocks.len() > 1
    }

    fn half(&self, node: &Node, side: usize) -> &Node {
        &self.nodes[node.halves[side] as usize]
    }

    fn runs_of(&self, node: &Node) -> &[Run] {
        &self.runs[node.runs.start as usize..node.runs.end as usize]
    }

    fn row_bytes(&self, rows: usize) -> usize {
        rows * self.row_lanes * self.loops.lane_bytes
    }
}

impl Node {
    fn contains(&self, other: &Node) -> bool {
        other.start.wrapping_sub(self.start) >> self.level == 0
    }

    /// Which half of its parent it is.
    fn side(&self) -> usize {
        (self.start >> self.level & 1) as usize
    }

    /// Which of its halves holds `other`.
    fn side_of(&self, other: &Node) -> usize {
        (other.start >> (self.level - 1) & 1) as usize
    }
}
