//! The updates of belief propagation, on symbols in place of numbers.

use super::dataflow::{
    Dataflow, Home,
    Message::{self, Infinite, Variable, Zero},
    Rotated,
};
use crate::code::{Graph, Unit};
use std::ops::Range;

/// The messages of a subtree of this many positions stay in the L1 cache.
const CACHED: usize = 64;
/// Between two such subtrees, the steps of the wider stages join only positions that are equal
/// modulo [`CACHED`]. They run for this many of those residues at a time, which reads results while
/// they are still cached.
const TILE: usize = 8;

/// Messages are indexed by level and row. Level `i` lies between stages `i` and `i + 1`.
pub(super) struct Tracer<'a> {
    pub graph: &'a Graph,
    pub flow: Dataflow,
    pub left: Vec<Vec<Message>>,
    pub right: Vec<Vec<Message>>,
    /// `f(L_top, R_top)` of a unit, by its stage and top row: both `L_bot'` and `R_bot'` use it.
    pub parity: Vec<Vec<Rotated>>,
    /// For an information row, the level at which it is decided and its row of bits.
    decisions: Vec<Option<(usize, usize)>>,
    /// The first group of the current sweep: a cached subtree, or the tiles that lie between two.
    first_group: u32,
    is_tiled: bool,
}

impl<'a> Tracer<'a> {
    /// Each `R` that is not constant starts as a cell, whose home is given by level and position.
    /// The cells that nothing reads cost nothing. `L` is known only at the channel.
    pub fn new(graph: &'a Graph, home_of_right: impl Fn(usize, usize) -> Home) -> Self {
        let (stages, rows) = (graph.stages, graph.rows());
        let mut flow = Dataflow::default();
        let mut left = vec![vec![Zero; rows]; stages];
        left.push((0..rows).map(|_| flow.channel()).collect());

        let prior = graph.frozen.iter().map(|&frozen| if frozen { Infinite } else { Zero });
        let mut right = vec![prior.collect::<Vec<_>>()];
        for stage in 1..=stages {
            let mut level = right[stage - 1].clone();
            for Unit { top, bottom, .. } in graph.units(stage) {
                let some_row = left[stages][top];
                match (level[top], level[bottom]) {
                    (Zero, _) | (_, Infinite) => {}
                    _ => (level[top], level[bottom]) = (some_row, some_row),
                }
            }
            for (row, message) in level.iter_mut().enumerate() {
                if let Variable(_) = message {
                    *message = flow.cell(home_of_right(stage, graph.row_at(row)));
                }
            }
            right.push(level);
        }

        let mut bit_rows = 0..;
        let decision_stages = graph.analyze().decision_stage.into_iter();
        let decisions = decision_stages.map(|stage| Some((stage?, bit_rows.next()?))).collect();
        let parity = vec![vec![(Zero, 0); rows]; stages + 1];
        Self { graph, flow, left, right, parity, decisions, first_group: 0, is_tiled: false }
    }

    /// One depth-first iteration, short of sending `R` to the channel.
    pub fn depth_first(&mut self) {
        self.next_sweep(self.graph.rows() > CACHED);
        self.descend(self.graph.stages, 0);
    }

    /// What follows runs after all that came before, tile by tile or else in order.
    pub fn next_sweep(&mut self, is_tiled: bool) {
        self.first_group += (CACHED / TILE) as u32;
        (self.flow.group, self.is_tiled) = (self.first_group, is_tiled);
    }

    /// Puts the next formulas into the tile of `position`.
    fn move_to(&mut self, position: usize) {
        self.flow.code_row = self.graph.row_at(position) as u32;
        if self.is_tiled {
            self.flow.group = self.first_group + (position % CACHED / TILE) as u32;
        }
    }

    /// Updates the subtree of positions from `start`, short of sending its `R` up.
    pub fn descend(&mut self, stage: usize, start: usize) {
        let half = 1 << (stage - 1);
        self.for_pairs(stage, start, Self::update_left_top);
        self.pass(stage - 1, start);
        self.for_pairs(stage, start, Self::update_left_bottom);
        self.pass(stage - 1, start + half);
    }

    /// Whether anything happens below `level` at the positions from `start`.
    pub fn has_work(&self, level: usize, start: usize) -> bool {
        (start..start + (1 << level)).map(|position| self.graph.row_at(position)).any(|row| {
            let is_decided_deeper = self.decisions[row].is_some_and(|(at, _)| at < level);
            is_decided_deeper || matches!(self.right[level][row], Variable(_))
        })
    }

    /// Decides and updates a subtree, and sends its `R` up.
    fn pass(&mut self, level: usize, start: usize) {
        self.decide(level, start..start + (1 << level));
        let has_work = self.has_work(level, start);
        // A sweep also ends where the descent turns back early. Otherwise one tile could overwrite
        // a cell that another has yet to read.
        let turns = self.is_tiled && (!has_work || 1 << level == CACHED);
        if turns {
            self.next_sweep(false);
        }
        if has_work {
            self.descend(level, start);
            self.ascend(level, start);
        }
        if turns {
            self.next_sweep(true);
        }
    }

