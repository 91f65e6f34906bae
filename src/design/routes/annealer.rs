//! Simulated annealing of a route, alone or together with the frozen rows.

use super::edits::{Splice, merge};
use crate::{
    code::{BlockTree, Code},
    decode::Schedule,
    design::{
        Criterion, Predictor, Progress,
        exit::{Forecast, Outcome, VARIANTS},
        search::spread,
        swaps::{self, Borders},
    },
    limits,
};
use rand::RngExt;
use rand_xoshiro::Xoshiro256PlusPlus;

/// Frozen flags by position, and a route for them.
#[derive(Clone)]
pub(super) struct Candidate {
    pub frozen: Vec<bool>,
    pub route: Vec<u16>,
    /// The logarithm of the work, with a penalty for wrong bits.
    pub cost: f32,
    /// The wrong bits that the route leaves, as a multiple of the target.
    pub excess: f32,
    /// Where that holds.
    pub ebn0_db: f64,
}

impl Candidate {
    pub fn decodes(&self) -> bool {
        self.excess <= MOST_EXCESS
    }
}

const MOST_EXCESS: f32 = 4.0;

/// One run of annealing.
#[derive(Clone, Copy)]
pub(super) struct Run<'a> {
    pub ebn0_db: f64,
    /// The run starts at so much more Eb/N0, where a poor candidate still decodes.
    pub head_start_db: f64,
    pub rounds: usize,
    /// The typical worsening of the cost that is accepted at first, and at last.
    pub temperatures: (f32, f32),
    /// By position, the rows that must stay frozen. Without it, no row changes.
    pub forced: Option<&'a [bool]>,
}

pub(super) struct Annealer<'a> {
    predictor: Predictor,
    forecast: Forecast,
    tree: BlockTree,
    /// The sum of the rows' error rates that a route aims for.
    target: f32,
    pub rng: Xoshiro256PlusPlus,
    progress: &'a dyn Progress,
}

impl<'a> Annealer<'a> {
    pub fn new(
        code: &Code,
        tree: BlockTree,
        target_ber: f64,
        rng: Xoshiro256PlusPlus,
        progress: &'a dyn Progress,
    ) -> Self {
        let criterion = Criterion { schedule: Schedule::Routed, iterations: 0, target_ber };
        let mut predictor = Predictor::new(code, criterion);
        predictor.variants.prunes_relabeling = true;
        let target = (target_ber * code.graph().information_rows().count() as f64) as f32;
        Self { predictor, forecast: Forecast::new(tree), tree, target, rng, progress }
    }

    /// The blocks that have an information row.
    pub fn useful_blocks(&self, frozen: &[bool]) -> Vec<u16> {
        let blocks = (0..).zip(frozen.chunks(1 << self.tree.block_stages));
        blocks.filter(|(_, flags)| flags.contains(&false)).map(|(block, _)| block).collect()
    }

