//! Channels: from transmitted bits to the receiver's exact LLRs.

use super::gaussian::{BLOCK, gaussians};
use crate::bits;
use qcpolar_kernels::Backend;
use rand::{Rng, RngExt};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Medium {
    /// Additive white Gaussian noise
    #[default]
    Awgn,
    /// Flat fading, new for each symbol and known to the receiver, and Gaussian noise
    Rayleigh,
    /// Binary erasures
    Bec,
    /// Binary flips
    Bsc,
}

impl Medium {
    /// Whether its level is an SNR, and not a probability.
    pub fn has_snr(self) -> bool {
        matches!(self, Medium::Awgn | Medium::Rayleigh)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Modulation {
    #[default]
    Bpsk,
    /// Gray-mapped
    Qpsk,
    /// Gray-mapped as in 5G: the signs of I and Q, then their magnitudes
    #[value(name = "16qam", alias = "qam16", alias = "16-qam")]
    #[serde(rename = "16qam")]
    Qam16,
}

impl Modulation {
    pub fn bits(self) -> usize {
        match self {
            Modulation::Bpsk => 1,
            Modulation::Qpsk => 2,
            Modulation::Qam16 => 4,
        }
    }

    /// Es/N0 minus Eb/N0, in dB.
    pub fn offset_db(self, rate: f64) -> f64 {
        10.0 * (rate * self.bits() as f64).log10()
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Channel {
    pub medium: Medium,
    pub modulation: Modulation,
    /// Eb/N0 in dB, or the probability of an erasure or a flip.
    pub level: f64,
    /// The code's.
    pub rate: f64,
}

impl Channel {
    pub fn awgn(ebn0_db: f64, rate: f64) -> Self {
        Self { medium: Medium::Awgn, modulation: Modulation::Bpsk, level: ebn0_db, rate }
    }

    /// Sends as many bits of `codeword` as `llrs` has room for.
    pub fn transmit(&self, codeword: &[u8], rng: &mut impl Rng, llrs: &mut [f32]) {
        let ebn0 = 10f64.powf(self.level / 10.0);
        match (self.medium, self.modulation) {
            (Medium::Bec, _) => self.hit(codeword, rng, llrs, [f32::INFINITY, 0.0]),
            (Medium::Bsc, _) => {
                let confidence = ((1.0 - self.level) / self.level).ln() as f32;
                self.hit(codeword, rng, llrs, [confidence, -confidence]);
            }
            // Gray QPSK is BPSK on each axis.
            (Medium::Awgn, Modulation::Bpsk | Modulation::Qpsk) => {
                antipodal(codeword, 4.0 * self.rate * ebn0, rng, llrs)
            }
            _ => {
                self.symbols(codeword, ebn0 * self.rate * self.modulation.bits() as f64, rng, llrs)
            }
        }
    }

    /// `of_zero` is the LLR of a 0 that is left alone, and of one that is hit.
    fn hit(&self, codeword: &[u8], rng: &mut impl Rng, llrs: &mut [f32], of_zero: [f32; 2]) {
        for (index, llr) in llrs.iter_mut().enumerate() {
            *llr = of_zero[usize::from(rng.random_bool(self.level))]
                * sign(bits::get(codeword, index));
        }
    }

    fn symbols(&self, codeword: &[u8], esn0: f64, rng: &mut impl Rng, llrs: &mut [f32]) {
        let (length, per_symbol) = (llrs.len(), self.modulation.bits());
        let axes = per_symbol.min(2);
        // The level ±1 of an axis, in standard deviations of its noise.
        let energy = if self.modulation == Modulation::Qam16 { 10.0 } else { axes as f64 };
        let unit = (2.0 * esn0 / energy).sqrt() as f32;
        let bit = |index: usize| index < length && bits::get(codeword, index);
        let mut draws = [0.0; BLOCK];
        for (symbol, llrs) in llrs.chunks_mut(per_symbol).enumerate() {
            if 4 * symbol % BLOCK == 0 {
                draws = gaussians(rng);
            }
            let draws = &draws[4 * symbol % BLOCK..];
            let fade = if self.medium == Medium::Rayleigh {
                ((draws[2].powi(2) + draws[3].powi(2)) / 2.0).sqrt()
            } else {
                1.0
            };
            let (gain, first) = (unit * fade, symbol * per_symbol);
            let mut exact = [0.0; 4];
            for axis in 0..axes {
                let is_outer = per_symbol == 4 && bit(first + 2 + axis);
                let received =
                    gain * sign(bit(first + axis)) * if is_outer { 3.0 } else { 1.0 } + draws[axis];
                let likelihood = |level: f32| gain * level * (received - gain * level / 2.0);
                let either = |a: f32, b: f32| log_sum(likelihood(a), likelihood(b));
                if per_symbol == 4 {
                    exact[axis] = either(1.0, 3.0) - either(-1.0, -3.0);
                    exact[axis + 2] = either(1.0, -1.0) - either(3.0, -3.0);
                } else {
                    exact[axis] = 2.0 * gain * received;
                }
            }
            llrs.copy_from_slice(&exact[..llrs.len()]);
        }
    }
}

fn sign(bit: bool) -> f32 {
    if bit { -1.0 } else { 1.0 }
}

fn log_sum(a: f32, b: f32) -> f32 {
    a.max(b) + (-(a - b).abs()).exp().ln_1p()
}

/// LLRs with this mean and twice that variance.
fn antipodal(codeword: &[u8], mean: f64, rng: &mut impl Rng, llrs: &mut [f32]) {
    let (deviation, mean) = ((2.0 * mean).sqrt() as f32, mean as f32);
    Backend::widest().vectorized(
        #[inline(always)]
        || {
            for (llrs, bytes) in llrs.chunks_mut(BLOCK).zip(codeword.chunks(BLOCK / 8)) {
                let (mut values, mut word) = (gaussians(rng), [0]);
                bits::load_words(bytes, &mut word);
                for (half, bits) in values
                    .as_chunks_mut::<32>()
                    .0
                    .iter_mut()
                    .zip([(word[0] >> 32) as u32, word[0] as u32])
                {
                    for (index, value) in half.iter_mut().enumerate() {
                        *value = deviation * *value
                            + f32::from_bits(mean.to_bits() | bits << index & 1 << 31);
                    }
                }
                llrs.copy_from_slice(&values[..llrs.len()]);
            }
        },
    );
}
