//! Belief propagation as `docs/algorithm.md` defines it, one lane at a time.

use super::Reference;
use crate::{
    code::{Action, BlockTree, Graph, Leg},
    decode::Schedule,
};

/// The LLR of the XOR of two bits: `2 atanh(tanh(a/2) tanh(b/2))`, in a form that does not overflow.
fn f(a: f64, b: f64) -> f64 {
    let (x, y) = (a.abs(), b.abs());
    if x.is_infinite() || y.is_infinite() {
        return x.min(y).copysign(a.signum() * b.signum());
    }
    let magnitude = x.min(y) + (-x - y).exp().ln_1p() - (-(x - y).abs()).exp().ln_1p();
    magnitude.copysign(a.signum() * b.signum())
}

pub(crate) struct PlainBp {
    graph: Graph,
    schedule: Schedule,
    iterations: usize,
    /// Toward the message, by level and bit. Level 0 is the message, and level n the channel.
    left: Vec<Vec<f64>>,
    /// Toward the channel.
    right: Vec<Vec<f64>>,
}

#[derive(Clone, Copy)]
enum Update {
    LeftTop,
    LeftBottom,
    Right,
}

impl PlainBp {
    pub fn new(graph: &Graph, schedule: Schedule, iterations: usize) -> Self {
        let levels = vec![vec![0.0; graph.codeword_bits()]; graph.stages + 1];
        Self { graph: graph.clone(), schedule, iterations, left: levels.clone(), right: levels }
    }

    pub fn load(&mut self, channel: &[f32]) {
        self.left.iter_mut().for_each(|level| level.fill(0.0));
        for (bit, &llr) in channel.iter().enumerate() {
            let is_frozen = self.graph.frozen[bit / self.graph.lifting];
            self.right[0][bit] = if is_frozen { f64::INFINITY } else { 0.0 };
            self.left[self.graph.stages][bit] = llr.into();
        }
        // With every L inside still zero, this only spreads what the frozen rows make certain.
        self.sweep_right();
    }

    /// Updates one message of each unit of `stage` in the block of positions from `start`.
    fn update(&mut self, stage: usize, start: usize, update: Update) {
        let Self { graph, left, right, .. } = self;
        let lifting = graph.lifting;
        for (top, bottom) in graph.pairs(stage, start) {
            let unit = graph.unit_at(stage, top);
            for lane in 0..lifting {
                let t = top * lifting + lane;
                let b = bottom * lifting + (lane + unit.map_or(0, |unit| unit.shift)) % lifting;
                let (l_top, l_bottom) = (left[stage][t], left[stage][b]);
                let (r_top, r_bottom) = (right[stage - 1][t], right[stage - 1][b]);
                // Across a pruned unit the top row sees a known zero, and the bottom row sees nothing.
                let (from_top, from_bottom) = match unit {
                    Some(_) => (f(l_top, r_top), l_bottom + r_bottom),
                    None => (0.0, f64::INFINITY),
                };
                match update {
                    Update::LeftTop => left[stage - 1][t] = f(l_top, from_bottom),
                    Update::LeftBottom => left[stage - 1][b] = from_top + l_bottom,
                    Update::Right => {
                        right[stage][t] = f(r_top, from_bottom);
                        right[stage][b] = from_top + r_bottom;
                    }
                }
            }
        }
    }

    fn update_stage(&mut self, stage: usize, update: Update) {
        for start in (0..self.graph.rows()).step_by(1 << stage) {
            self.update(stage, start, update);
        }
    }

    fn sweep_right(&mut self) {
        for stage in 1..=self.graph.stages {
            self.update_stage(stage, Update::Right);
        }
    }

    fn sweep_left(&mut self) {
        for stage in (1..=self.graph.stages).rev() {
            self.update_stage(stage, Update::LeftTop);
            self.update_stage(stage, Update::LeftBottom);
        }
    }

    /// `R` is always sent up with a fresh `f(L_top, R_top)` here, so both ways of leaving are one.
    fn walk(&mut self, tree: BlockTree, Leg { node, action }: Leg) {
        let (level, start) = (tree.level(node), tree.positions(node).start);
        match action {
            Action::Enter if node.is_multiple_of(2) => {
                self.update(level + 1, start, Update::LeftTop)
            }
            Action::Enter => self.update(level + 1, start - (1 << level), Update::LeftBottom),
            Action::Visit => self.depth_first(level, start),
            Action::LeaveFirst | Action::LeaveSecond => self.update(level, start, Update::Right),
        }
    }

    /// Moves from a block, or from the channel, to block `to`, and visits it.
    pub fn visit(&mut self, tree: BlockTree, from: Option<usize>, to: usize) {
        tree.legs_to(from, to).for_each(|leg| self.walk(tree, leg));
    }

    /// Gives every row the latest `R`, as the end of an iteration would.
    pub fn leave(&mut self, tree: BlockTree, block: usize) {
        tree.legs_to_root(block).for_each(|leg| self.walk(tree, leg));
        self.update(self.graph.stages, 0, Update::Right);
    }

    fn depth_first(&mut self, stage: usize, start: usize) {
        if stage > 0 {
            self.update(stage, start, Update::LeftTop);
            self.depth_first(stage - 1, start);
            self.update(stage, start, Update::LeftBottom);
            self.depth_first(stage - 1, start + (1 << (stage - 1)));
            self.update(stage, start, Update::Right);
        }
    }

    /// The LLRs of the bits at a level, from all that is known.
    pub fn posterior(&self, level: usize) -> impl Iterator<Item = f64> {
        self.left[level].iter().zip(&self.right[level]).map(|(left, right)| left + right)
    }
}

impl Reference for PlainBp {
    fn decode(&mut self, channel: &[f32]) -> usize {
        self.load(channel);
        for _ in 0..self.iterations {
            match self.schedule {
                Schedule::DepthFirst | Schedule::Routed => self.depth_first(self.graph.stages, 0),
                Schedule::RoundRobin => {
                    self.sweep_left();
                    self.sweep_right();
                }
            }
        }
        1
    }

    fn guess(&mut self, _rank: usize, codeword: bool, bits: &mut [bool]) {
        let llrs = self.posterior(if codeword { self.graph.stages } else { 0 });
        bits.iter_mut().zip(llrs).for_each(|(bit, llr)| *bit = llr < 0.0);
    }
}
