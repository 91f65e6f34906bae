//! What P-EXIT analysis predicts of a code: error rates, threshold and iterations.

use super::exit::{ALL, Exit, Mask, VARIANTS, Values, Variants};
use crate::{code::Code, decode::Schedule};

/// Thresholds are looked for between these values of Eb/N0, in dB.
pub(super) const RANGE_DB: (f32, f32) = (-2.0, 18.0);

/// When a code counts as decoded.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Criterion {
    pub schedule: Schedule,
    pub iterations: usize,
    /// Of the polar code's message, before any outer code.
    pub target_ber: f64,
}

/// 1e-5, or for a code with BCH what leaves that code a wide margin.
pub(crate) fn default_target_ber(code: &Code) -> f64 {
    let bch_errors = code.definition().framing.map_or(0, |framing| framing.bch_errors);
    let errors_in_a_frame =
        bch_errors as f64 / if code.definition().systematic { 200.0 } else { 25.0 };
    (errors_in_a_frame / code.graph().message_bits() as f64).max(1e-5)
}

pub(crate) struct Predictor {
    pub(super) exit: Exit,
    /// The code itself, in every variant, until a search changes them.
    pub(super) variants: Variants,
    criterion: Criterion,
    /// By position, the shares of a row that are punctured and that are sent.
    channel: Vec<(f32, f32)>,
    rate: f32,
    information_rows: f32,
}

impl Predictor {
    pub fn new(code: &Code, criterion: Criterion) -> Self {
        let graph = code.graph();
        let by_position = |holds: &dyn Fn(usize) -> bool| -> Vec<Mask> {
            (0..graph.rows())
                .map(|position| if holds(graph.row_at(position)) { ALL } else { 0 })
                .collect()
        };
        let variants = Variants {
            frozen: by_position(&|row| graph.frozen[row]),
            pruned: (1..=graph.stages)
                .map(|stage| by_position(&|row| graph.unit_at(stage, row).is_none()))
                .collect(),
            prunes_relabeling: false,
        };
        let shares = |position| {
            let start = graph.row_at(position) * graph.lifting;
            let before = |bit: usize| {
                bit.saturating_sub(start).min(graph.lifting) as f32 / graph.lifting as f32
            };
            let punctured = before(code.transmitted().start);
            (punctured, before(code.transmitted().end) - punctured)
        };
        Self {
            exit: Exit::new(variants.clone(), criterion.schedule),
            variants,
            criterion,
            channel: (0..graph.rows()).map(shares).collect(),
            rate: code.rate() as f32,
            information_rows: graph.information_rows().count() as f32,
        }
    }

    pub(super) fn start(&mut self, ebn0_db: Values) {
        let z = ebn0_db.map(|db| libm::expf(-self.rate * libm::exp10f(db / 10.0)));
        self.exit.start(&self.variants, |position| {
            let (punctured, sent) = self.channel[position];
            z.map(|z| punctured + sent * z)
        });
    }

    /// Each variant's BER after the last iteration, as a multiple of the target.
    pub(super) fn excess(&mut self, ebn0_db: Values) -> Values {
        self.start(ebn0_db);
        for _ in 1..self.criterion.iterations {
            self.exit.iterate(false);
        }
        self.measured_iteration()
    }

    fn measured_iteration(&mut self) -> Values {
        let target = self.information_rows * self.criterion.target_ber as f32;
        self.exit.iterate(true).map(|total| total / target)
    }

    /// The iterations that each variant needs, with a fraction for the last. One that misses the
    /// target gets more than the budget, the more so the further it misses.
    pub(super) fn iterations(&mut self, ebn0_db: f32) -> Values {
        self.start([ebn0_db; VARIANTS]);
        let mut needed = [None; VARIANTS];
        let mut before = [libm::logf(0.5 / self.criterion.target_ber as f32); VARIANTS];
        for iteration in 0..self.criterion.iterations {
            let after = self.measured_iteration().map(libm::logf);
            for variant in (0..VARIANTS).filter(|&variant| after[variant] <= 0.0) {
                needed[variant].get_or_insert(
                    iteration as f32 + before[variant] / (before[variant] - after[variant]),
                );
            }
            before = after;
            if needed.iter().all(Option::is_some) {
                break;
            }
        }
        std::array::from_fn(|v| {
            needed[v].unwrap_or(self.criterion.iterations as f32 * (1.0 + before[v]))
        })
    }

    /// The threshold of a code that is in every variant, and meets the target at `high`.
    pub(super) fn threshold_below(&mut self, mut high: f32, rounds: usize) -> f32 {
        let mut low = RANGE_DB.0;
        for round in 0..rounds {
            // A search mostly moves the threshold a little, so the first grid is fine near `high`.
            let gap = |v: usize| {
                if round == 0 {
                    libm::powf(0.6, v as f32 + 1.0)
                } else {
                    1.0 - (v + 1) as f32 / 17.0
                }
            };
            let grid = std::array::from_fn(|v| high - (high - low) * gap(v));
            let first_met =
                self.excess(grid).iter().position(|&excess| excess <= 1.0).unwrap_or(VARIANTS);
            low = first_met.checked_sub(1).map_or(low, |missed| grid[missed]);
            high = grid.get(first_met).copied().unwrap_or(high);
        }
        high
    }

    /// The least Eb/N0 in dB that meets the criterion, if any does.
    pub fn threshold_db(&mut self) -> Option<f64> {
        let threshold = self.threshold_below(RANGE_DB.1, 4);
        (threshold < RANGE_DB.1).then(|| (f64::from(threshold) * 1000.0).round() / 1000.0)
    }

    /// The BER of each position of the message; 0 where it is frozen.
    pub fn error_rates(&mut self, ebn0_db: f64) -> Vec<f64> {
        self.excess([ebn0_db as f32; VARIANTS]);
        self.exit.error_rates.iter().map(|rates| rates[0].into()).collect()
    }
}