    /// Returns the best candidate that it met at the final Eb/N0.
    pub fn anneal(&mut self, mut current: Candidate, run: Run) -> Candidate {
        /// The head start shrinks to nothing within this share of the run, if the search keeps up.
        const HEAD_START_SHARE: f64 = 0.3;
        let mut head_start = run.head_start_db;
        let pace = head_start / (HEAD_START_SHARE * run.rounds as f64).max(1.0);
        current.ebn0_db = run.ebn0_db;
        let mut best = Candidate { cost: f32::INFINITY, ..current.clone() };
        let mut useful = self.useful_blocks(&current.frozen);
        let borders_of = |frozen: &[bool]| {
            run.forced
                .map(|forced| [false, true].map(|strict| Borders::new(frozen, forced, strict)))
        };
        let mut borders = borders_of(&current.frozen);
        for round in 0..=run.rounds {
            if round > 0 && self.progress.is_cancelled() {
                break;
            }
            self.progress.advance(1);
            let done = round as f64 / run.rounds.max(1) as f64;
            let changes = self.propose(&current, &useful, borders.as_ref());
            let (costs, excess) = self.judge(&current, &changes, run.ebn0_db + head_start);

            let (hot, cold) = run.temperatures;
            let temperature = hot * libm::powf(cold / hot, done as f32);
            // Variant 0 is the current candidate, which stays if no other gets under its own bar.
            let mut chosen = (0, costs[0]);
            for (variant, cost) in costs.into_iter().enumerate().skip(1) {
                let eased = cost + temperature * libm::logf(1.0 - self.rng.random::<f32>());
                if eased < chosen.1 && cost != costs[0] {
                    chosen = (variant, eased);
                }
            }
            let Change { splice, flips } = &changes[chosen.0];
            splice.apply(&mut current.route);
            (current.cost, current.excess) = (costs[chosen.0], excess[chosen.0]);
            if !flips.is_empty() {
                flips.iter().for_each(|&position| current.frozen[position] ^= true);
                useful = self.useful_blocks(&current.frozen);
                current.route.retain(|block| useful.contains(block));
                borders = borders_of(&current.frozen);
            }
            if current.route.is_empty() {
                current.route.clone_from(&useful);
            } else if head_start == 0.0 && current.cost < best.cost {
                best = current.clone();
            }
            if head_start > 0.0 {
                head_start = (head_start + if current.decodes() { -pace } else { pace }).max(0.0);
            }
        }
        // A search that never got there leaves a route for more Eb/N0.
        if best.cost.is_finite() {
            best
        } else {
            Candidate { ebn0_db: run.ebn0_db + head_start, ..current }
        }
    }

    fn propose(
        &mut self,
        current: &Candidate,
        useful: &[u16],
        borders: Option<&[Borders; 2]>,
    ) -> [Change; VARIANTS] {
        std::array::from_fn(|variant| match borders {
            _ if variant == 0 => Change::default(),
            Some(borders) if variant % 2 == 0 => {
                let borders = &borders[usize::from(self.rng.random_bool(swaps::STRICT))];
                let flips = borders.draw(1 + variant % 8 / 6, &mut self.rng);
                Change { flips, ..Change::default() }
            }
            _ => {
                let splice = Splice::random(&current.route, useful, &mut self.rng);
                let fits =
                    (1..=limits::ROUTE_VISITS).contains(&splice.length_after(&current.route));
                Change { splice: if fits { splice } else { Splice::default() }, flips: Vec::new() }
            }
        })
    }

    /// Each variant's cost and excess.
    fn judge(
        &mut self,
        current: &Candidate,
        changes: &[Change; VARIANTS],
        ebn0_db: f64,
    ) -> ([f32; VARIANTS], [f32; VARIANTS]) {
        let masks = &mut self.predictor.variants.frozen;
        spread(&current.frozen, masks);
        for (variant, change) in changes.iter().enumerate() {
            change.flips.iter().for_each(|&position| masks[position] ^= 1 << variant);
        }
        self.predictor.start([ebn0_db as f32; VARIANTS]);
        let visits = merge(&current.route, changes.iter().map(|change| &change.splice));
        let Outcome { errors, work } = self.forecast.walk(&mut self.predictor.exit, &visits);
        let excess = errors.map(|errors| errors / self.target);
        // A route that fails anyway would otherwise shrink to nothing.
        let least_work = if excess[0] > MOST_EXCESS { work[0] } else { 0.0 };
        (std::array::from_fn(|v| libm::logf(work[v].max(least_work)) + penalty(excess[v])), excess)
    }
}

/// Near the target, e times fewer wrong bits cost about a fifth more work. With the same slope
/// here, a route ends close to the target, and the search can still trade the one for the other.
fn penalty(excess: f32) -> f32 {
    let (slope, curve) = (0.2, 0.1);
    let x = libm::logf(excess).max(-slope / (2.0 * curve));
    x * (slope + curve * x)
}

#[derive(Default)]
struct Change {
    splice: Splice,
    /// The positions whose frozen flags it inverts.
    flips: Vec<usize>,
}
