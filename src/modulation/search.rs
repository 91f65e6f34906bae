//! The LLRs of any constellation, from the likelihoods of all its points.

use super::{
    Constellation, MOST_BITS,
    demap::{Kernel, RUN, larger},
    energy,
};
use crate::decode::Sample;

/// Symbols that are worked on side by side.
const LANES: usize = 32;
type Lanes = [f32; LANES];

/// `ln(1 + e^-d)` is within 0.015 of `ln(2) (1 - d / REACH)^4`, up to `REACH`.
const REACH: f32 = 5.75;
/// With log-likelihoods in this unit, that power needs no factor: `(ln(2) / REACH^4)^(1/3)`.
const UNIT: f32 = 0.085_91;

/// Room for the log-likelihoods of every point, and for sums of them.
struct Likelihoods {
    of_label: [Lanes; 1 << MOST_BITS],
    sums: [Lanes; 1 << (MOST_BITS - 2)],
}

/// Some symbols, as the factors of `I`, `Q` and `I² + Q²` in the log-likelihood of a point.
struct Factors {
    of_axis: [Lanes; 2],
    of_energy: Lanes,
}

pub(super) struct Search<'a> {
    constellation: &'a Constellation,
    gain: f32,
    weights: [f32; RUN],
    likelihoods: Likelihoods,
}

impl<'a> Search<'a> {
    #[inline(always)]
    pub fn new(constellation: &'a Constellation, gain: f32) -> Self {
        let likelihoods = Likelihoods { of_label: [[0.0; LANES]; _], sums: [[0.0; LANES]; _] };
        Self { constellation, gain, weights: [0.0; RUN], likelihoods }
    }
}

impl<S: Sample> Kernel<S> for Search<'_> {
    #[inline(always)]
    fn weigh(&mut self, weights: &[f32; RUN]) {
        self.weights = *weights;
    }

    #[inline(always)]
    fn demap(&mut self, symbols: &[[f32; 2]], llrs: &mut [S]) {
        let bits = self.constellation.bits_per_symbol();
        let mut planes = [[S::ZERO; LANES]; MOST_BITS];
        let (points, axes) = match &self.constellation.axis {
            Some(axis) => (axis, 2),
            None => (&self.constellation.points, 1),
        };
        let vectors = symbols.chunks(LANES).zip(self.weights.as_chunks().0);
        for ((symbols, weights), llrs) in vectors.zip(llrs.chunks_mut(LANES * bits)) {
            let mut factors = Factors::new(symbols, weights, self.gain);
            for axis in 0..axes {
                self.likelihoods.fill(points, &factors);
                for (done, plane) in planes[axis..bits].iter_mut().step_by(axes).enumerate() {
                    *plane = self.likelihoods.take_first_bit(points.len() >> done);
                }
                factors.of_axis[0] = factors.of_axis[1];
            }
            interleave(&planes[..bits], llrs);
        }
    }
}

impl Factors {
    #[inline(always)]
    fn new(symbols: &[[f32; 2]], weights: &Lanes, gain: f32) -> Self {
        let mut factors = Self { of_axis: [[0.0; LANES]; 2], of_energy: [0.0; LANES] };
        let mut padded = [[0.0; 2]; LANES];
        padded[..symbols.len()].copy_from_slice(symbols);
        for lane in 0..LANES {
            let slope = weights[lane] * (2.0 * UNIT / gain);
            factors.of_axis[0][lane] = padded[lane][0] * slope;
            factors.of_axis[1][lane] = padded[lane][1] * slope;
            factors.of_energy[lane] = weights[lane] * -UNIT;
        }
        factors
    }
}

impl Likelihoods {
    #[inline(always)]
    fn fill(&mut self, points: &[[f32; 2]], Factors { of_axis, of_energy }: &Factors) {
        for (likelihoods, &[i, q]) in self.of_label.iter_mut().zip(points) {
            for lane in 0..LANES {
                likelihoods[lane] =
                    of_axis[0][lane] * i + of_axis[1][lane] * q + of_energy[lane] * energy([i, q]);
            }
        }
    }

    /// The LLRs of the first bit of `count` labels. It leaves the likelihoods of the other bits.
    #[inline(always)]
    fn take_first_bit<S: Sample>(&mut self, count: usize) -> [S; LANES] {
        let (zeros, ones) = self.of_label[..count].split_at_mut(count / 2);
        let (of_zero, of_one) = (total(zeros, &mut self.sums), total(ones, &mut self.sums));
        if count > 2 {
            add_each(zeros, ones);
        }
        let mut llrs = [S::ZERO; LANES];
        for lane in 0..LANES {
            llrs[lane] = S::saturate((of_zero[lane] - of_one[lane]) * (S::UNIT / UNIT));
        }
        llrs
    }
}

/// Adds in pairs, because a running sum would drop each term that is small beside it.
#[inline(always)]
fn total(terms: &[Lanes], sums: &mut [Lanes]) -> Lanes {
    let (first, second) = terms.split_at(terms.len() / 2);
    if first.is_empty() {
        return second[0];
    }
    for ((sum, a), b) in sums.iter_mut().zip(first).zip(second) {
        *sum = log_sum(a, b);
    }
    let mut sums = &mut sums[..first.len()];
    while sums.len() > 1 {
        let (first, second) = sums.split_at_mut(sums.len() / 2);
        add_each(first, second);
        sums = first;
    }
    sums[0]
}

#[inline(always)]
fn add_each(sums: &mut [Lanes], terms: &[Lanes]) {
    for (sum, term) in sums.iter_mut().zip(terms) {
        *sum = log_sum(sum, term);
    }
}

/// `ln(e^a + e^b)`, in [`UNIT`].
#[inline(always)]
fn log_sum(a: &Lanes, b: &Lanes) -> Lanes {
    let mut sum = [0.0; LANES];
    for lane in 0..LANES {
        let nearness = larger(REACH * UNIT - (a[lane] - b[lane]).abs(), 0.0);
        sum[lane] = larger(a[lane], b[lane]) + (nearness * nearness) * (nearness * nearness);
    }
    sum
}

/// Puts the LLRs of each symbol together.
#[inline(always)]
fn interleave<S: Sample>(planes: &[[S; LANES]], llrs: &mut [S]) {
    #[inline(always)]
    fn of_width<const BITS: usize, S: Sample>(planes: &[[S; LANES]], llrs: &mut [S]) {
        for (symbol, lane) in llrs.as_chunks_mut::<BITS>().0.iter_mut().zip(0..LANES) {
            *symbol = std::array::from_fn(|bit| planes[bit][lane]);
        }
    }
    match planes.len() {
        1 => of_width::<1, S>(planes, llrs),
        2 => of_width::<2, S>(planes, llrs),
        3 => of_width::<3, S>(planes, llrs),
        4 => of_width::<4, S>(planes, llrs),
        5 => of_width::<5, S>(planes, llrs),
        6 => of_width::<6, S>(planes, llrs),
        7 => of_width::<7, S>(planes, llrs),
        _ => of_width::<8, S>(planes, llrs),
    }
}
