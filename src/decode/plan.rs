//! Lowers dataflow to kernel programs: drops what no decision needs, and gives each remaining
//! message a row of memory and a lane offset.

use super::{
    dataflow::{Message, Node, Row, Source},
    schedule::{self, Schedule, Trace},
};
use crate::code::Graph;
use qcpolar_kernels::{Backend, Kind, Operand, Program};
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
    /// Frames that share the rows: a power of two up to 64. Lane `q` of frame `s` is lane
    /// `q * slots + s`, which makes a batch one code with its lifting and shifts multiplied.
    pub slots: usize,
    /// Whether threads will split each step.
    pub shared: bool,
}

/// A code compiled for one shape. Memory holds the channel's rows, then those that live from one
/// iteration to the next, then temporary ones.
pub(crate) struct Plan {
    pub shape: Shape,
    pub lifting: usize,
    /// Values from one row of memory to the next.
    pub stride: usize,
    pub carried_rows: Range<usize>,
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
    Stored(Operand),
}

impl Plan {
    pub fn new(graph: &Graph, shape: Shape) -> Self {
        let Trace { flow, first_finish_step, extrinsic } = schedule::trace(graph, shape.schedule);
        let mut nodes = flow.nodes;
        let kept: Vec<Row> = extrinsic.iter().filter_map(|message| message.row()).collect();
        let live = live_values(&nodes, &kept);
        let operations = select_operations(&mut nodes, &live);
        let mut layout = Layout::new(graph, shape.slots, &nodes, &live);
        let carried_rows = graph.rows()..layout.memory_rows;
        layout.count_reads(
            operations.iter().flat_map(|operation| nodes[operation.node].inputs()).chain(&kept),
        );

        let (lanes, backend) = (graph.lifting * shape.slots, shape.backend);
        let (width, padding) = match shape.precision {
            Precision::I8 => (backend.width::<i8>(), backend.padding::<i8>(lanes)),
            Precision::F32 => (backend.width::<f32>(), backend.padding::<f32>(lanes)),
        };
        let stride = (lanes + padding).next_multiple_of(width.max(shape.slots));
        let mut iteration = Program::new(lanes, stride, DOUBT_MARGIN);
        let mut finish = Program::new(lanes, stride, 1);
        for step in operations.chunk_by(|a, b| a.step == b.step) {
            let program =
                if step[0].step < first_finish_step { &mut iteration } else { &mut finish };
            if shape.shared {
                program.begin_step();
            }
            for operation in step {
                layout.emit(operation, program);
                // Threads run a step's operations in any order, so they cannot reuse a row within it.
                if !shape.shared {
                    layout.reuse_dead_rows();
                }
            }
            layout.reuse_dead_rows();
        }

        let extrinsic = extrinsic.into_iter().map(|message| match message {
            Message::Zero => Extrinsic::Zero,
            Message::Infinite => Extrinsic::Infinite,
            Message::Variable(row) => Extrinsic::Stored(layout.operand(row, 0)),
        });
        Self {
            extrinsic: extrinsic.collect(),
            shape,
            lifting: graph.lifting,
            stride,
            carried_rows,
            memory_rows: layout.memory_rows,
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
        self.memory_rows * self.stride * self.value_bytes()
    }
}

/// Which values a decision or a `kept` row depends on, in this iteration or a later one.
fn live_values(nodes: &[Node], kept: &[Row]) -> Vec<bool> {
    let decisions =
        nodes.iter().filter(|node| matches!(node.source, Source::Computed(kind) if kind.decides()));
    let mut pending: Vec<Row> = decisions.flat_map(Node::inputs).chain(kept).copied().collect();
    let mut live = vec![false; 2 * nodes.len()];
    while let Some(row) = pending.pop() {
        if !std::mem::replace(&mut live[row.value as usize], true) {
            let first = row.value % 2 == 0;
            pending.extend(narrowed(nodes[row.node()], first, !first).inputs());
        }
    }
    live
}

/// The cheapest form of a node that still has the outputs that are needed.
fn narrowed(mut node: Node, first: bool, second: bool) -> Node {
    let [_, _, c, d] = node.inputs;
    let kind = match (node.source, first, second) {
        (Source::Computed(Kind::BoxAndAdd), true, false) => Kind::BoxThenAdd,
        (Source::Computed(Kind::BoxAndAdd), false, true) => Kind::Box,
        (Source::Computed(Kind::Merge), true, false) => Kind::BoxOfSum,
        (Source::Computed(Kind::Merge), false, true) => {
            node.inputs[..2].copy_from_slice(&[d, c]);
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

/// Narrows the nodes, and lists those to run, with each step grouped by kind.
fn select_operations(nodes: &mut [Node], live: &[bool]) -> Vec<Operation> {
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
    operations.sort_by_key(|operation| (operation.step, operation.kind));
    operations
}

/// Where the values live.
struct Layout<'a> {
    nodes: &'a [Node],
    live: &'a [bool],
    lifting: usize,
    slots: usize,
    memory_row: Vec<Option<u32>>,
    reads_left: Vec<u32>,
    /// Rows below this one are never reused.
    permanent_rows: usize,
    memory_rows: usize,
    dead: Vec<u32>,
    /// Taken newest first, because that row is the likeliest to be in the cache.
    free: Vec<u32>,
}

impl<'a> Layout<'a> {
    fn new(graph: &Graph, slots: usize, nodes: &'a [Node], live: &'a [bool]) -> Self {
        let mut permanent: Vec<u32> = (0..graph.rows() as u32).map(|row| 2 * row).collect();
        let carried = nodes.iter().zip(live.iter().step_by(2));
        let carried = carried.filter(|&(node, &live)| live && node.source == Source::Carried);
        permanent.extend(carried.map(|(node, _)| node.inputs[0].value));
        // In the order of writing, memory is swept forward, which suits the prefetcher.
        permanent.sort_unstable();
        permanent.dedup();
        let mut memory_row = vec![None; live.len()];
        for (row, &value) in (0..).zip(&permanent) {
            memory_row[value as usize] = Some(row);
        }
        Self {
            nodes,
            live,
            lifting: graph.lifting,
            slots,
            memory_row,
            reads_left: vec![0; live.len()],
            permanent_rows: permanent.len(),
            memory_rows: permanent.len(),
            dead: Vec::new(),
            free: Vec::new(),
        }
    }

    fn count_reads<'r>(&mut self, rows: impl Iterator<Item = &'r Row>) {
        rows.for_each(|row| self.reads_left[row.value as usize] += 1);
    }

    /// Where in its memory row lane 0 of `row` lies. An operation keeps the offset of its first
    /// input, so that this input and every store are aligned.
    fn offset(&self, row: Row) -> usize {
        let inherited =
            self.nodes[row.node()].inputs().first().map_or(0, |&input| self.offset(input));
        (inherited + row.rotation as usize) % self.lifting
    }

    /// `row` as an input of an operation whose outputs have lane 0 at `origin`.
    fn operand(&self, row: Row, origin: usize) -> Operand {
        let node = &self.nodes[row.node()];
        let stored = if node.source == Source::Carried { node.inputs[0] } else { row };
        let memory_row = self.memory_row[stored.value as usize];
        Operand {
            row: memory_row.expect("a value is placed before it is read") as usize,
            rotation: (self.offset(row) + self.lifting - origin) % self.lifting * self.slots,
        }
    }

    fn emit(&mut self, &Operation { kind, node: index, .. }: &Operation, program: &mut Program) {
        let node = self.nodes[index];
        let origin = if kind.decides() { 0 } else { self.offset(node.inputs[0]) };
        let inputs: Vec<_> = node.inputs().iter().map(|&row| self.operand(row, origin)).collect();
        let live = self.live;
        let values = (2 * index..2 * index + 2).filter(|&value| live[value]);
        let mut outputs: Vec<_> = values.map(|value| self.place(value)).collect();
        if kind.decides() {
            outputs.push(node.bit_row as usize);
        }
        program.push(kind, &outputs, &inputs);
        for (row, operand) in node.inputs().iter().zip(inputs) {
            self.reads_left[row.value as usize] -= 1;
            if self.reads_left[row.value as usize] == 0 && operand.row >= self.permanent_rows {
                self.dead.push(operand.row as u32);
            }
        }
    }

    fn place(&mut self, value: usize) -> usize {
        let row = self.memory_row[value].or_else(|| self.free.pop()).unwrap_or_else(|| {
            self.memory_rows += 1;
            self.memory_rows as u32 - 1
        });
        self.memory_row[value] = Some(row);
        row as usize
    }

    fn reuse_dead_rows(&mut self) {
        self.free.append(&mut self.dead);
    }
}
