//! What a decoder knows of a code before it sees a frame: its routes, their cost, and the doubt to
//! expect.

use super::{Attempt, retries::FINE_WEIGHT};
use crate::{
    code::Code,
    decode::{Plan, UNCERTAINTY_OF_A_BIT, uncertainty_of},
};
use qcpolar_kernels::STEPS_PER_LLR;

/// A few doubtful decisions may never settle, so a frame that makes no progress is checked at this
/// many times the limit of doubt.
pub(super) const IDLE_TOLERANCE: u32 = 4;

/// On a route of more iterations than this, few blocks settle in one go.
const LONGEST_HARD_ROUTE: u64 = 3;

/// *Effort* is what the budget counts: box-plus operations on whole rows, and one for each visit.
#[derive(Clone)]
pub(in crate::frame) struct Guide {
    /// The blocks that have something to decide. A whole iteration visits them in order.
    pub blocks: Vec<u16>,
    pub block_count: usize,
    /// For rising Eb/N0. There are none unless the plan is routed.
    pub routes: Vec<Route>,
    /// The effort of a whole iteration.
    pub iteration: u64,
    pub has_crc: bool,
    /// Whether a frame may be started again, or given up. That takes routes and a CRC.
    pub retries: bool,
    pub has_fine_engine: bool,
    /// What the budget charges for work in that, as a multiple of the same in `i8`.
    pub fine_weight: u64,
    /// With more doubt than this, a check of the frame is unlikely to pass and not worth its time.
    pub doubt_limit: u32,
    /// A route is designed to leave about the limit in all its blocks together. A block with a 32nd
    /// of that has settled. One that has a quarter after its last visit is behind.
    pub settled_doubt: u32,
    pub behind_doubt: u32,
    /// With less, a frame that is stuck is close to a codeword.
    pub caught_doubt: u32,
    /// The strength of the evidence in a frame that is just too noisy for any decoder.
    pub limit_evidence: f64,
    /// The iterations that a frame earns grow with this power of its evidence. That of a longer frame
    /// is more precise, and so counts for more: the power is 2 at 1k bits, and 6 at 64k.
    pub steepness: f64,
    /// By the block that a move starts from, with the root last, and then by the one that it visits.
    box_plus: Vec<u32>,
    /// With more uncertainty, the LLRs claim less information than the message holds.
    beyond_capacity: u32,
}

/// A route of the code, prepared for walking.
#[derive(Clone)]
pub(in crate::frame) struct Route {
    pub visits: Vec<Visit>,
    pub effort: u64,
    pub suits_hard_visits: bool,
    /// The mean uncertainty of frames at the route's Eb/N0.
    uncertainty: u32,
}

#[derive(Clone, Copy)]
pub(in crate::frame) struct Visit {
    pub block: u16,
    /// Whether the route never comes back to the block, and so expects it to have settled.
    pub is_last: bool,
}

impl Guide {
    pub fn new(code: &Code, plan: &Plan) -> Self {
        let (definition, graph, count) = (code.definition(), code.graph(), plan.blocks.blocks());
        let pairs = (0..count)
            .map(Some)
            .chain([None])
            .flat_map(|from| (0..count).map(move |to| (from, to)));
        let doubt_limit = match definition.framing {
            Some(framing) => 2 * framing.bch_errors + 4,
            None => graph.message_bits() / 64,
        } as u32;
        let mut guide = Self {
            blocks: plan.blocks_with_work(),
            block_count: count,
            routes: Vec::new(),
            iteration: 0,
            has_crc: code.has_crc(),
            retries: code.has_crc() && plan.is_routed(),
            has_fine_engine: false,
            fine_weight: FINE_WEIGHT,
            doubt_limit,
            settled_doubt: doubt_limit / 32,
            behind_doubt: doubt_limit / 4,
            caught_doubt: graph.message_bits() as u32 / 64 + IDLE_TOLERANCE * doubt_limit,
            limit_evidence: 0.0,
            steepness: ((f64::from(code.transmitted_bits().ilog2()) - 7.0) / 1.5).max(2.0),
            box_plus: pairs.map(|(from, to)| plan.tree.box_plus_between(from, to)).collect(),
            beyond_capacity: (graph.codeword_bits() - graph.message_bits() - definition.shortened)
                as u32
                * UNCERTAINTY_OF_A_BIT,
        };
        guide.iteration = guide.effort_along(&guide.blocks);
        let list =
            definition.routes.as_ref().filter(|_| plan.is_routed()).map_or(&[][..], |it| &it.list);
        for route in list {
            let uncertainty = mean_uncertainty(code, route.ebn0_db());
            guide.routes.push(guide.prepare(&route.blocks, uncertainty, list.len() > 1));
        }
        guide
    }