    pub fn ascend(&mut self, stage: usize, start: usize) {
        self.for_pairs(stage, start, |tracer, stage, top, bottom| {
            let Some(unit) = tracer.inputs(stage, top) else {
                return tracer.pass_right(stage, top, bottom);
            };
            let inputs = [unit.right_top, unit.left_bottom, unit.right_bottom];
            (tracer.right[stage][top], tracer.right[stage][bottom]) =
                tracer.flow.merge(inputs, unit.shift, tracer.parity[stage][top]);
        });
    }

    pub fn sweep_right(&mut self) {
        for stage in 1..=self.graph.stages {
            self.for_stage(stage, Self::update_right);
        }
    }

    /// Both `R` of a unit, with a fresh `f(L_top, R_top)`.
    pub fn update_right(&mut self, stage: usize, top: usize, bottom: usize) {
        let Some(unit) = self.inputs(stage, top) else {
            return self.pass_right(stage, top, bottom);
        };
        let inputs = [unit.left_top, unit.right_top, unit.right_bottom];
        self.right[stage][bottom] = self.flow.parity_and_add(inputs, unit.unshift).0;
        self.right[stage][top] =
            self.flow.box_of_sum(unit.right_top, unit.left_bottom, unit.right_bottom, unit.shift);
    }

    pub fn sweep_left(&mut self) {
        for stage in (1..=self.graph.stages).rev() {
            self.for_stage(stage, |tracer, stage, top, bottom| {
                tracer.update_left_top(stage, top, bottom);
                tracer.update_left_bottom(stage, top, bottom);
            });
            self.decide(stage - 1, 0..self.graph.rows());
        }
    }

    pub fn update_left_top(&mut self, stage: usize, top: usize, _bottom: usize) {
        self.left[stage - 1][top] = match self.inputs(stage, top) {
            Some(unit) => {
                self.flow.box_of_sum(unit.left_top, unit.left_bottom, unit.right_bottom, unit.shift)
            }
            None => self.left[stage][top],
        };
    }

    pub fn update_left_bottom(&mut self, stage: usize, top: usize, bottom: usize) {
        self.left[stage - 1][bottom] = match self.inputs(stage, top) {
            Some(unit) => {
                let inputs = [unit.left_top, unit.right_top, unit.left_bottom];
                let (sum, parity) = self.flow.parity_and_add(inputs, unit.unshift);
                self.parity[stage][top] = parity;
                sum
            }
            None => self.left[stage][bottom],
        };
    }

    pub fn update_parity(&mut self, stage: usize, top: usize, _bottom: usize) {
        if let Some(unit) = self.inputs(stage, top) {
            self.parity[stage][top] = self.flow.parity(unit.left_top, unit.right_top, unit.unshift);
        }
    }

    fn pass_right(&mut self, stage: usize, top: usize, bottom: usize) {
        for row in [top, bottom] {
            self.right[stage][row] = self.right[stage - 1][row];
        }
    }

    /// Decides the rows at these positions that are due at `level`.
    pub fn decide(&mut self, level: usize, positions: Range<usize>) {
        self.flow.next_step();
        for position in positions {
            let row = self.graph.row_at(position);
            self.move_to(position);
            if let Some((_, bit_row)) = self.decisions[row].filter(|&(at, _)| at == level) {
                self.flow.decide(self.left[level][row], bit_row);
            }
        }
    }

    /// One step over the pairs of a subtree.
    pub fn for_pairs(
        &mut self,
        stage: usize,
        start: usize,
        update: impl Fn(&mut Self, usize, usize, usize),
    ) {
        self.flow.next_step();
        for (position, (top, bottom)) in (start..).zip(self.graph.pairs(stage, start)) {
            self.move_to(position);
            update(self, stage, top, bottom);
        }
    }

    /// One step over the pairs of a whole stage.
    fn for_stage(&mut self, stage: usize, update: impl Fn(&mut Self, usize, usize, usize)) {
        self.flow.next_step();
        let graph = self.graph;
        let pairs =
            (0..graph.rows()).step_by(1 << stage).flat_map(|start| graph.pairs(stage, start));
        pairs.for_each(|(top, bottom)| update(self, stage, top, bottom));
    }

    fn inputs(&self, stage: usize, row: usize) -> Option<UnitInputs> {
        let Unit { top, bottom, shift, .. } = self.graph.unit_at(stage, row)?;
        Some(UnitInputs {
            left_top: self.left[stage][top],
            right_top: self.right[stage - 1][top],
            left_bottom: self.left[stage][bottom],
            right_bottom: self.right[stage - 1][bottom],
            shift,
            unshift: (self.graph.lifting - shift) % self.graph.lifting,
        })
    }
}

/// What flows into a unit.
struct UnitInputs {
    left_top: Message,
    right_top: Message,
    left_bottom: Message,
    right_bottom: Message,
    /// The rotation from the bottom row's lanes into the top row's.
    shift: usize,
    /// The rotation back.
    unshift: usize,
}
