//! Lowers dataflow to kernel programs: drops what no decision needs, and gives each remaining
//! message a row of memory.

use super::{
    dataflow::{Message, Node, Source, Value},
    layout::Layout,
    schedule::{self, Schedule, Trace},
};
use crate::code::Graph;
use qcpolar_kernels::{BLOCK_LANES, Backend, Kind, Program, Row};
use std::ops::Range;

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

/// A decision whose LLR is within this many steps of zero counts as doubtful.
const DOUBT_MARGIN: u8 = 4;

/// How a plan lays out and runs its rows.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub schedule: Schedule,
    pub precision: Precision,
    pub backend: Backend,
    /// Frames that share the rows: a power of two up to 64.
    pub slots: usize,
    /// Whether threads will split each step.
    pub shared: bool,
}

impl Shape {
    fn in_blocks(self, lifting: usize) -> bool {
        lifting == BLOCK_LANES && self.precision == Precision::I8 && self.backend.has_blocks::<i8>()
    }

    pub fn row(self, lifting: usize) -> Row {
        let (lanes, in_blocks) = (lifting * self.slots, self.in_blocks(lifting));
        let row = match self.precision {
            Precision::I8 => self.backend.row::<i8>(lanes, in_blocks),
            Precision::F32 => self.backend.row::<f32>(lanes, in_blocks),
        };
        Row { stride: row.stride.next_multiple_of(self.slots), ..row }
    }

    /// How far apart in a row the lanes of one frame lie.
    pub fn spacing(self, lifting: usize) -> usize {
        if self.in_blocks(lifting) { 1 } else { self.slots }
    }
}

/// A code compiled for one shape. Memory holds the channel's rows, then those that live from one
/// iteration to the next, then temporary ones.
pub(crate) struct Plan {
    pub shape: Shape,
    pub lifting: usize,
    pub row: Row,
    pub carried_rows: Range<usize>,
    /// Room for a [`Carry`](qcpolar_kernels::Carry) mask, if all that reads the carried rows heeds
    /// one. Otherwise a new frame has to clear them.
    pub mask_row: Option<usize>,
    pub memory_rows: usize,
    pub information_rows: Vec<usize>,
    /// Runs one iteration, and decides the information rows.
    pub iteration: Program,
    /// Follows an iteration without disturbing the next, and decides the codeword.
    pub finish: Program,
    /// What `finish` leaves for each row of the codeword.
    pub extrinsic: Vec<Extrinsic>,
}

#[derive(Clone, Copy)]
pub(crate) enum Extrinsic {
    Zero,
    Infinite,
    /// In this row of memory.
    Stored(usize),
}

