//! What the input shows: why a frame failed, and what its channel was like.

mod meter;

pub(super) use meter::Meter;

use super::{Decoder, DecoderOptions, LlrSign, Scale};
use crate::{
    code::Code,
    decode::{InputSample, SampleType},
    modulation::{Constellation, Estimate},
};
use std::fmt;

/// With fewer values, any pattern may be chance.
const ENOUGH_VALUES: usize = 16;

/// A likely cause of a failed frame, other than noise. It prints as a sentence with a remedy.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Diagnosis {
    /// The values are all 0 or 1.
    HardBits,
    /// The values are I and Q of BPSK symbols in turn.
    ComplexBpsk,
    /// Many values are NaN, huge or tiny.
    Garbled,
    /// No value says anything.
    Silence,
    /// All values have the same sign.
    OneSign,
    /// The frame decodes with this [`DecoderOptions::llr_sign`].
    InvertedSign(LlrSign),
    /// A stretch is erased or faded.
    #[non_exhaustive]
    Burst {
        /// The index of its first LLR or symbol.
        start: usize,
        /// How many it has.
        length: usize,
    },
    /// More is erased than a code of this rate could fill in.
    #[non_exhaustive]
    Erasures {
        /// Their share of the frame.
        share: f64,
        /// The share that is parity.
        parity: f64,
    },
    /// Most LLRs are too large for the scale.
    Saturated,
    /// Most LLRs are too small for the scale.
    NearlyZero,
    /// The frame decodes with [`Scale::Auto`].
    WrongScale,
    /// The symbols show this gain and noise, and not the stated ones.
    WrongNoise(Estimate),
}

impl Diagnosis {
    /// Looks at the LLRs of one frame that failed. This allocates, and takes several decodings.
    pub fn of_llrs<S: InputSample>(
        code: &Code,
        options: &DecoderOptions,
        llrs: &[S],
    ) -> Option<Self> {
        if are_hard_bits(llrs) {
            return Some(Self::HardBits);
        }
        let values: Vec<f32> = llrs.iter().map(|llr| llr.value()).collect();
        let steps = options.llr_scale.steps().or(S::STANDARD_STEPS);
        let steps = steps.filter(|_| options.llr_scale != Scale::Auto);
        by_appearance(&values).or_else(|| by_trial(code, options, steps, &values))
    }

    /// Whether [`Self::of_llrs`] would find hard bits.
    pub(crate) fn sees_bits<S: InputSample>(llrs: &[S]) -> bool {
        are_hard_bits(llrs)
    }

    /// Looks at the symbols of one frame that failed, and at the `n0` that was stated for them.
    pub fn of_symbols(
        constellation: &Constellation,
        symbols: &[[f32; 2]],
        n0: Option<f32>,
    ) -> Option<Self> {
        let sizes: Vec<f32> = symbols.iter().map(|[i, q]| i.hypot(*q)).collect();
        if !sizes.iter().any(|&size| size > 0.0) {
            return Some(Self::Silence);
        }
        burst(&sizes).or_else(|| {
            let (stated, seen) = (n0?, constellation.estimate(symbols));
            let fits = (0.9..1.1).contains(&seen.gain) && (0.67..1.5).contains(&(seen.n0 / stated));
            (!fits && seen.n0.is_finite()).then_some(Self::WrongNoise(seen))
        })
    }
}

impl fmt::Display for Diagnosis {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        const STATE_IT: &str = "state their scale with `llr_scale`, or set that to `auto`";
        match *self {
            Self::HardBits => out.write_str(
                "the values are all 0 or 1, so they look like hard bits and not LLRs; give +1 for a 0 and -1 for a 1",
            ),
            Self::ComplexBpsk => out.write_str(
                "every second value is weak, so they look like I and Q of BPSK; keep I alone",
            ),
            Self::Garbled => out.write_str("many values are NaN, huge or tiny, so the sample type looks wrong"),
            Self::Silence => out.write_str("all values are zero or NaN, which says nothing of the bits"),
            Self::OneSign => out.write_str(
                "all LLRs have the same sign; they may be magnitudes, probabilities or offset binary",
            ),
            Self::InvertedSign(sign) => {
                write!(out, "the sign looks inverted: the frame decodes with `llr_sign` set to `{sign}`")
            }
            Self::Burst { start, length } => {
                write!(out, "a burst of {length} values from position {start} on is erased or faded")
            }
            Self::Erasures { share, parity } => {
                let (share, parity) = (100.0 * share, 100.0 * parity);
                write!(out, "{share:.0}% of the LLRs are zero, and the code has {parity:.0}% of parity")
            }
            Self::Saturated => write!(out, "most LLRs are saturated; {STATE_IT}"),
            Self::NearlyZero => write!(out, "most LLRs are nearly zero; {STATE_IT}"),
            Self::WrongScale => out.write_str("the scale looks wrong: the frame decodes with `llr_scale` set to `auto`"),
            Self::WrongNoise(Estimate { gain, n0 }) => write!(
                out,
                "the scale looks wrong: the symbols show a gain of {gain:.3} and an N0 of {n0:.2e}; with no noise stated, both are estimated"
            ),
        }
    }
}

/// The share of `values` for which a condition holds, or 0 if they are too few to tell.
pub(crate) fn share<T>(values: impl IntoIterator<Item = T>, holds: impl Fn(T) -> bool) -> f64 {
    let (count, holding) = values
        .into_iter()
        .fold((0, 0), |(count, holding), value| (count + 1, holding + usize::from(holds(value))));
    if count < ENOUGH_VALUES { 0.0 } else { holding as f64 / count as f64 }
}

