//! What a decoder knows of a code's routes before it sees a frame: their cost, and whom they suit.

use crate::{
    code::Code,
    decode::{MOST_DOUBT, Plan, UNCERTAINTY_OF_A_BIT, uncertainty_of},
};
use qcpolar_kernels::STEPS_PER_LLR;
use std::ops::Range;

/// Of the frames that get stuck but may yet decode, as a share of the uncertainty at capacity.
const STUCK_UNCERTAINTY: Range<f64> = 0.88..0.975;

/// *Effort* is what the budget counts: box-plus operations on whole rows, and one for each visit.
pub(super) struct Guide {
    /// The blocks that have something to decide. A whole iteration visits them in order.
    pub blocks: Vec<u16>,
    /// For rising Eb/N0. There are none unless the plan is routed.
    pub courses: Vec<Course>,
    /// The effort of a whole iteration.
    pub iteration: u64,
    /// With more doubt than this, a check of the frame is unlikely to pass and not worth its time.
    pub doubt_limit: u32,
    /// A frame that can be decoded does not come to rest with more doubt than this.
    pub hopeless_doubt: u32,
    /// By block: its doubt when it knows nothing.
    pub most_doubt: Vec<u32>,
    /// By the block that a move starts from, and then by the one that it visits.
    efforts: Vec<u32>,
    /// With more uncertainty, the LLRs claim less information than the message holds.
    beyond_capacity: u32,
}

/// A route, prepared for walking.
pub(super) struct Course {
    pub visits: Vec<Visit>,
    pub effort: u64,
    /// The mean uncertainty of frames at the route's Eb/N0.
    uncertainty: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Visit {
    pub block: u16,
    /// Whether the route never comes back to the block, and so expects it to have settled.
    pub is_last: bool,
}

impl Guide {
    pub fn new(code: &Code, plan: &Plan) -> Self {
        let (definition, graph, tree) = (code.definition(), code.graph(), plan.tree);
        let pairs =
            (0..tree.blocks()).flat_map(|from| (0..tree.blocks()).map(move |to| (from, to)));
        let most_doubt = |block: usize| {
            let rows = tree.positions(tree.blocks() + block).map(|position| graph.row_at(position));
            (rows.filter(|&row| !graph.frozen[row]).count() * graph.lifting) as u32 * MOST_DOUBT
        };
        let mut guide = Self {
            blocks: plan.blocks_with_work(),
            courses: Vec::new(),
            iteration: 0,
            doubt_limit: match definition.framing {
                Some(framing) => 2 * framing.bch_errors + 4,
                None => graph.message_bits() / 256,
            } as u32,
            hopeless_doubt: (hopeless_share(code) * graph.message_bits() as f64) as u32
                * MOST_DOUBT,
            most_doubt: (0..tree.blocks()).map(most_doubt).collect(),
            efforts: pairs
                .map(|(from, to)| 1 + plan.box_plus(tree.legs_to(Some(from), to)))
                .collect(),
            beyond_capacity: (graph.codeword_bits() - graph.message_bits() - definition.shortened)
                as u32
                * UNCERTAINTY_OF_A_BIT,
        };
        guide.iteration = guide.effort_along(&guide.blocks);
        for route in definition.routes.iter().filter(|_| plan.is_routed()).flat_map(|it| &it.list) {
            let mut blocks = route.blocks.clone();
            blocks.retain(|block| guide.blocks.contains(block));
            // A route that leaves a block out would never decide its rows.
            let left_out = guide.blocks.iter().filter(|block| !route.blocks.contains(block));
            blocks.extend(left_out);
            guide.courses.push(Course {
                visits: mark_last_visits(&blocks, tree.blocks()),
                effort: guide.effort_along(&blocks),
                uncertainty: mean_uncertainty(code, route.ebn0_db()),
            });
        }
        guide
    }

    /// A frame's first move counts as one from the last block, so that all iterations cost alike.
    pub fn start(&self) -> u16 {
        self.blocks.last().copied().unwrap_or(0)
    }

    pub fn effort(&self, from: u16, to: u16) -> u64 {
        self.efforts[usize::from(from) * self.most_doubt.len() + usize::from(to)].into()
    }

    fn effort_along(&self, blocks: &[u16]) -> u64 {
        let before = [self.start()].into_iter().chain(blocks.iter().copied());
        before.zip(blocks).map(|(from, &to)| self.effort(from, to)).sum()
    }

    /// The same as [`Self::hopeless_doubt`], for a frame whose LLRs claim to be better than those
    /// of any frame that gets stuck, or worse than those of any frame that decodes.
    pub fn hopeless_doubt_at(&self, uncertainty: u32) -> u32 {
        let claim = f64::from(uncertainty) / f64::from(self.beyond_capacity);
        let edge = (claim / STUCK_UNCERTAINTY.start).min(1.0);
        let share = if claim > STUCK_UNCERTAINTY.end { 0.5 } else { edge * edge * edge };
        (f64::from(self.hopeless_doubt) * share) as u32
    }

    /// Whether [`Self::choose`] needs to know a frame's uncertainty.
    pub fn has_a_choice(&self) -> bool {
        self.courses.len() > 1
    }

    /// The shortest course that suits a frame, or a shorter one if that is all that `effort` buys.
    /// A frame that looks hopeless gets none, since whole iterations show that sooner.
    pub fn choose(&self, uncertainty: u32, effort: u64) -> Option<usize> {
        if self.has_a_choice() && uncertainty > self.beyond_capacity {
            return None;
        }
        let suitable = self.courses.partition_point(|course| course.uncertainty >= uncertainty);
        (suitable.saturating_sub(1)..self.courses.len())
            .find(|&index| self.courses[index].effort + self.iteration <= effort)
    }
}

/// Of all possible doubt. It lies between what was measured for frames at the edge of decoding, and
/// for noise of the same power. At a low rate, both are higher in a deep code.
fn hopeless_share(code: &Code) -> f64 {
    let most = if code.stages() >= 10 { 0.72 } else { 0.66 };
    (1.05 * (1.0 - code.rate())).clamp(0.25, most)
}

fn mark_last_visits(blocks: &[u16], count: usize) -> Vec<Visit> {
    let mut last = vec![0; count];
    blocks.iter().enumerate().for_each(|(step, &block)| last[usize::from(block)] = step);
    let visit = |(step, &block)| Visit { block, is_last: last[usize::from(block)] == step };
    blocks.iter().enumerate().map(visit).collect()
}

/// Of a frame of BPSK in Gaussian noise.
fn mean_uncertainty(code: &Code, ebn0_db: f64) -> u32 {
    let mean = 4.0 * code.rate() * libm::exp10(ebn0_db / 10.0);
    let below = |llr: f64| libm::erfc((mean - llr) / (2.0 * mean.sqrt())) / 2.0;
    let step = 1.0 / f64::from(STEPS_PER_LLR);
    let term = |steps: i8| {
        let llr = f64::from(steps) * step;
        let share = below(llr + step / 2.0) - below(llr - step / 2.0);
        share * f64::from(uncertainty_of(steps.unsigned_abs()))
    };
    let sent = (-127..=127).map(term).sum::<f64>() * code.transmitted_bits() as f64;
    sent as u32 + code.definition().punctured as u32 * u32::from(uncertainty_of(0))
}
