//! Channels: from transmitted bits to the receiver's LLRs.

use super::{
    Impairments, Mapping,
    exact::exact_llrs,
    gaussian::{DRAWS, gaussians},
};
use crate::{
    bits,
    modulation::{Modulation, Noise},
    named::named,
    split_mix::SplitMix,
};
use qcpolar_kernels::Backend;
use rand::{Rng, RngExt, distr::Open01};

/// The kind of a simulated channel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(serde::Serialize, serde::Deserialize, clap::ValueEnum))]
#[cfg_attr(feature = "cli", serde(rename_all = "lowercase"))]
#[non_exhaustive]
pub enum Medium {
    /// Additive white Gaussian noise
    #[default]
    Awgn,
    /// Flat fading that the receiver knows, and Gaussian noise
    Rayleigh,
    /// Binary erasures
    Bec,
    /// Binary flips
    Bsc,
}

named!(Medium, "channel": Awgn = "awgn", Rayleigh = "rayleigh", Bec = "bec", Bsc = "bsc");

impl Medium {
    /// Whether its level is an SNR, and not a probability.
    pub fn has_snr(self) -> bool {
        matches!(self, Medium::Awgn | Medium::Rayleigh)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Channel {
    pub medium: Medium,
    pub modulation: Mapping,
    pub impairments: Impairments,
    /// Eb/N0 in dB, or the probability of an erasure or a flip.
    pub level: f64,
    /// The code's.
    pub rate: f64,
}

impl Channel {
    pub fn awgn(ebn0_db: f64, rate: f64) -> Self {
        let (modulation, impairments) = (Modulation::Bpsk.into(), Impairments::default());
        Self { medium: Medium::Awgn, modulation, impairments, level: ebn0_db, rate }
    }

    /// Sends as many bits of `codeword` as `llrs` has room for.
    pub fn transmit(&self, codeword: &[u8], rng: &mut (impl Rng + Clone), llrs: &mut [f32]) {
        if !self.impairments.random_interleaver {
            return self.transmit_in_order(codeword, rng, llrs);
        }
        // The order takes no draw from `rng`, so a frame meets the same fades and erasures as it
        // does without the interleaver. That makes the two easier to compare.
        let order = SplitMix::new(rng.clone().next_u64()).shuffled(0..llrs.len());
        let (mut shuffled, mut received) = (vec![0; codeword.len()], vec![0.0; llrs.len()]);
        bits::pack(order.iter().map(|&index| bits::get(codeword, index)), &mut shuffled);
        self.transmit_in_order(&shuffled, rng, &mut received);
        order.iter().zip(received).for_each(|(&index, llr)| llrs[index] = llr);
    }

    fn transmit_in_order(&self, codeword: &[u8], rng: &mut impl Rng, llrs: &mut [f32]) {
        use Modulation::{Bpsk, Qam16, Qpsk};
        let constellation = &self.modulation.0;
        match (self.medium, constellation.modulation()) {
            (Medium::Bec, _) => self.hit(codeword, rng, llrs, [f32::INFINITY, 0.0]),
            (Medium::Bsc, _) => {
                let confidence = ((1.0 - self.level) / self.level).ln() as f32;
                self.hit(codeword, rng, llrs, [confidence, -confidence]);
            }
            // Gray QPSK is BPSK on each axis.
            (Medium::Awgn, Some(Bpsk | Qpsk)) => {
                antipodal(codeword, 4.0 * self.rate * self.ebn0(), rng, llrs)
            }
            (medium, Some(modulation @ (Bpsk | Qpsk | Qam16)))
                if self.impairments.fade_symbols.is_none() =>
            {
                exact_llrs(modulation, medium == Medium::Rayleigh, codeword, self.esn0(), rng, llrs)
            }
            _ => {
                let (symbols, n0s) = self.noisy_symbols(codeword, llrs.len(), rng);
                constellation
                    .demap(&symbols, Noise::PerSymbol(&n0s), llrs)
                    .expect("the lengths agree");
            }
        }
        let (bits, width) = (llrs.len(), constellation.bits_per_symbol());
        self.impairments.draw_erasures(constellation.symbols_for(bits), rng, |erased| {
            llrs[bits.min(erased.start * width)..bits.min(erased.end * width)].fill(0.0);
        });
    }

    /// The symbols that arrive for the first `bits` bits of `codeword`. Erased ones are zero, or
    /// NaN if zero is a point.
    pub fn received_symbols(
        &self,
        codeword: &[u8],
        bits: usize,
        rng: &mut impl Rng,
    ) -> Vec<[f32; 2]> {
        let mut symbols = self.noisy_symbols(codeword, bits, rng).0;
        let gap = if self.modulation.0.points().contains(&[0.0; 2]) { f32::NAN } else { 0.0 };
        self.impairments.draw_erasures(symbols.len(), rng, |erased| symbols[erased].fill([gap; 2]));
        symbols
    }

    /// The symbols once their fades are undone, and the N0 that this leaves on each.
    fn noisy_symbols(
        &self,
        codeword: &[u8],
        bits: usize,
        rng: &mut impl Rng,
    ) -> (Vec<[f32; 2]>, Vec<f32>) {
        let constellation = &self.modulation.0;
        let mut symbols = vec![[0.0; 2]; constellation.symbols_for(bits)];
        constellation.map(codeword, bits, &mut symbols).expect("the lengths agree");
        let n0 = (f64::from(constellation.mean_energy()) / self.esn0()) as f32;
        let mut n0s = vec![n0; symbols.len()];
        if self.medium == Medium::Rayleigh {
            for fade in n0s.chunks_mut(self.impairments.fade_symbols.unwrap_or(1)) {
                // The power of a Rayleigh fade is exponential.
                fade.fill(n0 / -libm::log(rng.sample(Open01)) as f32);
            }
        }
        Backend::widest().vectorized(
            #[inline(always)]
            || {
                for (symbols, n0s) in symbols.chunks_mut(DRAWS / 2).zip(n0s.chunks(DRAWS / 2)) {
                    let draws = gaussians(rng);
                    for ((symbol, n0), [i, q]) in
                        symbols.iter_mut().zip(n0s).zip(draws.as_chunks().0)
                    {
                        let deviation = (n0 / 2.0).sqrt();
                        *symbol = [symbol[0] + deviation * i, symbol[1] + deviation * q];
                    }
                }
            },
        );
        (symbols, n0s)
    }

    fn ebn0(&self) -> f64 {
        10f64.powf(self.level / 10.0)
    }

    fn esn0(&self) -> f64 {
        self.ebn0() * self.rate * self.modulation.0.bits_per_symbol() as f64
    }

    /// `of_zero` is the LLR of a 0 that is left alone, and of one that is hit.
    fn hit(&self, codeword: &[u8], rng: &mut impl Rng, llrs: &mut [f32], of_zero: [f32; 2]) {
        for (index, llr) in llrs.iter_mut().enumerate() {
            *llr = of_zero[usize::from(rng.random_bool(self.level))]
                * sign(bits::get(codeword, index));
        }
    }
}

pub(super) fn sign(bit: bool) -> f32 {
    if bit { -1.0 } else { 1.0 }
}

/// LLRs with this mean and twice that variance.
fn antipodal(codeword: &[u8], mean: f64, rng: &mut impl Rng, llrs: &mut [f32]) {
    let (deviation, mean) = ((2.0 * mean).sqrt() as f32, mean as f32);
    Backend::widest().vectorized(
        #[inline(always)]
        || {
            for (llrs, bytes) in llrs.chunks_mut(DRAWS).zip(codeword.chunks(DRAWS / 8)) {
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
