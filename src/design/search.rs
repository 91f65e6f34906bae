//! Simulated annealing of the frozen rows, from several starts.

use super::{
    Criterion, Predictor, Progress,
    exit::{ALL, Mask, VARIANTS},
    predict::RANGE_DB,
    standard::{beta_order, frozen_after},
    swaps::{self, Borders},
};
use crate::code::Code;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

/// What the search makes least.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Objective {
    /// The Eb/N0 that meets the criterion.
    Threshold,
    /// Row updates times iterations, to meet the criterion at this Eb/N0.
    Work { ebn0_db: f64 },
}

pub(super) struct Search<'a> {
    /// Its sizes, rate and number of frozen rows are kept.
    pub code: &'a Code,
    /// By position: the rows that rate matching needs frozen.
    pub forced: &'a [bool],
    pub prunes_relabeling: bool,
    pub criterion: Criterion,
    pub objective: Objective,
    pub restarts: usize,
    pub rounds: usize,
    pub seed: u64,
}

impl Search<'_> {
    /// The best frozen flags, by position.
    pub fn run(&self, progress: &dyn Progress) -> Vec<bool> {
        progress.begin("frozen rows", self.restarts * self.rounds);
        let results: Vec<_> = (0..self.restarts)
            .into_par_iter()
            .map(|restart| self.restart(restart, progress))
            .collect();
        results
            .into_iter()
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(_, frozen)| frozen)
            .unwrap_or_default()
    }

    fn restart(&self, restart: usize, progress: &dyn Progress) -> (f32, Vec<bool>) {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(self.seed);
        (0..restart).for_each(|_| rng.jump());
        // From the Reed-Muller rows, which have the lowest floor, to those that suit SC.
        let order = beta_order(self.code.stages(), rng.random_range(1.02..1.2));
        let frozen =
            frozen_after(&order, self.code.graph().information_rows().count(), self.forced);

        let mut predictor = Predictor::new(self.code, self.criterion);
        predictor.variants.prunes_relabeling = self.prunes_relabeling;
        let mut walk = Walk { predictor, forced: self.forced, frozen, rng, progress };
        if self.objective == Objective::Threshold {
            return (walk.anneal(self.objective, self.rounds), walk.frozen);
        }
        // Work has a slope only among codes that decode at all.
        walk.anneal(Objective::Threshold, self.rounds / 3);
        (walk.anneal(self.objective, self.rounds - self.rounds / 3), walk.frozen)
    }
}

/// The typical worsening that is accepted at first, and at last: in dB, or in the logarithm of work.
const TEMPERATURES: (f32, f32) = (0.03, 0.001);

struct Walk<'a> {
    predictor: Predictor,
    forced: &'a [bool],
    frozen: Vec<bool>,
    rng: Xoshiro256PlusPlus,
    progress: &'a dyn Progress,
}

impl Walk<'_> {
    /// Leaves the best rows in `self.frozen`, and returns their cost.
    fn anneal(&mut self, objective: Objective, rounds: usize) -> f32 {
        self.load();
        let mut cost = match objective {
            Objective::Threshold => self.predictor.threshold_below(RANGE_DB.1, 3),
            Objective::Work { ebn0_db } => self.work(ebn0_db)[0],
        };
        let mut best = (cost, self.frozen.clone());
        for round in 0..rounds {
            if self.progress.is_cancelled() {
                break;
            }
            self.progress.advance(1);
            let (hot, cold) = TEMPERATURES;
            let temperature = hot * libm::powf(cold / hot, round as f32 / rounds as f32);
            // Drawing the bar first lets one evaluation judge a move, without finding its threshold.
            let bar = cost - temperature * libm::logf(1.0 - self.rng.random::<f32>());
            let Some(moves) = self.propose() else { continue };
            let costs = match objective {
                Objective::Threshold => {
                    let excess = self.predictor.excess([bar; VARIANTS]);
                    excess.map(|excess| if excess <= 1.0 { bar } else { f32::INFINITY })
                }
                Objective::Work { ebn0_db } => self.work(ebn0_db),
            };
            let Some(variant) = costs.iter().position(|&cost| cost <= bar) else { continue };
            moves[variant].iter().for_each(|&position| self.frozen[position] ^= true);
            cost = costs[variant];
            if objective == Objective::Threshold {
                self.load();
                cost = self.predictor.threshold_below(bar, 2);
            }
            if cost < best.0 {
                best = (cost, self.frozen.clone());
            }
        }
        (cost, self.frozen) = best;
        cost
    }

    fn work(&mut self, ebn0_db: f64) -> [f32; VARIANTS] {
        let iterations = self.predictor.iterations(ebn0_db as f32);
        // Iterations come whole, which adds a half on average.
        std::array::from_fn(|v| libm::logf((iterations[v] + 0.5) * self.predictor.exit.updates(v)))
    }

    fn load(&mut self) {
        spread(&self.frozen, &mut self.predictor.variants.frozen);
    }

    /// Loads a variant for each of 16 moves, and returns the positions that each flips.
    fn propose(&mut self) -> Option<[Vec<usize>; VARIANTS]> {
        let borders = Borders::new(&self.frozen, self.forced, self.rng.random_bool(swaps::STRICT));
        if borders.is_empty() {
            return None;
        }
        self.load();
        Some(std::array::from_fn(|variant| {
            // Two swaps at once can cross a ridge that each alone cannot.
            let flips = borders.draw(1 + variant % 4 / 3, &mut self.rng);
            flips
                .iter()
                .for_each(|&position| self.predictor.variants.frozen[position] ^= 1 << variant);
            flips
        }))
    }
}

/// Gives every variant these flags.
pub(super) fn spread(frozen: &[bool], masks: &mut [Mask]) {
    for (mask, &frozen) in masks.iter_mut().zip(frozen) {
        *mask = if frozen { ALL } else { 0 };
    }
}