    /// Puts these blocks in the place of one of several routes.
    pub fn replace_route(&mut self, index: usize, blocks: &[u16]) {
        self.routes[index] = self.prepare(blocks, self.routes[index].uncertainty, true);
    }

    fn prepare(&self, listed: &[u16], uncertainty: u32, has_siblings: bool) -> Route {
        let mut blocks = listed.to_vec();
        blocks.retain(|block| self.blocks.contains(block));
        // A route that leaves a block out would never decide its rows.
        blocks.extend(self.blocks.iter().filter(|block| !listed.contains(block)));
        let effort = self.effort_along(&blocks);
        Route {
            visits: mark_last_visits(&blocks, self.block_count),
            effort,
            suits_hard_visits: has_siblings && effort < LONGEST_HARD_ROUTE * self.iteration,
            uncertainty,
        }
    }

    /// A frame's first move counts as one from the last block, so that all iterations cost alike.
    pub fn start(&self) -> u16 {
        self.blocks.last().copied().unwrap_or(0)
    }

    pub fn weight(&self, attempt: &Attempt) -> u64 {
        if attempt.is_fine { self.fine_weight } else { 1 }
    }

    pub fn effort(&self, from: u16, to: u16) -> u64 {
        1 + self.box_plus(Some(from), to)
    }

    /// On whole rows, for the move from a block or from the root, and the visit.
    pub fn box_plus(&self, from: Option<u16>, to: u16) -> u64 {
        let from = from.map_or(self.block_count, usize::from);
        self.box_plus[from * self.block_count + usize::from(to)].into()
    }

    fn effort_along(&self, blocks: &[u16]) -> u64 {
        let before = [self.start()].into_iter().chain(blocks.iter().copied());
        before.zip(blocks).map(|(from, &to)| self.effort(from, to)).sum()
    }

    /// The shortest route that suits a frame, or a shorter one if that is all that `effort` buys.
    /// A frame that looks hopeless gets none, since whole iterations show that sooner.
    pub fn choose(&self, uncertainty: u32, effort: u64) -> Option<usize> {
        if self.routes.len() > 1 && uncertainty > self.beyond_capacity {
            return None;
        }
        let suitable = self.routes.partition_point(|route| route.uncertainty >= uncertainty);
        (suitable.saturating_sub(1)..self.routes.len())
            .find(|&index| self.routes[index].effort + self.iteration <= effort)
    }
}

fn mark_last_visits(blocks: &[u16], count: usize) -> Vec<Visit> {
    let mut last = vec![0; count];
    blocks.iter().enumerate().for_each(|(step, &block)| last[usize::from(block)] = step);
    let visit = |(step, &block)| Visit { block, is_last: last[usize::from(block)] == step };
    blocks.iter().enumerate().map(visit).collect()
}

/// The share of the LLRs of zeros that lie below so many steps, with BPSK in Gaussian noise.
pub(in crate::frame) fn share_below(code: &Code, ebn0_db: f64, steps: f64) -> f64 {
    let mean = 4.0 * code.rate() * libm::exp10(ebn0_db / 10.0);
    libm::erfc((mean - steps / f64::from(STEPS_PER_LLR)) / (2.0 * mean.sqrt())) / 2.0
}

/// Of a frame on that channel.
fn mean_uncertainty(code: &Code, ebn0_db: f64) -> u32 {
    let term = |steps: i8| {
        let below = |edge: f64| share_below(code, ebn0_db, f64::from(steps) + edge);
        (below(0.5) - below(-0.5)) * f64::from(uncertainty_of(steps.unsigned_abs()))
    };
    let sent = (-127..=127).map(term).sum::<f64>() * code.transmitted_bits() as f64;
    sent as u32 + code.definition().punctured as u32 * u32::from(uncertainty_of(0))
}
