//! Symbolic execution of belief propagation: row updates are recorded, and those with a constant
//! operand fold away.

use qcpolar_kernels::Kind;
use std::ops::{Index, IndexMut};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct FormulaId(u32);

impl FormulaId {
    pub fn outputs(self) -> [Value; 2] {
        [false, true].map(|is_second| Value { formula: self, is_second })
    }
}

/// A row of messages: one output of a formula.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Value {
    pub formula: FormulaId,
    pub is_second: bool,
}

/// A table with an entry for each value.
pub(super) struct PerValue<T>(Vec<[T; 2]>);

impl<T: Copy> PerValue<T> {
    pub fn new(flow: &Dataflow, entry: T) -> Self {
        Self(vec![[entry; 2]; flow.formulas.len()])
    }

    /// Makes room for the formulas that were added since.
    pub fn grow(&mut self, flow: &Dataflow, entry: T) {
        self.0.resize(flow.formulas.len(), [entry; 2]);
    }
}

impl<T> Index<Value> for PerValue<T> {
    type Output = T;

    fn index(&self, value: Value) -> &T {
        &self.0[value.formula.0 as usize][usize::from(value.is_second)]
    }
}

impl<T> IndexMut<Value> for PerValue<T> {
    fn index_mut(&mut self, value: Value) -> &mut T {
        &mut self.0[value.formula.0 as usize][usize::from(value.is_second)]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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

/// Where a cell keeps its row from one leg to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Home {
    /// In a row of its own. The cells of a bank are written together, and count as zero until then.
    Bank(u32),
    /// In this place of the path. Such a cell matters only while the decoder is inside its node, so
    /// all nodes of a level take turns in the same rows.
    Path(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Source {
    /// The channel's LLRs. The first formulas are its rows, in order.
    Channel,
    /// What an earlier leg wrote.
    Cell(Home),
    Computed(Kind),
}

#[derive(Clone, Copy)]
pub(super) struct Formula {
    pub source: Source,
    /// The index of the leg that runs it.
    pub leg: u32,
    /// One thread runs the groups in order, each step by step.
    pub group: u32,
    /// The formulas of one step do not depend on one another.
    pub step: u32,
    /// The row of the code that it belongs to, which decides the thread that runs it.
    pub code_row: u32,
    pub inputs: [Value; 4],
    pub rotation: u32,
    /// The row of bits that a decision writes.
    pub bit_row: u32,
}

impl Formula {
    pub fn kind(&self) -> Option<Kind> {
        if let Source::Computed(kind) = self.source { Some(kind) } else { None }
    }

    pub fn inputs(&self) -> &[Value] {
        &self.inputs[..self.kind().map_or(0, Kind::inputs)]
    }
}

/// A leg leaves `latest` in `cell`. If that takes a copy, it runs in this group and step.
#[derive(Clone, Copy)]
pub(super) struct Write {
    pub cell: Value,
    pub latest: Value,
    pub leg: u32,
    pub group: u32,
    pub step: u32,
}

/// In the formulas here, `[x]` is `x` rotated `by` some lanes, as in [`Kind`].
#[derive(Default)]
pub(super) struct Dataflow {
    formulas: Vec<Formula>,
    pub writes: Vec<Write>,
    /// Where the next formula runs.
    pub leg: u32,
    pub group: u32,
    pub step: u32,
    pub code_row: u32,
}

impl Index<FormulaId> for Dataflow {
    type Output = Formula;

    fn index(&self, id: FormulaId) -> &Formula {
        &self.formulas[id.0 as usize]
    }
}

impl IndexMut<FormulaId> for Dataflow {
    fn index_mut(&mut self, id: FormulaId) -> &mut Formula {
        &mut self.formulas[id.0 as usize]
    }
}

impl Dataflow {
    pub fn ids(&self) -> impl Iterator<Item = FormulaId> + use<> {
        (0..self.formulas.len() as u32).map(FormulaId)
    }

    pub fn next_step(&mut self) {
        self.step += 1;
    }

    fn push(&mut self, source: Source, values: &[Value], by: usize) -> FormulaId {
        let mut inputs = [Value::default(); 4];
        inputs[..values.len()].copy_from_slice(values);
        let Self { leg, group, step, code_row, .. } = *self;
        let (rotation, bit_row) = (by as u32, 0);
        self.formulas.push(Formula {
            source,
            leg,
            group,
            step,
            code_row,
            inputs,
            rotation,
            bit_row,
        });
        FormulaId(self.formulas.len() as u32 - 1)
    }

    fn compute(&mut self, kind: Kind, values: &[Value], by: usize) -> Message {
        self.compute_both(kind, values, by).0
    }

    fn compute_both(&mut self, kind: Kind, values: &[Value], by: usize) -> (Message, Message) {
        self.push(Source::Computed(kind), values, by).outputs().map(Variable).into()
    }

    pub fn channel(&mut self) -> Message {
        Variable(self.push(Source::Channel, &[], 0).outputs()[0])
    }

    /// A message that an earlier leg left; [`Self::write`] says which.
    pub fn cell(&mut self, home: Home) -> Message {
        Variable(self.push(Source::Cell(home), &[], 0).outputs()[0])
    }

    /// If `before` is a cell, the current leg leaves `after` in it.
    pub fn write(&mut self, before: Message, after: Message) {
        if let (Variable(cell), Variable(latest)) = (before, after)
            && matches!(self[cell.formula].source, Source::Cell(_))
            && cell != latest
        {
            let Self { leg, group, step, .. } = *self;
            self.writes.push(Write { cell, latest, leg, group, step });
        }
    }

    /// A copy of what `write` leaves, made at the end of its leg.
    pub fn copy_for(&mut self, write: Write) -> Value {
        (self.leg, self.group, self.step) = (write.leg, write.group, write.step);
        self.code_row = self[write.latest.formula].code_row;
        self.push(Source::Computed(Kind::Copy), &[write.latest], 0).outputs()[0]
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
                let is_carried = matches!(self[c.formula].source, Source::Cell(Home::Bank(_)));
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
            let (sum, parity) = self.compute_both(Kind::ParityAndAdd, &[a, b, c], by);
            return (sum, (parity, 0));
        }
        let parity = self.parity(a, b, by);
        (self.add(c, parity), parity)
    }

    /// `f(a, [b + c])` and `c + d`
    pub fn merge(&mut self, [a, b, c]: [Message; 3], by: usize, d: Rotated) -> (Message, Message) {
        if let (Variable(a), Variable(b), Variable(c), (Variable(d), 0)) = (a, b, c, d) {
            return self.compute_both(Kind::Merge, &[a, b, c, d], by);
        }
        (self.box_of_sum(a, b, c, by), self.add(c, d))
    }

    /// Writes the signs of `message` to a row of bits. A sum is decided from its terms, so that
    /// it need not be stored.
    pub fn decide(&mut self, message: Message, bit_row: usize) {
        let Variable(value) = message else { return };
        let Formula { source, inputs: [a, b, c, _], rotation, .. } = self[value.formula];
        let [_, parity] = value.formula.outputs();
        let (kind, inputs, by) = match (source, value.is_second) {
            (Source::Computed(Kind::Add), false) => (Kind::DecideSum, &[a, b][..], rotation),
            (Source::Computed(Kind::ParityAndAdd), false) => (Kind::DecideSum, &[c, parity][..], 0),
            _ => (Kind::Decide, &[value][..], 0),
        };
        let decision = self.push(Source::Computed(kind), inputs, by as usize);
        self[decision].bit_row = bit_row as u32;
    }
}
