//! The search for routes, and for the frozen rows that suit them.
//!
//! One route is annealed together with the frozen rows, at the design's Eb/N0. The routes for other
//! values of Eb/N0 then grow out of it, each from its neighbour. The finished code's are then tuned.

mod annealer;
mod edits;
mod tuner;

pub(super) use tuner::Tuning;

use super::{
    Progress,
    standard::{beta_order, frozen_after},
};
use crate::{
    code::{BlockTree, Code, Route, Routes},
    limits,
};
use annealer::{Annealer, Candidate, Run};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

/// How far above the design's Eb/N0 the routes lie, in dB. The work falls fastest at first.
const OFFSETS_DB: [f64; 20] = [
    0.0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.36, 0.43, 0.51, 0.6, 0.7, 0.82, 0.96, 1.12, 1.3, 1.6,
    2.0, 2.7, 4.0,
];

/// Where the route of a code that has only one lies.
const SINGLE_OFFSET_DB: f64 = 0.5;

/// Each of those routes is the best of this many runs.
const CHAINS: usize = 2;

pub(super) struct RouteSearch<'a> {
    /// Its sizes, rate and number of frozen rows are kept.
    pub code: &'a Code,
    pub block_positions: usize,
    pub ebn0_db: f64,
    /// What a route may leave to the outer code.
    pub target_ber: f64,
    /// The frozen rows are chosen to get down to this, so that the floor lies well below the target.
    pub floor_ber: f64,
    /// Whether there are routes for other values of Eb/N0 too.
    pub has_many_routes: bool,
    pub restarts: usize,
    pub effort: f64,
    pub seed: u64,
    pub progress: &'a dyn Progress,
}

impl RouteSearch<'_> {
    /// Frozen flags by position, and their routes. `forced` has the rows that must be frozen.
    pub fn with_frozen_rows(&self, forced: &[bool]) -> (Vec<bool>, Routes) {
        let rows = self.code.graph().information_rows().count();
        let first = self.best_of_restarts(Some(forced), |rng| {
            let order = beta_order(self.code.stages(), rng.random_range(1.08..1.16));
            frozen_after(&order, rows, forced)
        });
        (first.frozen.clone(), self.family(first))
    }

    /// Routes for the code as it is.
    pub fn alone(&self) -> Routes {
        let graph = self.code.graph();
        let frozen = (0..graph.rows()).map(|position| graph.frozen[graph.row_at(position)]);
        self.family(self.best_of_restarts(None, |_| frozen.clone().collect()))
    }

    fn annealer(&self, stream: usize, target_ber: f64) -> Annealer<'_> {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(self.seed);
        (0..stream).for_each(|_| rng.jump());
        let block_stages = self.block_positions.ilog2() as usize;
        let tree = BlockTree { stages: self.code.stages(), block_stages };
        Annealer::new(self.code, tree, target_ber, rng, self.progress)
    }

    /// A small code has fewer choices to try.
    fn rounds(&self, for_1024_rows: f64) -> usize {
        let rows = self.code.graph().rows().min(1024) as f64;
        (for_1024_rows * self.effort * rows / 1024.0) as usize
    }

    fn best_of_restarts(
        &self,
        forced: Option<&[bool]>,
        first_frozen: impl Fn(&mut Xoshiro256PlusPlus) -> Vec<bool> + Sync,
    ) -> Candidate {
        /// The search starts from this many whole iterations.
        const ITERATIONS: usize = 6;
        let run = Run {
            ebn0_db: self.ebn0_db,
            head_start_db: 0.5,
            rounds: self.rounds(if forced.is_some() { 40_000.0 } else { 10_000.0 }),
            temperatures: (0.01, 0.001),
            forced,
        };
        self.progress.begin("first route", self.restarts * (run.rounds + 1));
        let restart = |restart: usize| {
            let mut annealer = self
                .annealer(restart, if forced.is_some() { self.floor_ber } else { self.target_ber });
            let frozen = first_frozen(&mut annealer.rng);
            let mut route = annealer.useful_blocks(&frozen).repeat(ITERATIONS);
            route.truncate(limits::ROUTE_VISITS);
            annealer.anneal(Candidate { frozen, route, cost: 0.0, excess: 0.0, ebn0_db: 0.0 }, run)
        };
        best((0..self.restarts).into_par_iter().map(restart).collect())
    }

    fn family(&self, first: Candidate) -> Routes {
        let offsets = if self.has_many_routes { &OFFSETS_DB[..] } else { &[SINGLE_OFFSET_DB] };
        let rounds = self.rounds(3000.0);
        self.progress.begin("other routes", offsets.len() * CHAINS * (rounds + 1));
        let mut annealers: Vec<_> = (0..CHAINS)
            .map(|chain| self.annealer(self.restarts + chain, self.target_ber))
            .collect();
        let (design_db, mut last, mut list) = (first.ebn0_db, first, Vec::new());
        for ebn0_db in offsets.iter().map(|offset| design_db + offset) {
            let temperatures = (0.006, 0.001);
            let run = Run { ebn0_db, head_start_db: 0.0, rounds, temperatures, forced: None };
            last = best(annealers.par_iter_mut().map(|it| it.anneal(last.clone(), run)).collect());
            list.push(self.route(&last));
        }
        list.dedup_by(|later, earlier| later.blocks == earlier.blocks);
        Routes { block_positions: self.block_positions, list }
    }

    fn route(&self, candidate: &Candidate) -> Route {
        // The analysis follows the mean frame. Real frames scatter, the more so the shorter they are.
        let margin_db = 26.0 / (self.code.transmitted_bits() as f64).sqrt();
        let ebn0_millidb = ((candidate.ebn0_db + margin_db) * 1000.0).round() as i32;
        Route { ebn0_millidb, blocks: candidate.route.clone() }
    }
}

fn best(candidates: Vec<Candidate>) -> Candidate {
    let order = |a: &Candidate, b: &Candidate| {
        a.ebn0_db.total_cmp(&b.ebn0_db).then(a.cost.total_cmp(&b.cost))
    };
    candidates.into_iter().min_by(order).expect("there is at least one run")
}
