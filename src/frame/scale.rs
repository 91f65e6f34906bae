//! The factor that turns input values into LLRs.
//!
//! The model is BPSK in Gaussian noise, where the true LLR of a 0 has some mean `m` and the
//! variance `2m`. The ratio of mean magnitude to RMS does not depend on the scale, and gives `m`.

use super::{DecoderOptions, LlrSign, Scale};
use crate::{Code, Sample};

/// Enough values for an estimate within about 1%.
const SAMPLES: usize = 8192;

#[derive(Clone)]
pub(super) struct Scaler {
    sign: f32,
    scale: Scale,
    /// `m` near the code's waterfall. Frames below it are lost anyway, and there the ratio says little.
    least_mean: f64,
}

impl Scaler {
    pub fn new(code: &Code, options: &DecoderOptions) -> Self {
        // The Gaussian capacity at this rate, and a gap that covers BPSK and the code's length.
        let rate = code.rate();
        let gap_db =
            0.6 + 2.0 * rate.powi(3) + 45.0 / (code.transmitted_bits() as f64).sqrt().max(20.0);
        let least_mean = 2.0 * (libm::exp2(2.0 * rate) - 1.0) * libm::exp10(gap_db / 10.0);
        let sign = if options.llr_sign == LlrSign::PositiveIsOne { -1.0 } else { 1.0 };
        Self { sign, scale: options.llr_scale, least_mean }
    }

    /// The gain that does not depend on the frame, which soft output undoes.
    pub fn fixed_gain<S: Sample>(&self) -> f32 {
        self.sign / if let Scale::Stated(scale) = self.scale { scale } else { S::UNIT }
    }

    pub fn gain<S: Sample>(&self, llrs: &[S]) -> f32 {
        let estimate = if self.scale == Scale::Auto { self.estimate(llrs) } else { None };
        estimate.map_or_else(|| self.fixed_gain::<S>(), |gain| self.sign * gain)
    }

    fn estimate<S: Sample>(&self, llrs: &[S]) -> Option<f32> {
        // An odd step samples each bit of a QAM symbol alike.
        let step = (llrs.len() / SAMPLES) | 1;
        let magnitudes = || {
            let all = llrs.iter().step_by(step).map(|&llr| f64::from(llr.into().abs()));
            all.filter(|&magnitude| magnitude > 0.0 && magnitude.is_finite())
        };
        // Producers mark known bits with a huge value, which says nothing of the noise. The mean
        // exponent is hardly moved by those, and shows where the rest lie.
        let (count, exponents) =
            magnitudes().fold((0, 0), |(n, sum), x| (n + 1, sum + (x.to_bits() >> 52)));
        let outlier = f64::from_bits((exponents.checked_div(count)? + 5) << 52);
        let (mut count, mut sum, mut squares) = (0.0, 0.0, 0.0);
        for magnitude in magnitudes().filter(|&magnitude| magnitude < outlier) {
            (count, sum, squares) = (count + 1.0, sum + magnitude, squares + magnitude * magnitude);
        }
        let ratio = sum / (count * squares).sqrt();
        // Hard decisions and clipped values look noiseless, which they need not be.
        let (mut low, mut high) =
            (self.least_mean, self.least_mean * if ratio > 0.97 { 1.5 } else { 4.0 });
        for _ in 0..12 {
            let mean = (low + high) / 2.0;
            let model_ratio = mean_magnitude(mean) / (mean * mean + 2.0 * mean).sqrt();
            *if model_ratio < ratio { &mut low } else { &mut high } = mean;
        }
        Some((mean_magnitude(low) * count / sum).clamp(1e-37, 1e37) as f32)
    }
}

/// `E|L|` for a Gaussian LLR with this mean.
fn mean_magnitude(mean: f64) -> f64 {
    mean * libm::erf(mean.sqrt() / 2.0)
        + 2.0 * (mean / std::f64::consts::PI).sqrt() * libm::exp(-mean / 4.0)
}
