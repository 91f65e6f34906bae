//! The two orders of the BP updates, as dataflow.

use super::dataflow::{
    Dataflow,
    Message::{self, Infinite, Variable, Zero},
    Rotated,
};
use crate::code::{Graph, Unit};

/// The order of the updates within an iteration of belief propagation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Schedule {
    /// The order of successive cancellation, with soft values. It needs under half the iterations.
    #[default]
    DepthFirst,
    /// The paper's: a sweep over the stages toward the channel, then one back.
    RoundRobin,
}

/// The messages of a block of this many positions stay in the L1 cache.
const BLOCK: usize = 64;
/// Between two blocks, the steps of the wider stages join only positions that are equal modulo
/// [`BLOCK`]. They run for this many of those residues at a time, which reads results while cached.
const TILE: usize = 8;

/// One iteration, which decides the information rows, and then a finish, which decides the codeword.
pub(super) struct Trace {
    pub flow: Dataflow,
    pub first_finish_step: u32,
    /// What the finish leaves for each row of the codeword.
    pub extrinsic: Vec<Message>,
}

pub(super) fn trace(graph: &Graph, schedule: Schedule) -> Trace {
    let mut tracer = Tracer::new(graph);
    let (stages, rows) = (graph.stages, graph.rows());
    // Depth-first starts an iteration from the last one's R, and round-robin from its L.
    let remembered = |tracer: &Tracer| match schedule {
        Schedule::DepthFirst => tracer.right[..stages].concat(),
        Schedule::RoundRobin => tracer.left[..stages].concat(),
    };
    let before = remembered(&tracer);
    tracer.decide(stages, 0..rows);
    match schedule {
        Schedule::DepthFirst => {
            tracer.next_sweep(rows > BLOCK);
            tracer.descend(stages, 0);
        }
        Schedule::RoundRobin => {
            tracer.sweep_right();
            tracer.sweep_left();
        }
    }
    tracer.next_sweep(false);
    tracer.flow.next_step();
    for (carried, latest) in before.into_iter().zip(remembered(&tracer)) {
        tracer.flow.carry(carried, latest);
    }

    let first_finish_step = tracer.flow.step + 1;
    match schedule {
        Schedule::DepthFirst => {
            // Taken again, so that the iterations need not store it.
            tracer.for_pairs(stages, 0, Tracer::update_parity);
            tracer.ascend(stages, 0);
        }
        Schedule::RoundRobin => tracer.sweep_right(),
    }
    let Tracer { mut flow, left, mut right, .. } = tracer;
    flow.next_step();
    for row in 0..rows {
        let posterior = flow.add(left[stages][row], (right[stages][row], 0));
        flow.decide(posterior, row);
    }
    Trace { flow, first_finish_step, extrinsic: right.swap_remove(stages) }
}

/// Messages are indexed by level and row. Level `i` lies between stages `i` and `i + 1`.
struct Tracer<'a> {
    graph: &'a Graph,
    flow: Dataflow,
    left: Vec<Vec<Message>>,
    right: Vec<Vec<Message>>,
    /// `f(L_top, R_top)` of a unit, by its stage and top row: both `L_bot'` and `R_bot'` use it.
    parity: Vec<Vec<Rotated>>,
    /// For an information row, the level at which it is decided and its row of bits.
    decisions: Vec<Option<(usize, usize)>>,
    /// The first group of the current sweep: a block, or the tiles that lie between two.
    first_group: u32,
    is_tiled: bool,
}

impl<'a> Tracer<'a> {
    /// Every message that is not constant starts as carried over; the unused ones cost nothing.
    fn new(graph: &'a Graph) -> Self {
        let (stages, rows) = (graph.stages, graph.rows());
        let mut flow = Dataflow::default();
        let channel = (0..rows).map(|_| flow.channel()).collect();
        let mut left: Vec<Vec<_>> =
            (0..stages).map(|_| (0..rows).map(|_| flow.carried()).collect()).collect();
        left.push(channel);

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
            for message in level.iter_mut().filter(|message| matches!(message, Variable(_))) {
                *message = flow.carried();
            }
            right.push(level);
        }

