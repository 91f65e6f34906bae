//! Evidence that a frame is stronger than the waterfall.
//!
//! In Gaussian noise, the true LLR of a 0 has some mean `m` and the variance `2m`, so the shape of
//! the magnitudes gives `m` at any scale. A mix of reliabilities widens the shape, and looks like a
//! smaller `m`. That is the safe side to err on.

use super::histogram::{BINS_PER_OCTAVE, Histogram, magnitude_of, sample};
use crate::decode::InputSample;
use std::sync::LazyLock;

/// A larger mean would only saturate the messages.
const MOST_MEAN: f32 = 24.0;

/// A value this far above the median is a known bit or an impulse, and says nothing of the noise.
const OUTLIER_BINS: usize = 5 * BINS_PER_OCTAVE / 2;

/// For each `m` up to [`MOST_MEAN`]: the ratio of the mean magnitude to the RMS, and the mean magnitude.
static SHAPES: LazyLock<[(f32, f32); 97]> = LazyLock::new(|| {
    std::array::from_fn(|index| {
        let mean = 0.25 + f64::from(MOST_MEAN - 0.25) * index as f64 / 96.0;
        let magnitude = mean * libm::erf(mean.sqrt() / 2.0)
            + 2.0 * (mean / std::f64::consts::PI).sqrt() * libm::exp(-mean / 4.0);
        ((magnitude / (mean * mean + 2.0 * mean).sqrt()) as f32, magnitude as f32)
    })
});

#[derive(Clone)]
pub(super) struct Strength(&'static [(f32, f32)]);

impl Strength {
    pub fn new() -> Self {
        Self(&*SHAPES)
    }

    /// The gain that the shape of the magnitudes vouches for, or else `least`.
    pub fn gain_above<S: InputSample>(&self, least: f32, histogram: &Histogram, llrs: &[S]) -> f32 {
        let count = histogram.count_from(histogram.first);
        let weak_rank = (count / 32).saturating_sub(histogram.rounded_to_zero());
        let [weak, quartile, median] = histogram.bins_of([weak_rank, count / 4, count / 2]);
        let weak = if weak_rank == 0 { 0 } else { weak };
        let outlier = median + OUTLIER_BINS;
        let gain = self
            .gain_by_moments(histogram, median, outlier)
            .max(gain_by_weakest(magnitude_of(weak), magnitude_of(quartile)));
        let unit = 1.0 / magnitude_of(median);
        let (largest, is_clipped) = ceiling(llrs, magnitude_of(outlier.min(histogram.end - 1)));
        if gain > least && !is_clipped {
            gain
        } else {
            least.max(gain_by_neighbours(llrs, largest, unit))
        }
    }

    /// Fits one Gaussian to all but the outliers. This is precise for BPSK and QPSK.
    fn gain_by_moments(&self, histogram: &Histogram, median: usize, outlier: usize) -> f32 {
        let unit = 1.0 / magnitude_of(median);
        let (mut count, mut sum, mut squares) = (histogram.rounded_to_zero() as f32, 0.0, 0.0);
        for (bin, &times) in (histogram.first..).zip(histogram.between(histogram.first, outlier)) {
            let (times, magnitude) = (f32::from(times), magnitude_of(bin) * unit);
            count += times;
            sum += times * magnitude;
            squares += times * magnitude * magnitude;
        }
        // The ratio is lowered by its standard error, so that chance seldom passes for strength.
        let ratio = sum / (count * squares).sqrt() - 0.2 / count.sqrt();
        let shapes = &self.0[..self.0.partition_point(|&(model, _)| model <= ratio)];
        shapes.last().map_or(0.0, |&(_, magnitude)| magnitude * count / sum * unit)
    }
}

/// Fits one Gaussian to the weakest quarter: to the magnitudes at 1/32 and at 1/4 of the ranks.
///
/// This sees a clean frame of QAM, whose bits have several reliabilities, but none near zero.
fn gain_by_weakest(weak: f32, quartile: f32) -> f32 {
    // How many standard deviations those ranks lie below the mean.
    const WEAK: f32 = 1.86;
    const QUARTILE: f32 = 0.67;
    // A noisy frame has a ratio near 1/8, whatever its modulation.
    let ratio = weak / quartile;
    if ratio < 0.4 {
        return 0.0;
    }
    let deviation = (2.0 * (WEAK - QUARTILE * ratio) / (1.0 - ratio)).min((2.0 * MOST_MEAN).sqrt());
    deviation * (deviation / 2.0 - QUARTILE) / quartile
}

/// Takes the noise from the differences between neighbours that are below `largest`.
///
/// This sees a strong frame under slow fading, whose neighbours have the same reliability. `unit`
/// brings the values near 1, so that their squares stay in range.
fn gain_by_neighbours<S: InputSample>(llrs: &[S], largest: f32, unit: f32) -> f32 {
    let (mut count, mut ties, mut sum, mut squares, mut differences) = (0, 0, 0.0, 0.0, 0.0);
    for pair in sample(llrs.as_chunks::<2>().0, 256) {
        let [a, b] = pair.map(|llr| llr.value().abs());
        if a > 0.0 && b > 0.0 && a < largest && b < largest {
            (count, ties) = (count + 1, ties + u32::from(a == b));
            let (a, b) = (a * unit, b * unit);
            sum += a + b;
            squares += a * a + b * b;
            differences += (a - b) * (a - b);
        }
    }
    // The differences are 2 / (m + 2) of the squares, if `m` is large and the steps are fine.
    if count < 32 || ties > count / 4 || differences > squares / 7.0 {
        return 0.0;
    }
    // The strong stretches outweigh the weak ones here, so only a part of the gain is taken.
    0.7 * (2.0 * sum / differences).min(MOST_MEAN * 2.0 * sum / squares) * unit
}

/// The largest magnitude up to `outlier`, and whether many values share it. Hard decisions, clipped
/// values and coarse steps do. They look noiseless, which they need not be.
fn ceiling<S: InputSample>(llrs: &[S], outlier: f32) -> (f32, bool) {
    let (mut largest, mut times) = (0.0, 0);
    for magnitude in sample(llrs, 128).map(|llr| llr.value().abs()) {
        if magnitude > largest && magnitude <= outlier {
            (largest, times) = (magnitude, 0);
        }
        times += u32::from(magnitude == largest);
    }
    (largest, times >= 8)
}
