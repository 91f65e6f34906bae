//! The weights of transmissions whose scales are unknown.
//!
//! Two true LLRs `x` and `y` of one bit have the same sign with the probability
//! `(1 + tanh(|x| / 2) tanh(|y| / 2)) / 2`, on any channel. So how the agreement of two copies grows
//! with their magnitudes shows the gain of each, even far below the waterfall.

use crate::{
    decode::combine,
    error::{Error, check_length},
};

/// Magnitudes are counted in bins of half an octave, with the median in [`MEDIAN_BIN`].
const BINS: usize = 16;
const MEDIAN_BIN: f32 = 8.0;

/// The LLR of the median magnitude, where the agreements say nothing else.
const USUAL_MEDIAN: f32 = 2.0;

/// Enough for a gain within a few percent.
const SAMPLES: usize = 16384;

/// Scales the copies of one frame to true LLRs, so that [`combine`] weighs each by its own
/// reliability. It is for copies whose scales are unknown, and it allocates.
pub fn weigh_copies(copies: &mut [Vec<f32>]) -> Result<(), Error> {
    copies
        .iter()
        .try_for_each(|copy| check_length("retransmission", copies[0].len(), copy.len()))?;
    for copy in &mut *copies {
        scale(USUAL_MEDIAN / median_magnitude(copy), copy);
    }
    for index in 0..copies.len() {
        let mut others = vec![0.0; copies[index].len()];
        for other in copies[..index].iter().chain(&copies[index + 1..]) {
            combine(&mut others, other)?;
        }
        scale(Agreements::count(&copies[index], &others).gain_of_first(), &mut copies[index]);
    }
    Ok(())
}

fn scale(gain: f32, values: &mut [f32]) {
    values.iter_mut().for_each(|value| *value *= gain);
}

/// The values at some places that are spread over the frame, and over the bits of a symbol.
fn sample(values: &[f32]) -> impl Iterator<Item = f32> {
    values.chunks(64).step_by(values.len().div_ceil(SAMPLES).max(1)).flatten().copied()
}

/// Of the values that are neither erased nor certain.
fn median_magnitude(values: &[f32]) -> f32 {
    let mut magnitudes: Vec<f32> = sample(values).map(f32::abs).filter(|x| x.is_normal()).collect();
    match magnitudes.len() {
        0 => 1.0,
        count => *magnitudes.select_nth_unstable_by(count / 2, f32::total_cmp).1,
    }
}

/// For each pair of bins, how often two copies have the same sign, and how often not.
struct Agreements([[[f32; 2]; BINS]; BINS]);

impl Agreements {
    fn count(first: &[f32], second: &[f32]) -> Self {
        let medians = [first, second].map(median_magnitude);
        let bin =
            |ratio: f32| ((2.0 * ratio.abs().log2() + MEDIAN_BIN + 0.5) as usize).min(BINS - 1);
        let mut counts = [[[0.0; 2]; BINS]; BINS];
        for (x, y) in sample(first).zip(sample(second)).filter(|(x, y)| (x * y).abs() > 0.0) {
            counts[bin(x / medians[0])][bin(y / medians[1])][usize::from(x * y < 0.0)] += 1.0;
        }
        Self(counts)
    }

    /// How well these gains, in octaves, explain the counts.
    fn log_likelihood(&self, octaves: [f32; 2]) -> f32 {
        let [first, second] = octaves.map(|octave| {
            let llr = |bin| USUAL_MEDIAN * (octave + (bin as f32 - MEDIAN_BIN) / 2.0).exp2();
            // No value is quite trusted, so that an impulse does not sway the fit.
            std::array::from_fn::<_, BINS, _>(|bin| 0.999 * (llr(bin) / 2.0).tanh())
        });
        // Where many gains fit alike, as for two clean copies, the usual ones win.
        let mut sum = -(octaves[0].powi(2) + octaves[1].powi(2)) / 4.0;
        for (row, x) in self.0.iter().zip(first) {
            for ([same, opposite], y) in row.iter().zip(second).filter(|(n, _)| **n != [0.0; 2]) {
                sum += same * (1.0 + x * y).ln() + opposite * (1.0 - x * y).ln();
            }
        }
        sum
    }

    /// Climbs to the likeliest gains, in ever smaller steps.
    fn gain_of_first(&self) -> f32 {
        let mut best = ([0.0; 2], self.log_likelihood([0.0; 2]));
        for step in [1.0, 0.5, 0.25, 0.125] {
            loop {
                let [x, y] = best.0;
                for [right, up] in [[1., -1.], [1., 0.], [0., 1.], [1., 1.]] {
                    for signed in [step, -step] {
                        let octaves = [x + signed * right, y + signed * up];
                        let likelihood = self.log_likelihood(octaves);
                        if likelihood > best.1 {
                            best = (octaves, likelihood);
                        }
                    }
                }
                if best.0 == [x, y] {
                    break;
                }
            }
        }
        best.0[0].exp2()
    }
}
