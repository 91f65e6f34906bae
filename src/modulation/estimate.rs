//! The gain and the noise of a frame, by maximum likelihood.
//!
//! The distance to the nearest point says little where a code works, because the noise is then as
//! large as the spacing. Expectation maximization weighs every point by its likelihood instead.

use super::{Constellation, Modulation, demap::larger, energy, mean_energy};
use qcpolar_kernels::{Backend, exp_negated};
use std::f32::consts::PI;

const LANES: usize = 16;
/// The most symbols that are fitted one by one. Twice as many fill the histogram of an axis.
const SAMPLES: usize = 2048;
const BINS: usize = 192;

/// A symbol with this many times the mean energy is an impulse.
const IMPULSE: f32 = 9.0;
/// The density of symbols that belong to no point, where the mean energy is 1.
const STRAY_DENSITY: f32 = 1e-4;
/// A share of the mean energy. Any less noise would give the same decisions.
const LEAST_NOISE: f32 = 1e-4;
/// By how much log-likelihood another gain must beat that of 1. Chance does so in 1 frame of 2000.
const EVIDENCE: f32 = 6.0;
const MOST_ROUNDS: usize = 12;

/// What a frame shows of the channel.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The size of the received points, over that of the constellation's.
    pub gain: f32,
    /// The variance of the complex noise, once the symbols are divided by the gain.
    pub n0: f32,
}

impl Constellation {
    /// Estimates the gain and the noise from some thousand symbols, spread over the frame.
    ///
    /// Both must be steady, and the phase must be right. The gain is 1 unless the symbols show
    /// otherwise. Erasures and impulses are left out; if nothing else is there, N0 is infinite.
    pub fn estimate(&self, symbols: &[[f32; 2]]) -> Estimate {
        self.estimate_on(Backend::widest(), symbols)
    }

    pub(super) fn estimate_on(&self, backend: Backend, symbols: &[[f32; 2]]) -> Estimate {
        let mut sample = Sample { parts: [[0.0; SAMPLES]; 2], weights: [0.0; SAMPLES], length: 0 };
        let Some(size) = sample.fill(self, symbols) else {
            return Estimate { gain: 1.0, n0: f32::INFINITY };
        };
        let points = self.axis.as_ref().unwrap_or(&self.points);
        let model = Model {
            backend,
            sample: &sample,
            points,
            unit: 1.0 / mean_energy(points).sqrt(),
            dimensions: if self.axis.is_some() { 1.0 } else { 2.0 },
        };
        // With this much noise the points merge, so the gain is not drawn to a wrong alignment.
        let noise = (self.spacing / 2.0).clamp(LEAST_NOISE, 0.3);
        let (free, likelihood) = model.fit(Fit { gain: (1.0 - noise).sqrt(), noise }, true);
        let nominal = 1.0 / (size * model.unit);
        let fit = Some(Fit { gain: nominal, noise })
            .filter(|_| (0.1..10.0).contains(&nominal))
            .map(|start| model.fit(start, false))
            .filter(|&(_, at_nominal)| {
                at_nominal + EVIDENCE > likelihood || self.is_uneven(symbols)
            })
            .map_or(free, |(fit, _)| fit);
        Estimate { gain: fit.gain / nominal, n0: fit.noise / (fit.gain * model.unit).powi(2) }
    }

    /// Whether some points are sent far more often than others, as in a padded frame with no
    /// scrambler. Many gains fit such a frame, so its likelihoods mislead.
    fn is_uneven(&self, symbols: &[[f32; 2]]) -> bool {
        let (count, found) = share_in_mean(self.spread_over(symbols, SAMPLES));
        found > share_in_mean(self.points.iter().copied()).1 + 0.01 + 12.0 / count
    }

    /// Up to about `most` symbols that are not erased. BPSK has no Q.
    fn spread_over(
        &self,
        symbols: &[[f32; 2]],
        most: usize,
    ) -> impl Iterator<Item = [f32; 2]> + Clone {
        let is_bpsk = self.modulation == Some(Modulation::Bpsk);
        let runs = symbols.chunks(LANES).step_by(symbols.len().div_ceil(most).max(1));
        let chosen = runs.flatten().map(move |&[i, q]| [i, if is_bpsk { 0.0 } else { q }]);
        chosen.filter(|&symbol| !self.is_erasure(symbol))
    }
}

/// How many symbols there are, and the share of their energy that is in their mean.
fn share_in_mean(symbols: impl Iterator<Item = [f32; 2]>) -> (f32, f32) {
    let (mut count, mut sum, mut total) = (0.0, [0.0; 2], 0.0);
    for [i, q] in symbols {
        (count, sum, total) = (count + 1.0, [sum[0] + i, sum[1] + q], total + energy([i, q]));
    }
    (count, energy(sum) / (count * total))
}

/// Weighted symbols with a mean energy of 1, or such magnitudes of an axis.
struct Sample {
    parts: [[f32; SAMPLES]; 2],
    weights: [f32; SAMPLES],
    length: usize,
}

