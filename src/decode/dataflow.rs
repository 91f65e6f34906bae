//! Symbolic execution of belief propagation: row updates are recorded, and those with a constant
//! operand fold away.

use qcpolar_kernels::Kind;

/// A row of messages: twice the index of the node that gives it, plus which of its outputs it is.
pub(super) type Value = u32;

#[derive(Clone, Copy, Debug)]
pub(super) enum Message {
    /// Nothing is known.
    Zero,
    /// The bits are known to be 0.
    Infinite,
    Variable(Value),
}
use Message::{Infinite, Variable, Zero};

impl Message {
    pub fn value(self) -> Option<Value> {
        if let Variable(value) = self { Some(value) } else { None }
    }
}

/// A message, and a rotation that is left to whatever reads it.
pub(super) type Rotated = (Message, usize);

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
    /// One thread runs the groups in order, each step by step.
    pub group: u32,
    pub inputs: [Value; 4],
    pub rotation: u32,
    /// The row of bits that a decision writes.
    pub bit_row: u32,
}

impl Node {
    pub fn inputs(&self) -> &[Value] {
        match self.source {
            Source::Channel => &[],
            Source::Carried => &self.inputs[..1],
            Source::Computed(kind) => &self.inputs[..kind.inputs()],
        }
    }
}

/// In the formulas here, `[x]` is `x` rotated `by` some lanes, as in [`Kind`].
#[derive(Default)]
pub(super) struct Dataflow {
    pub nodes: Vec<Node>,
    pub step: u32,
    pub group: u32,
    /// For each node, the last step that reads it.
    last_read: Vec<u32>,
}

impl Dataflow {
    pub fn next_step(&mut self) {
        self.step += 1;
    }

    fn node(&mut self, value: Value) -> &mut Node {
        &mut self.nodes[value as usize / 2]
    }

    /// Adds a node, and returns its outputs.
    fn push(&mut self, source: Source, values: &[Value], by: usize) -> (Message, Message) {
        let mut inputs = [0; 4];
        inputs[..values.len()].copy_from_slice(values);
        for &value in values {
            self.last_read[value as usize / 2] = self.step;
        }
        let (value, step, group) = (2 * self.nodes.len() as Value, self.step, self.group);
        self.nodes.push(Node { source, step, group, inputs, rotation: by as u32, bit_row: 0 });
        self.last_read.push(0);
        (Variable(value), Variable(value + 1))
    }

    fn compute(&mut self, kind: Kind, values: &[Value], by: usize) -> Message {
        self.push(Source::Computed(kind), values, by).0
    }

    pub fn channel(&mut self) -> Message {
        self.push(Source::Channel, &[], 0).0
    }

    /// A message of the previous iteration; [`Self::carry`] later says which.
    pub fn carried(&mut self) -> Message {
        self.push(Source::Carried, &[], 0).0
    }

    /// Makes `latest` the next iteration's `carried`. They share memory, unless `latest` is
    /// written before `carried` is last read.
    pub fn carry(&mut self, carried: Message, mut latest: Message) {
        let (Variable(carried), Variable(value)) = (carried, latest) else { return };
        if self.node(value).step <= self.last_read[carried as usize / 2] {
            latest = self.compute(Kind::Copy, &[value], 0);
        }
        if let Variable(value) = latest {
            self.node(carried).inputs[0] = value;
        }
    }

    /// `a + [b]`
    pub fn add(&mut self, a: Message, (b, by): Rotated) -> Message {
        match (a, b) {
            (Infinite, _) | (_, Infinite) => Infinite,
            (other, Zero) => other,
            (Zero, _) if by == 0 => b,
            (Zero, Variable(b)) => self.compute(Kind::Copy, &[b], by),
            (Variable(a), Variable(b)) => self.compute(Kind::Add, &[a, b], by),
        }
    }

    /// `f(a, [b + c])`
    pub fn box_of_sum(&mut self, a: Message, b: Message, c: Message, by: usize) -> Message {
        match (a, b, c) {
            (Zero, ..) | (_, Zero, Zero) => Zero,
            (_, Infinite, _) | (_, _, Infinite) => a,
            (Infinite, only, Zero) | (Infinite, Zero, only) => self.add(Zero, (only, by)),
            (Infinite, Variable(b), Variable(c)) => self.compute(Kind::Sum, &[b, c], by),
            (Variable(a), Variable(only), Zero) | (Variable(a), Zero, Variable(only)) => {
                self.compute(Kind::Box, &[a, only], by)
            }
            (Variable(a), Variable(b), Variable(c)) => {
                let is_carried = self.node(c).source == Source::Carried;
                let kind = if is_carried { Kind::BoxOfCarried } else { Kind::BoxOfSum };
                self.compute(kind, &[a, b, c], by)
            }
        }
    }

    /// `[f(a, b)]`
    pub fn parity(&mut self, a: Message, b: Message, by: usize) -> Rotated {
        match (a, b) {
            (Zero, _) | (_, Zero) => (Zero, 0),
            (Infinite, other) | (other, Infinite) => (other, by),
            (Variable(a), Variable(b)) => (self.compute(Kind::Parity, &[a, b], by), 0),
        }
    }

    /// `[f(a, b)] + c` and `[f(a, b)]`
    pub fn parity_and_add(&mut self, [a, b, c]: [Message; 3], by: usize) -> (Message, Rotated) {
        if let (Variable(a), Variable(b), Variable(c)) = (a, b, c) {
            let (sum, parity) = self.push(Source::Computed(Kind::ParityAndAdd), &[a, b, c], by);
            return (sum, (parity, 0));
        }
        let parity = self.parity(a, b, by);
        (self.add(c, parity), parity)
    }

    /// `f(a, [b + c])` and `c + d`
    pub fn merge(&mut self, [a, b, c]: [Message; 3], by: usize, d: Rotated) -> (Message, Message) {
        if let (Variable(a), Variable(b), Variable(c), (Variable(d), 0)) = (a, b, c, d) {
            return self.push(Source::Computed(Kind::Merge), &[a, b, c, d], by);
        }
        (self.box_of_sum(a, b, c, by), self.add(c, d))
    }

    /// Writes the signs of `message` to a row of bits. A sum is decided from its terms, so that
    /// it need not be stored.
    pub fn decide(&mut self, message: Message, bit_row: usize) {
        let Variable(value) = message else { return };
        let Node { source, inputs: [a, b, c, _], rotation, .. } = *self.node(value);
        match (source, value % 2) {
            (Source::Computed(Kind::Add), 0) => {
                self.compute(Kind::DecideSum, &[a, b], rotation as usize)
            }
            (Source::Computed(Kind::ParityAndAdd), 0) => {
                self.compute(Kind::DecideSum, &[c, value + 1], 0)
            }
            _ => self.compute(Kind::Decide, &[value], 0),
        };
        if let Some(node) = self.nodes.last_mut() {
            node.bit_row = bit_row as u32;
        }
    }
}
