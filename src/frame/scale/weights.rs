//! The weights of transmissions whose scales are unknown.
//!
//! Two true LLRs `x` and `y` of one bit have the same sign with the probability
//! `(1 + tanh(|x| / 2) tanh(|y| / 2)) / 2`, on any channel. So how the agreement of two copies grows
//! with their magnitudes shows the gain of each, even far below the waterfall.
//!
//! Copies that do not agree at all have at most one signal among them. Only the spread of each
//! copy's own values can then show which one that is.

use crate::{
    decode::combine,
    error::{Error, check_length},
    modulation::{Constellation, Modulation},
};

/// Magnitudes are counted in bins of half an octave, with the median in [`MEDIAN_BIN`].
const BINS: usize = 16;
const MEDIAN_BIN: f32 = 8.0;

/// The LLR of the median magnitude, where the agreements say nothing else.
const USUAL_MEDIAN: f32 = 2.0;

/// Enough for a gain within a few percent.
const SAMPLES: usize = 16384;

/// So many standard deviations are taken as more than chance.
const SIGNIFICANT: f32 = 3.0;

/// With fewer pairs of values, copies of one frame may fail to show that they agree.
const FEWEST_COMPARED: f32 = 256.0;

/// Scales the copies of one frame to true LLRs, so that [`combine`] weighs each by its own
/// reliability. It is for copies whose scales are unknown, and it allocates.
///
/// If one copy has a signal and the others are plain noise, those become zero.
/// [`Decoder::decode_copies`](crate::Decoder::decode_copies) also gets past any other bad copy.
pub fn weigh_copies(copies: &mut [Vec<f32>]) -> Result<(), Error> {
    copies
        .iter()
        .try_for_each(|copy| check_length("retransmission", copies[0].len(), copy.len()))?;
    for copy in &mut *copies {
        scale(USUAL_MEDIAN / median_magnitude(copy), copy);
    }
    let mut agrees = Vec::new();
    for index in 0..copies.len() {
        agrees.push(Agreements::of(copies, index)?.are_more_than_chance());
    }
    if !agrees.contains(&true)
        && let Some(signal) = least_like_noise(copies)
    {
        let gain = gain_alone(&copies[signal]);
        for (index, copy) in copies.iter_mut().enumerate() {
            if index == signal { scale(gain, copy) } else { copy.fill(0.0) }
        }
        return Ok(());
    }
    for index in 0..copies.len() {
        scale(Agreements::of(copies, index)?.gain_of_first(), &mut copies[index]);
    }
    Ok(())
}

/// The copy whose values are spread least as noise is, if any differs from it by more than chance.
fn least_like_noise(copies: &[Vec<f32>]) -> Option<usize> {
    // The mean magnitude and the mean fourth power of noise whose mean square is 1. Each comes with
    // the standard deviation of its estimate from one value. The first noise is Gaussian, and the
    // second uniform, as random bytes are.
    const NOISES: [[(f32, f32); 2]; 2] = [[(0.798, 0.21), (3.0, 4.9)], [(0.866, 0.14), (1.8, 1.2)]];
    let distance = |copy: &Vec<f32>| {
        let values: Vec<f32> = sample(copy).filter(|value| value.is_finite()).collect();
        let count = values.len() as f32;
        let moment = |power| values.iter().map(|x| x.abs().powi(power)).sum::<f32>() / count;
        let shape = [moment(1) / moment(2).sqrt(), moment(4) / moment(2).powi(2)];
        let from = |noise: [(f32, f32); 2]| {
            let [first, second] = [0, 1].map(|it| (shape[it] - noise[it].0) / noise[it].1);
            // Silence has no shape, and `max` turns its NaN into zero.
            (first.hypot(second) * count.sqrt()).max(0.0)
        };
        from(NOISES[0]).min(from(NOISES[1]))
    };
    let distances = copies.iter().map(distance).enumerate();
    let (index, farthest) = distances.max_by(|a, b| a.1.total_cmp(&b.1))?;
    (farthest > SIGNIFICANT).then_some(index)
}

/// The gain that makes true LLRs of a copy whose median is [`USUAL_MEDIAN`], by its own values.
fn gain_alone(copy: &[f32]) -> f32 {
    // Two LLRs of BPSK are spread as one symbol of QPSK is.
    let seen = Constellation::new(Modulation::Qpsk).estimate(copy.as_chunks().0);
    let gain = 8f32.sqrt() / (seen.gain * seen.n0);
    // Other modulations mislead that estimate. No frame with a median under 1 decodes alone.
    if gain.is_nan() { 1.0 } else { gain.clamp(0.5, 16.0) }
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
    /// Those of one copy with the sum of the others.
    fn of(copies: &[Vec<f32>], index: usize) -> Result<Self, Error> {
        let mut others = vec![0.0; copies[index].len()];
        for other in copies[..index].iter().chain(&copies[index + 1..]) {
            combine(&mut others, other)?;
        }
        Ok(Self::count(&copies[index], &others))
    }

    fn are_more_than_chance(&self) -> bool {
        let total = |side: usize| self.0.as_flattened().iter().map(|pair| pair[side]).sum::<f32>();
        // Copies that are erased in different places have nothing to agree on, and are all needed.
        let compared = total(0) + total(1);
        compared < FEWEST_COMPARED || total(0) - total(1) > SIGNIFICANT * compared.sqrt()
    }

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