impl Sample {
    /// Returns what the values were divided by.
    fn fill(&mut self, constellation: &Constellation, symbols: &[[f32; 2]]) -> Option<f32> {
        let most = if constellation.axis.is_some() { 2 * SAMPLES } else { SAMPLES };
        let chosen = constellation.spread_over(symbols, most);

        // Each round leaves out the impulses that the mean of the one before shows.
        let mut power = f32::INFINITY;
        for _ in 0..4 {
            let energies = chosen.clone().map(energy).filter(|&each| each <= IMPULSE * power);
            let (count, sum, most) = energies.fold((0, 0.0, 0.0), |(count, sum, most), each| {
                (count + 1, sum + each, larger(most, each))
            });
            power = Some(sum / count as f32).filter(|power| power.is_normal())?;
            if most <= IMPULSE * power {
                break;
            }
        }
        if constellation.axis.is_none() {
            let size = power.sqrt();
            for (index, [i, q]) in chosen.take(SAMPLES).enumerate() {
                (self.parts[0][index], self.parts[1][index]) = (i / size, q / size);
                (self.weights[index], self.length) = (1.0, index + 1);
            }
            return Some(size);
        }
        let axes = constellation.bits_per_symbol().min(2);
        let (size, width) = ((power / axes as f32).sqrt(), 4.0 / BINS as f32);
        let (mut counts, per_bin) = ([0u16; BINS + 1], 1.0 / (size * width));
        chosen.for_each(|symbol| {
            for part in &symbol[..axes] {
                counts[((part.abs() * per_bin) as u32 as usize).min(BINS)] += 1;
            }
        });
        for (bin, &count) in counts[..BINS].iter().enumerate().filter(|(_, count)| **count > 0) {
            self.parts[0][self.length] = (bin as f32 + 0.5) * width;
            self.weights[self.length] = count.into();
            self.length += 1;
        }
        Some(size)
    }
}

/// A gain and an N0, for a sample and points that both have a mean energy of 1.
#[derive(Clone, Copy)]
struct Fit {
    gain: f32,
    noise: f32,
}

impl Fit {
    fn logarithms(self) -> [f32; 2] {
        [libm::logf(self.gain), libm::logf(self.noise)]
    }

    fn bounded(gain: f32, noise: f32) -> Self {
        Self { gain: larger(gain, 0.01).min(100.0), noise: larger(noise, LEAST_NOISE).min(100.0) }
    }
}

struct Model<'a> {
    backend: Backend,
    sample: &'a Sample,
    points: &'a [[f32; 2]],
    /// The factor that gives the points a mean energy of 1.
    unit: f32,
    dimensions: f32,
}

impl Model<'_> {
    /// The likeliest fit, and its log-likelihood. Plain steps are slow in strong noise, so each
    /// round extrapolates from two of them (Varadhan and Roland's squared method).
    fn fit(&self, mut fit: Fit, frees_gain: bool) -> (Fit, f32) {
        let mut densities = [0.0; SAMPLES];
        let mut step = |fit: Fit| {
            self.backend.vectorized(
                #[inline(always)]
                || self.step(fit, frees_gain, &mut densities),
            )
        };
        let mut next = step(fit);
        for _ in 0..MOST_ROUNDS {
            let [a, b, c] = [fit, next, step(next)].map(Fit::logarithms);
            let (rate, bend) =
                ([0, 1].map(|i| b[i] - a[i]), [0, 1].map(|i| c[i] - 2.0 * b[i] + a[i]));
            let leap = larger((energy(rate) / energy(bend)).sqrt(), 1.0).min(32.0);
            // No leap changes the noise more than twofold.
            let leap = larger(leap.min(0.7 / rate[1].abs()), 1.0);
            let change = [0, 1].map(|i| leap * (2.0 * rate[i] + leap * bend[i]));
            fit = Fit::bounded(fit.gain * libm::expf(change[0]), fit.noise * libm::expf(change[1]));
            next = step(fit);
            if change[0].abs() < 0.002 && change[1].abs() < 0.01 {
                break;
            }
        }
        let terms = densities.iter().zip(&self.sample.weights[..self.sample.length]);
        (next, terms.map(|(&density, weight)| weight * libm::logf(density)).sum())
    }

    /// One step of expectation maximization. It also writes the density of each sample under `fit`.
    #[inline(always)]
    fn step(&self, fit: Fit, frees_gain: bool, densities: &mut [f32; SAMPLES]) -> Fit {
        let Sample { parts, weights, length } = self.sample;
        let spread = if self.dimensions == 1.0 { (PI * fit.noise).sqrt() } else { PI * fit.noise };
        let (peak, sharpness) = (1.0 / (spread * self.points.len() as f32), 1.0 / fit.noise);
        let least = exp_negated(f32::INFINITY);
        // The sums of 1, |y - gain x|², <y, x> and |x|², each weighed by the chance of the point x.
        let mut totals = [[0.0; LANES]; 4];
        for vector in 0..length.div_ceil(LANES) {
            let [i, q, weights] =
                [&parts[0], &parts[1], weights].map(|all| &all.as_chunks::<LANES>().0[vector]);
            let mut sums = [[0.0; LANES]; 4];
            for point in self.points {
                let (x, y) = (point[0] * self.unit, point[1] * self.unit);
                for lane in 0..LANES {
                    let distance = energy([i[lane] - fit.gain * x, q[lane] - fit.gain * y]);
                    let chance = exp_negated(distance * sharpness) - least;
                    sums[0][lane] += chance;
                    sums[1][lane] += chance * distance;
                    sums[2][lane] += chance * (i[lane] * x + q[lane] * y);
                    sums[3][lane] += chance * energy([x, y]);
                }
            }
            let densities = &mut densities.as_chunks_mut::<LANES>().0[vector];
            for lane in 0..LANES {
                densities[lane] = peak * sums[0][lane] + STRAY_DENSITY;
                let weight = weights[lane] * peak / densities[lane];
                for (total, sum) in totals.iter_mut().zip(&sums) {
                    total[lane] += weight * sum[lane];
                }
            }
        }
        let [count, distance, product, energy] = totals.map(|lanes| lanes.iter().sum::<f32>());
        if count == 0.0 {
            return Fit::bounded(fit.gain, 4.0 * fit.noise);
        }
        let gain = if frees_gain { product / energy } else { fit.gain };
        let distance = distance - (gain - fit.gain) * (gain - fit.gain) * energy;
        Fit::bounded(gain, 2.0 / self.dimensions * distance / count)
    }
}
