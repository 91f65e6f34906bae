//! Local means of a frame's cells, over a span that the frame itself chooses.
//!
//! Four spans are tried side by side. Each predicts every cell from the others, with weights that
//! fall exponentially on both sides, and the one that predicts best is taken.

use crate::link::complex::Complex;

const SPANS: usize = 4;
type Lanes = [f32; SPANS];

/// By how much another span must beat the first, which is the expected one. Each pair of cells
/// counts twice in this, so it is about twice a log-likelihood.
const EVIDENCE: f32 = 14.0;
/// The spans for a gain or a noise level, in cells. It is expected to be steady.
const LEVEL_SPANS: Lanes = [f32::INFINITY, 100.0, 20.0, 4.0];

/// What a cell shows of a real level.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Level {
    /// The sum of `weight` looks. After [`Smoother::follow_level`], the level itself.
    pub value: f32,
    pub weight: f32,
}

pub(super) struct Smoother {
    /// By cell, by its two numbers and by span: the weighted sum of the other cells.
    others: Vec<[Lanes; 2]>,
    /// The span that was chosen last.
    span: usize,
}

impl Smoother {
    pub fn new(most_cells: usize) -> Self {
        Self { others: vec![[[0.0; SPANS]; 2]; most_cells], span: 0 }
    }

    fn sum_others(&mut self, cells: &[[f32; 2]], spans: Lanes) {
        #[inline(always)]
        fn pass_on(sums: &mut [Lanes; 2], cell: &[f32; 2], decay: Lanes, others: &mut [Lanes; 2]) {
            for part in 0..2 {
                // The tiny term keeps a sum that fades in a gap from becoming subnormal, and slow.
                let (own, mut sum, mut total) = (cell[part] + 1e-18, sums[part], others[part]);
                for at in 0..SPANS {
                    total[at] += sum[at];
                    sum[at] = (sum[at] + own) * decay[at];
                }
                (sums[part], others[part]) = (sum, total);
            }
        }
        let (decay, others) =
            (spans.map(|span| libm::expf(-span.recip())), &mut self.others[..cells.len()]);
        others.fill([[0.0; SPANS]; 2]);
        // Each direction waits for its own last step, so the two run together.
        let [mut before, mut after] = [[[0.0; SPANS]; 2]; 2];
        for (forward, backward) in (0..cells.len()).zip((0..cells.len()).rev()) {
            pass_on(&mut before, &cells[forward], decay, &mut others[forward]);
            pass_on(&mut after, &cells[backward], decay, &mut others[backward]);
        }
    }

    /// Chooses by the squared errors of `count` real numbers. Returns whether the first span won.
    fn choose(&mut self, errors: Lanes, count: usize) -> bool {
        let best = (0..SPANS).fold(0, |a, b| if errors[b] < errors[a] { b } else { a });
        let is_evident = count as f32 / 2.0 * libm::logf(errors[0] / errors[best]) > EVIDENCE;
        self.span = if is_evident { best } else { 0 };
        self.span == 0
    }

    /// Follows the direction of `cells`, whose sizes are near 1 or less. The first `heavy` ones are
    /// each a sum of `weight` looks. Returns whether the first span won.
    pub fn follow_phase(
        &mut self,
        cells: &[Complex],
        (heavy, weight): (usize, f32),
        spans: Lanes,
    ) -> bool {
        self.sum_others(bytemuck::cast_slice(cells), spans);
        let (mut along, mut energy) = ([0.0; SPANS], 0.0);
        for (index, (cell, [x, y])) in cells.iter().zip(&self.others).enumerate() {
            for at in 0..SPANS {
                let size = (x[at] * x[at] + y[at] * y[at] + f32::MIN_POSITIVE).sqrt();
                along[at] += (cell.i * x[at] + cell.q * y[at]) / size;
            }
            energy += cell.energy() * if index < heavy { weight.recip() } else { 1.0 };
        }
        let total = cells.len() as f32 + heavy as f32 * (weight - 1.0);
        let error = |along: f32| (energy - along.max(0.0).powi(2) / total).max(1e-5 * energy);
        self.choose(along.map(error), 2 * cells.len())
    }

    /// After [`Self::follow_phase`]: the weighted sum of the cells around this one.
    #[inline(always)]
    pub fn around(&self, cell: usize) -> Complex {
        let [i, q] = &self.others[cell];
        Complex { i: i[self.span % SPANS], q: q[self.span % SPANS] }
    }

    /// Puts the level in place of each cell's sum, and returns whether it is steady.
    pub fn follow_level(&mut self, cells: &mut [Level]) -> bool {
        self.sum_others(bytemuck::cast_slice(cells), LEVEL_SPANS);
        let mut errors = [f32::MIN_POSITIVE; SPANS];
        for (cell, [sums, weights]) in cells.iter().zip(&self.others) {
            let own = cell.value / cell.weight;
            for at in 0..SPANS {
                let miss = own - sums[at] / weights[at];
                errors[at] += cell.weight * miss * miss;
            }
        }
        let is_steady = self.choose(errors, cells.len());
        let span = self.span % SPANS;
        for (cell, [sums, weights]) in cells.iter_mut().zip(&self.others) {
            cell.value = (cell.value + sums[span]) / (cell.weight + weights[span]);
        }
        is_steady
    }
}
