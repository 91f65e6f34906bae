//! Symbolic execution of belief propagation: row updates are recorded, and those with a constant
//! operand fold away.

use qcpolar_kernels::Kind;

/// A row of messages: lane `q` is lane `(q + rotation) % Q` of an output of a node.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Row {
    /// Twice the node's index, plus the output.
    pub value: u32,
    pub rotation: u32,
}

impl Row {
    pub fn node(self) -> usize {
        self.value as usize / 2
    }

    pub fn rotated(self, by: usize, lifting: usize) -> Row {
        Row { rotation: ((self.rotation as usize + by) % lifting) as u32, ..self }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Message {
    /// Nothing is known.
    Zero,
    /// The bits are known to be 0.
    Infinite,
    Variable(Row),
}
use Message::{Infinite, Variable, Zero};

impl Message {
    pub fn row(self) -> Option<Row> {
        if let Variable(row) = self { Some(row) } else { None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Source {
    /// The channel's LLRs. Node `r` is row `r`.
    Channel,
    /// What its input was at the end of the previous iteration, and at first zero.
    Carried,
    Computed(Kind),
}

#[derive(Clone, Copy)]
pub(super) struct Node {
    pub source: Source,
    /// Nodes of one step do not depend on one another.
    pub step: u32,
    pub inputs: [Row; 4],
    /// The row of bits that a decision writes.
    pub bit_row: u32,
}

impl Node {
    pub fn inputs(&self) -> &[Row] {
        match self.source {
            Source::Channel => &[],
            Source::Carried => &self.inputs[..1],
            Source::Computed(kind) => &self.inputs[..kind.inputs()],
        }
    }
}

pub(super) struct Dataflow {
    pub nodes: Vec<Node>,
    pub step: u32,
    lifting: usize,
    /// For each node, the last step that reads it.
    last_read: Vec<u32>,
}

impl Dataflow {
    pub fn new(lifting: usize) -> Self {
        Self { nodes: Vec::new(), step: 0, lifting, last_read: Vec::new() }
    }

    pub fn next_step(&mut self) {
        self.step += 1;
    }

    /// Adds a node, and returns its outputs.
    fn push(&mut self, source: Source, rows: &[Row]) -> (Message, Message) {
        let mut inputs = [Row::default(); 4];
        inputs[..rows.len()].copy_from_slice(rows);
        for row in rows {
            self.last_read[row.node()] = self.step;
        }
        let value = 2 * self.nodes.len() as u32;
        self.nodes.push(Node { source, step: self.step, inputs, bit_row: 0 });
        self.last_read.push(0);
        (Variable(Row { value, rotation: 0 }), Variable(Row { value: value + 1, rotation: 0 }))
    }

    fn compute(&mut self, kind: Kind, rows: &[Row]) -> (Message, Message) {
        self.push(Source::Computed(kind), rows)
    }

    pub fn channel(&mut self) -> Message {
        self.push(Source::Channel, &[]).0
    }

    /// A message of the previous iteration; [`Self::carry`] later says which.
    pub fn carried(&mut self) -> Message {
        self.push(Source::Carried, &[]).0
    }

    /// Makes `latest` the next iteration's `carried`. They share memory, unless `latest` is
    /// written before `carried` is last read.
    pub fn carry(&mut self, carried: Message, mut latest: Message) {
        let (Variable(carried), Variable(row)) = (carried, latest) else { return };
        if self.nodes[row.node()].step <= self.last_read[carried.node()] {
            latest = self.compute(Kind::Copy, &[row]).0;
        }
        if let Variable(row) = latest {
            self.nodes[carried.node()].inputs[0] = row;
        }
    }

    pub fn rotated(&self, message: Message, by: usize) -> Message {
        match message {
            Variable(row) => Variable(row.rotated(by, self.lifting)),
            constant => constant,
        }
    }

    pub fn add(&mut self, a: Message, b: Message) -> Message {
        match (a, b) {
            (Infinite, _) | (_, Infinite) => Infinite,
            (Zero, other) | (other, Zero) => other,
            (Variable(a), Variable(b)) => self.compute(Kind::Add, &[a, b]).0,
        }
    }

    fn box_plus(&mut self, a: Message, b: Message) -> Message {
        match (a, b) {
            (Zero, _) | (_, Zero) => Zero,
            (Infinite, other) | (other, Infinite) => other,
            (Variable(a), Variable(b)) => self.compute(Kind::Box, &[a, b]).0,
        }
    }

    /// `f(a, b + c)`
    pub fn box_of_sum(&mut self, a: Message, b: Message, c: Message) -> Message {
        if let (Variable(a), Variable(b), Variable(c)) = (a, b, c) {
            return self.compute(Kind::BoxOfSum, &[a, b, c]).0;
        }
        let sum = self.add(b, c);
        self.box_plus(a, sum)
    }

    /// `f(a, b) + c` and `f(a, b)`
    pub fn box_and_add(&mut self, a: Message, b: Message, c: Message) -> (Message, Message) {
        if let (Variable(a), Variable(b), Variable(c)) = (a, b, c) {
            return self.compute(Kind::BoxAndAdd, &[a, b, c]);
        }
        let parity = self.box_plus(a, b);
        (self.add(parity, c), parity)
    }

    /// `f(a, b + c)` and `d + c`
    pub fn merge(&mut self, a: Message, b: Message, c: Message, d: Message) -> (Message, Message) {
        if let (Variable(a), Variable(b), Variable(c), Variable(d)) = (a, b, c, d) {
            return self.compute(Kind::Merge, &[a, b, c, d]);
        }
        (self.box_of_sum(a, b, c), self.add(d, c))
    }

    /// Writes the signs of `message` to a row of bits. A sum is decided from its terms, so that
    /// it need not be stored.
    pub fn decide(&mut self, message: Message, bit_row: usize) {
        let Variable(row) = message else { return };
        let Node { source, inputs: [a, b, c, _], .. } = self.nodes[row.node()];
        let terms = match (source, row.value % 2) {
            (Source::Computed(Kind::Add), 0) => Some([a, b]),
            (Source::Computed(Kind::BoxAndAdd), 0) => {
                Some([Row { value: row.value + 1, rotation: 0 }, c])
            }
            _ => None,
        };
        let lifting = self.lifting;
        match terms.map(|terms| terms.map(|term| term.rotated(row.rotation as usize, lifting))) {
            Some(terms) => self.compute(Kind::DecideSum, &terms),
            None => self.compute(Kind::Decide, &[row]),
        };
        if let Some(node) = self.nodes.last_mut() {
            node.bit_row = bit_row as u32;
        }
    }
}