/// Whether the caller stored the numbers 0 and 1 alone. On a bare code, such a frame would decode
/// to zeros and look converged.
pub(super) fn are_hard_bits<S: InputSample>(values: &[S]) -> bool {
    // A `u8` counts down from 127.
    let [zero, one] = if S::TYPE == SampleType::U8 { [127.0, 126.0] } else { [0.0, 1.0] };
    let is = |value: &S, bit: f32| value.value() == bit;
    values.iter().all(|value| is(value, zero) || is(value, one))
        && values.len() >= ENOUGH_VALUES / 2
        && [zero, one].iter().all(|&bit| values.iter().any(|value| is(value, bit)))
}

fn by_appearance(values: &[f32]) -> Option<Diagnosis> {
    let is_odd = |value: &f32| {
        value.is_nan()
            || (value.is_finite() && *value != 0.0 && !(1e-9..1e9).contains(&value.abs()))
    };
    if are_complex_bpsk(values) {
        Some(Diagnosis::ComplexBpsk)
    } else if share(values, is_odd) > 0.25 && burst(values).is_none() {
        Some(Diagnosis::Garbled)
    } else if values.iter().all(|&value| value == 0.0) {
        Some(Diagnosis::Silence)
    } else {
        let has_one_sign = |sign: f32| share(values, |&value| sign * value >= 0.0) == 1.0;
        (has_one_sign(1.0) || has_one_sign(-1.0)).then_some(Diagnosis::OneSign)
    }
}

/// `steps` is the scale, unless that was estimated.
fn by_trial(
    code: &Code,
    options: &DecoderOptions,
    steps: Option<f32>,
    values: &[f32],
) -> Option<Diagnosis> {
    // The scale that was used, if the frame decodes.
    let decoded_scale = |llr_sign, llr_scale| {
        let options =
            DecoderOptions { llr_sign, llr_scale, deadline: None, batch: false, ..options.clone() };
        let report = Decoder::new(code, &options)
            .and_then(|mut decoder| decoder.decode(values, &mut vec![0; code.payload_bytes()]));
        report.ok().filter(|report| report.is_ok()).map(|report| report.llr_scale)
    };
    let opposite = match options.llr_sign {
        LlrSign::PositiveIsZero => LlrSign::PositiveIsOne,
        LlrSign::PositiveIsOne => LlrSign::PositiveIsZero,
    };
    let mut scales = steps.map(Scale::Stated).into_iter().chain([Scale::Auto]);
    // The complement of a codeword is one too, so only a CRC can tell the sign.
    if code.has_crc() && scales.any(|scale| decoded_scale(opposite, scale).is_some()) {
        return Some(Diagnosis::InvertedSign(opposite));
    }
    // A frame at the edge may decode by luck with any small change, which says nothing of its scale.
    let is_scale_wrong = steps.is_some_and(|steps| {
        decoded_scale(options.llr_sign, Scale::Auto)
            .is_some_and(|estimate| !(0.85..1.18).contains(&(estimate / steps)))
    });
    if !is_scale_wrong && let Some(loss) = burst(values).or_else(|| erasures(values, code)) {
        return Some(loss);
    }
    let steps = steps?;
    // Large values alone prove nothing, because a strong signal has them too.
    let are_clipped_bytes = share(values, |value| [127.0, 128.0].contains(&value.abs())) > 0.5;
    let are_large = share(values, |value| value.is_finite() && value.abs() >= 16.0 * steps) > 0.5;
    if are_clipped_bytes || are_large && is_scale_wrong {
        Some(Diagnosis::Saturated)
    } else if share(values, |value| value.abs() < 0.5 * steps) > 0.5 {
        Some(Diagnosis::NearlyZero)
    } else {
        is_scale_wrong.then_some(Diagnosis::WrongScale)
    }
}

/// Whether the first of each pair is the larger far more often than chance would have it.
fn are_complex_bpsk(values: &[f32]) -> bool {
    let pairs = values.as_chunks::<2>().0;
    let least = 0.5 + 2.5 / (pairs.len() as f64).sqrt();
    // The bits of 16-QAM also differ in strength, but not with a period of 2.
    (0..2)
        .all(|first| share(pairs.iter().skip(first).step_by(2), |[i, q]| i.abs() > q.abs()) > least)
}

fn erasures(values: &[f32], code: &Code) -> Option<Diagnosis> {
    let (erased, parity) =
        (share(values, |&value| value == 0.0 || value.is_nan()), 1.0 - code.rate());
    // Integers that were rounded to zero are a matter of the scale.
    let are_rounded = share(values, |value| value.abs() <= 1.0) > 0.9;
    (erased > parity && !are_rounded).then_some(Diagnosis::Erasures { share: erased, parity })
}

/// The longest stretch in which nearly all values are erased or faded.
fn burst(values: &[f32]) -> Option<Diagnosis> {
    let mut magnitudes: Vec<f32> = values.iter().map(|value| value.abs()).collect();
    magnitudes.retain(|&magnitude| magnitude > 0.0);
    magnitudes.sort_unstable_by(f32::total_cmp);
    let strong = magnitudes.get(magnitudes.len() * 3 / 4)?;
    // Any other value costs so much that chance makes no long stretch.
    let score = |value: f32| if value.abs() > strong.min(f32::MAX) / 16.0 { -8 } else { 1 };
    let (mut best, mut stretch, mut sum, mut start) = (0, 0..0, 0i64, 0);
    for (index, &value) in values.iter().enumerate() {
        sum += score(value);
        if sum <= 0 {
            (sum, start) = (0, index + 1);
        } else if sum > best {
            (best, stretch) = (sum, start..index + 1);
        }
    }
    (best as usize >= (values.len() / 200).max(64))
        .then_some(Diagnosis::Burst { start: stretch.start, length: stretch.len() })
}
