//! Local means of a frame's cells, over a span that the frame itself chooses.
//!
//! Four spans are tried side by side. Each predicts every cell from the others, with weights that
//! fall exponentially on both sides, and the one that predicts best is taken.

use crate::link::{Symbol, complex::Complex};
use std::array::from_fn;

const SPANS: usize = 4;
type Lanes = [f32; SPANS];

/// By how much another span must beat the first, which is the expected one. Each pair of cells
/// counts twice in this, so it is about twice a log-likelihood.
const EVIDENCE: f32 = 14.0;
/// The spans for a gain or a noise level, in cells. It is expected to be steady.
const LEVEL_SPANS: Lanes = [f32::INFINITY, 100.0, 20.0, 4.0];

pub(super) struct Smoother {
    /// By cell, part and span: the weighted sum of the other cells.
    others: Vec<[Lanes; 2]>,
    /// The span that was chosen last.
    span: usize,
}

impl Smoother {
    pub fn new(most_cells: usize) -> Self {
        Self { others: vec![[[0.0; SPANS]; 2]; most_cells], span: 0 }
    }

    fn sum_others(&mut self, cells: &[[f32; 2]], spans: Lanes) {
        let decay = spans.map(|span| libm::expf(-span.recip()));
        // The tiny term keeps a sum that fades in a gap from becoming subnormal, and thus slow.
        let next = |sums: [Lanes; 2], cell: &[f32; 2]| -> [Lanes; 2] {
            from_fn(|part| from_fn(|at| (sums[part][at] + (cell[part] + 1e-18)) * decay[at]))
        };
        let mut before = [[0.0; SPANS]; 2];
        for (others, cell) in self.others.iter_mut().zip(cells) {
            (*others, before) = (before, next(before, cell));
        }
        let mut after = [[0.0; SPANS]; 2];
        for (others, cell) in self.others.iter_mut().zip(cells).rev() {
            *others = from_fn(|part| from_fn(|at| others[part][at] + after[part][at]));
            after = next(after, cell);
        }
    }

    /// Chooses by the squared errors of `count` real numbers. Returns whether the first span won.
    fn choose(&mut self, errors: Lanes, count: usize) -> bool {
        let best = (0..SPANS).fold(0, |a, b| if errors[b] < errors[a] { b } else { a });
        let is_evident = count as f32 / 2.0 * libm::logf(errors[0] / errors[best]) > EVIDENCE;
        self.span = if is_evident { best } else { 0 };
        self.span == 0
    }

    /// Follows the direction of `cells`, whose sizes are about 1 or less. Each is the sum of as many
    /// looks as `weight` says. Returns whether the first span won.
    pub fn follow_phase(
        &mut self,
        cells: &[Symbol],
        weight: impl Fn(usize) -> f32,
        spans: Lanes,
    ) -> bool {
        self.sum_others(cells, spans);
        let (mut along, mut energy, mut total) = ([0.0; SPANS], 0.0, 0.0);
        for (index, (&[i, q], [x, y])) in cells.iter().zip(&self.others).enumerate() {
            along = from_fn(|at| {
                let size = (x[at] * x[at] + y[at] * y[at] + f32::MIN_POSITIVE).sqrt();
                along[at] + (i * x[at] + q * y[at]) / size
            });
            energy += [i, q].energy() / weight(index);
            total += weight(index);
        }
        let error = |along: f32| (energy - along.max(0.0).powi(2) / total).max(1e-5 * energy);
        self.choose(along.map(error), 2 * cells.len())
    }

    /// After [`Self::follow_phase`]: the weighted sum of the cells around this one.
    pub fn around(&self, cell: usize) -> Symbol {
        self.others[cell].map(|part| part[self.span])
    }

    /// Follows a real level, of which each cell has a sum of looks and their number. It leaves the
    /// level in place of each sum, and returns whether that is steady.
    pub fn follow_level(&mut self, cells: &mut [[f32; 2]]) -> bool {
        self.sum_others(cells, LEVEL_SPANS);
        let mut errors = [f32::MIN_POSITIVE; SPANS];
        for (&[sum, weight], [sums, weights]) in cells.iter().zip(&self.others) {
            let own = sum / weight;
            errors = from_fn(|at| errors[at] + weight * (own - sums[at] / weights[at]).powi(2));
        }
        let is_steady = self.choose(errors, cells.len());
        for (cell, [sums, weights]) in cells.iter_mut().zip(&self.others) {
            cell[0] = (cell[0] + sums[self.span]) / (cell[1] + weights[self.span]);
        }
        is_steady
    }
}