impl Plan {
    pub fn new(graph: &Graph, shape: Shape) -> Self {
        let Trace { flow, first_finish_step, extrinsic } = schedule::trace(graph, shape.schedule);
        let mut nodes = flow.nodes;
        let kept: Vec<Value> = extrinsic.iter().filter_map(|message| message.value()).collect();
        let live = live_values(&nodes, &kept);
        let operations = select_operations(&mut nodes, &live, shape.shared);
        let order: Vec<usize> = operations.iter().map(|operation| operation.node).collect();
        let mut layout = Layout::new(graph.rows(), &nodes, &live, &order, &kept, shape.shared);
        let carried_rows = graph.rows()..layout.memory_rows;

        let row = shape.row(graph.lifting);
        let (mut iteration, mut finish) = (Program::new(row, DOUBT_MARGIN), Program::new(row, 1));
        // Threads run a step's operations in any order, so they cannot reuse a row within it.
        for together in operations.chunk_by(|a, b| shape.shared && a.step == b.step) {
            let program =
                if together[0].step < first_finish_step { &mut iteration } else { &mut finish };
            if shape.shared {
                program.begin_step();
            }
            for &Operation { kind, node: index, .. } in together {
                let Node { rotation, bit_row, .. } = nodes[index];
                let (mut outputs, inputs) = layout.run(index);
                outputs.extend(kind.decides().then_some(bit_row as usize));
                program.push(
                    kind,
                    &outputs,
                    &inputs,
                    rotation as usize * shape.spacing(graph.lifting),
                );
            }
            layout.reuse_dead_rows();
        }
        let extrinsic = extrinsic.into_iter().map(|message| match message {
            Message::Zero => Extrinsic::Zero,
            Message::Infinite => Extrinsic::Infinite,
            Message::Variable(value) => Extrinsic::Stored(layout.row(value)),
        });
        let is_carried = |&value: &Value| nodes[value as usize / 2].source == Source::Carried;
        let heeds_carry = operations.iter().all(|&Operation { kind, node, .. }| {
            let always_read = kind.inputs() - usize::from(kind == Kind::BoxOfCarried);
            !nodes[node].inputs[..always_read].iter().any(is_carried)
        });
        Self {
            extrinsic: extrinsic.collect(),
            shape,
            lifting: graph.lifting,
            row,
            carried_rows,
            mask_row: heeds_carry.then_some(layout.memory_rows),
            memory_rows: layout.memory_rows + usize::from(heeds_carry),
            information_rows: graph.information_rows().collect(),
            iteration,
            finish,
        }
    }

    pub fn codeword_rows(&self) -> usize {
        self.carried_rows.start
    }

    pub fn value_bytes(&self) -> usize {
        match self.shape.precision {
            Precision::I8 => 1,
            Precision::F32 => 4,
        }
    }

    pub fn scratch_bytes(&self) -> usize {
        self.memory_rows * self.row.stride * self.value_bytes()
    }
}

/// Which values a decision or a `kept` one depends on, in this iteration or a later one.
fn live_values(nodes: &[Node], kept: &[Value]) -> Vec<bool> {
    let decisions =
        nodes.iter().filter(|node| matches!(node.source, Source::Computed(kind) if kind.decides()));
    let mut pending: Vec<Value> = decisions.flat_map(Node::inputs).chain(kept).copied().collect();
    let mut live = vec![false; 2 * nodes.len()];
    while let Some(value) = pending.pop() {
        if !std::mem::replace(&mut live[value as usize], true) {
            let first = value % 2 == 0;
            pending.extend(narrowed(nodes[value as usize / 2], first, !first).inputs());
        }
    }
    live
}

/// The cheapest form of a node that still has the outputs that are needed.
fn narrowed(mut node: Node, first: bool, second: bool) -> Node {
    let kind = match (node.source, first, second) {
        (Source::Computed(Kind::ParityAndAdd), true, false) => Kind::ParityThenAdd,
        (Source::Computed(Kind::ParityAndAdd), false, true) => Kind::Parity,
        (Source::Computed(Kind::Merge), true, false) => Kind::BoxOfSum,
        (Source::Computed(Kind::Merge), false, true) => {
            node.inputs.rotate_left(2);
            node.rotation = 0;
            Kind::Add
        }
        _ => return node,
    };
    Node { source: Source::Computed(kind), ..node }
}

struct Operation {
    step: u32,
    kind: Kind,
    node: usize,
}

/// Narrows the nodes, and lists those to run, with each step grouped by kind. Threads that share
/// the work need whole steps.
fn select_operations(nodes: &mut [Node], live: &[bool], shared: bool) -> Vec<Operation> {
    let mut operations = Vec::new();
    for (index, node) in nodes.iter_mut().enumerate() {
        let (first, second) = (live[2 * index], live[2 * index + 1]);
        *node = narrowed(*node, first, second);
        if let Source::Computed(kind) = node.source
            && (first || second || kind.decides())
        {
            operations.push(Operation { step: node.step, kind, node: index });
        }
    }
    operations.sort_by_key(|&Operation { step, kind, node }| {
        (if shared { 0 } else { nodes[node].group }, step, kind)
    });
    operations
}