        let mut bit_rows = 0..;
        let decision_stages = graph.analyze().decision_stage.into_iter();
        let decisions = decision_stages.map(|stage| Some((stage?, bit_rows.next()?))).collect();
        let parity = vec![vec![(Zero, 0); rows]; stages + 1];
        Self { graph, flow, left, right, parity, decisions, first_group: 0, is_tiled: false }
    }

    /// What follows runs after all that came before, tile by tile or else in order.
    fn next_sweep(&mut self, is_tiled: bool) {
        self.first_group += (BLOCK / TILE) as u32;
        (self.flow.group, self.is_tiled) = (self.first_group, is_tiled);
    }

    /// Puts the next nodes into the tile of `position`.
    fn move_to(&mut self, position: usize) {
        if self.is_tiled {
            self.flow.group = self.first_group + (position % BLOCK / TILE) as u32;
        }
    }

    /// Updates the block of positions from `start`, short of sending its `R` up.
    fn descend(&mut self, stage: usize, start: usize) {
        let half = 1 << (stage - 1);
        self.for_pairs(stage, start, Self::update_left_top);
        self.visit(stage - 1, start);
        self.for_pairs(stage, start, Self::update_left_bottom);
        self.visit(stage - 1, start + half);
    }

    fn visit(&mut self, level: usize, start: usize) {
        let block = start..start + (1 << level);
        self.decide(level, block.clone());
        let has_work = block.map(|position| self.graph.row_at(position)).any(|row| {
            let is_decided_deeper = self.decisions[row].is_some_and(|(at, _)| at < level);
            is_decided_deeper || matches!(self.right[level][row], Variable(_))
        });
        // A sweep also ends where the descent turns back early. Otherwise one tile could overwrite
        // a carried row that another has yet to read.
        let turns = self.is_tiled && (!has_work || 1 << level == BLOCK);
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

    fn ascend(&mut self, stage: usize, start: usize) {
        self.for_pairs(stage, start, |tracer, stage, top, bottom| {
            let Some(unit) = tracer.inputs(stage, top) else {
                return tracer.pass_right(stage, top, bottom);
            };
            let inputs = [unit.right_top, unit.left_bottom, unit.right_bottom];
            (tracer.right[stage][top], tracer.right[stage][bottom]) =
                tracer.flow.merge(inputs, unit.shift, tracer.parity[stage][top]);
        });
    }

    fn sweep_right(&mut self) {
        for stage in 1..=self.graph.stages {
            self.for_stage(stage, |tracer, stage, top, bottom| {
                let Some(unit) = tracer.inputs(stage, top) else {
                    return tracer.pass_right(stage, top, bottom);
                };
                let flow = &mut tracer.flow;
                let inputs = [unit.left_top, unit.right_top, unit.right_bottom];
                tracer.right[stage][bottom] = flow.parity_and_add(inputs, unit.unshift).0;
                tracer.right[stage][top] = flow.box_of_sum(
                    unit.right_top,
                    unit.left_bottom,
                    unit.right_bottom,
                    unit.shift,
                );
            });
        }
    }

    fn sweep_left(&mut self) {
        for stage in (1..=self.graph.stages).rev() {
            self.for_stage(stage, |tracer, stage, top, bottom| {
                tracer.update_left_top(stage, top, bottom);
                tracer.update_left_bottom(stage, top, bottom);
            });
            self.decide(stage - 1, 0..self.graph.rows());
        }
    }

    fn update_left_top(&mut self, stage: usize, top: usize, _bottom: usize) {
        self.left[stage - 1][top] = match self.inputs(stage, top) {
            Some(unit) => {
                self.flow.box_of_sum(unit.left_top, unit.left_bottom, unit.right_bottom, unit.shift)
            }
            None => self.left[stage][top],
        };
    }

    fn update_left_bottom(&mut self, stage: usize, top: usize, bottom: usize) {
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

    fn update_parity(&mut self, stage: usize, top: usize, _bottom: usize) {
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
    fn decide(&mut self, level: usize, positions: std::ops::Range<usize>) {
        self.flow.next_step();
        for position in positions {
            let row = self.graph.row_at(position);
            self.move_to(position);
            if let Some((_, bit_row)) = self.decisions[row].filter(|&(at, _)| at == level) {
                self.flow.decide(self.left[level][row], bit_row);
            }
        }
    }

    /// One step over the pairs of a block.
    fn for_pairs(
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
