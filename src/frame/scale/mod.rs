//! The factor that turns input values into LLRs.
//!
//! An LLR claims some information about its bit. A frame that can be decoded has at least the
//! information of the code's waterfall, so the estimate starts from the gain at which it claims
//! that much. This needs no model of the channel. [`Strength`] may then vouch for a higher gain.

mod histogram;
mod strength;
mod weights;

pub use weights::weigh_copies;

use super::{DecoderOptions, LlrSign, Scale};
use crate::{code::Code, decode::InputSample};
use histogram::{BINS_PER_OCTAVE, Histogram, UNIT_BIN, magnitude_of, sample};
use std::{f64::consts::LN_2, sync::LazyLock};
use strength::Strength;

/// One bit of information, in the integers that the histogram is weighed with.
const WHOLE_BIT: u32 = 1 << 14;

/// An LLR below 1/16 claims next to nothing, and one above 16 a whole bit.
const CLAIM_BINS: usize = 8 * BINS_PER_OCTAVE;
const FIRST_CLAIM_BIN: usize = UNIT_BIN - CLAIM_BINS / 2;

/// What the LLRs of those bins claim.
static CLAIMS: LazyLock<[u16; CLAIM_BINS]> = LazyLock::new(|| {
    std::array::from_fn(|bin| {
        (information(magnitude_of(FIRST_CLAIM_BIN + bin).into()) * f64::from(WHOLE_BIT)) as u16
    })
});

#[derive(Clone)]
pub(super) struct Scaler {
    /// That of an LLR for bit 0.
    pub sign: f32,
    /// The information in each bit near the code's waterfall.
    waterfall: f32,
    /// Hard decisions below this magnitude claim less than the code's rate.
    hopeless_llr: f32,
    claims: &'static [u16; CLAIM_BINS],
    strength: Strength,
}

impl Scaler {
    pub fn new(code: &Code, options: &DecoderOptions) -> Self {
        // The Gaussian capacity at this rate, and a gap that covers BPSK and the code's length.
        // The gap is on the small side, because too high a gain costs more than too low a one.
        let rate = code.rate();
        let gap_db =
            0.35 + 2.0 * rate.powi(3) + 45.0 / (code.transmitted_bits() as f64).sqrt().max(20.0);
        let mean = 2.0 * (libm::exp2(2.0 * rate) - 1.0) * libm::exp10(gap_db / 10.0);
        let waterfall = gaussian_information(mean);
        Self {
            sign: if options.llr_sign == LlrSign::PositiveIsOne { -1.0 } else { 1.0 },
            waterfall: waterfall as f32,
            hopeless_llr: llr_claiming(rate),
            claims: &CLAIMS,
            strength: Strength::new(),
        }
    }

    /// The gain that does not depend on the frame, which soft output undoes.
    pub fn fixed_gain<S: InputSample>(&self, scale: Scale) -> f32 {
        self.sign / scale.steps().or(S::STANDARD_STEPS).unwrap_or(1.0)
    }

    pub fn gain<S: InputSample>(&self, llrs: &[S], scale: Scale) -> f32 {
        let fixed = self.fixed_gain::<S>(scale);
        let estimate = if scale == Scale::Auto {
            self.estimate(llrs)
        } else {
            self.loopback_gain(llrs, fixed)
        };
        estimate.map_or(fixed, |gain| self.sign * gain.clamp(1e-37, 1e37))
    }

    fn estimate<S: InputSample>(&self, llrs: &[S]) -> Option<f32> {
        let mut histogram = Histogram::EMPTY;
        histogram.fill(llrs);
        let least = self.waterfall_gain(&histogram)?;
        Some(self.strength.gain_above(least, &histogram, llrs))
    }

    /// The gain at which the frame claims the information of the waterfall.
    fn waterfall_gain(&self, histogram: &Histogram) -> Option<f32> {
        let finite = histogram.count_from(histogram.first) as f32;
        if finite == 0.0 {
            return None;
        }
        let certain = histogram.certain as f32;
        let needed = self.waterfall * (finite + certain + histogram.erased as f32) - certain;
        // Many certain bits must not silence the others, nor many erasures make them certain.
        let each = (needed / finite).clamp(self.waterfall / 4.0, (3.0 + self.waterfall) / 4.0);
        let wanted = each * finite;

        // What the frame claims if the values in bin `end` become LLRs of 16.
        let claim = |end: usize| {
            let counts = histogram.between(end.saturating_sub(CLAIM_BINS), end);
            let claims = &self.claims[CLAIM_BINS.saturating_sub(end)..];
            let partial = counts.iter().zip(claims).map(|(&n, &c)| u32::from(n) * u32::from(c));
            (partial.sum::<u32>() + histogram.count_from(end) * WHOLE_BIT) as f32 / WHOLE_BIT as f32
        };
        let (mut enough, mut short) =
            ((histogram.first, finite), (histogram.end + CLAIM_BINS, 0.0));
        while short.0 - enough.0 > 1 {
            let end = enough.0.midpoint(short.0);
            let tried = (end, claim(end));
            *if tried.1 >= wanted { &mut enough } else { &mut short } = tried;
        }
        let end = enough.0 as f32 + (enough.1 - wanted) / (enough.1 - short.1);
        Some(libm::exp2f(((FIRST_CLAIM_BIN + CLAIM_BINS) as f32 - end) / BINS_PER_OCTAVE as f32))
    }

    /// The gain for a frame such as one of +1 and -1, whose stated scale leaves it no chance.
    /// Its values are hard decisions, and not LLRs. Any other frame is told apart within a few values.
    fn loopback_gain<S: InputSample>(&self, llrs: &[S], fixed: f32) -> Option<f32> {
        let values = sample(llrs, 256).map(S::value);
        let values = values.filter(|&value| value != 0.0 && value.is_finite());
        let first = values.clone().next()?;
        let is_loopback = (first * fixed).abs() < self.hopeless_llr
            && values.clone().all(|value| value.abs() == first.abs())
            && values.clone().any(|value| value == -first);
        is_loopback.then(|| self.estimate(llrs)).flatten()
    }
}

/// The information in bits that an LLR of this magnitude claims.
fn information(llr: f64) -> f64 {
    let odds = libm::exp(-llr);
    1.0 - (libm::log1p(odds) + llr * odds / (1.0 + odds)) / LN_2
}

fn llr_claiming(bits: f64) -> f32 {
    let (mut low, mut high) = (0.0, 8.0);
    for _ in 0..16 {
        let llr = f64::midpoint(low, high);
        *if information(llr) < bits { &mut low } else { &mut high } = llr;
    }
    low as f32
}

/// The mean information of Gaussian LLRs with this mean and twice that variance.
pub(super) fn gaussian_information(mean: f64) -> f64 {
    let terms = (-20..=20).map(|step| f64::from(step) / 4.0).map(|deviations| {
        let llr = mean + deviations * (2.0 * mean).sqrt();
        libm::exp(-deviations * deviations / 2.0) * information(llr.abs())
    });
    terms.sum::<f64>() / 4.0 / std::f64::consts::TAU.sqrt()
}
