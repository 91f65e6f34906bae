//! Square QAM from the formulas of 3GPP TS 38.211, 5.1, and exact LLRs by brute force.

use super::{Rng, RngExt};
use rand_distr::StandardNormal;

/// The point of each label, where the first bit of a symbol is the highest of its label.
pub fn square_qam(bits: usize) -> Vec<[f32; 2]> {
    let point = |label: usize, axis: usize| {
        let s = |bit: usize| 1.0 - 2.0 * (label >> (bits - 1 - bit - axis) & 1) as f32;
        match bits {
            2 => s(0) / 2f32.sqrt(),
            4 => s(0) * (2.0 - s(2)) / 10f32.sqrt(),
            6 => s(0) * (4.0 - s(2) * (2.0 - s(4))) / 42f32.sqrt(),
            _ => s(0) * (8.0 - s(2) * (4.0 - s(4) * (2.0 - s(6)))) / 170f32.sqrt(),
        }
    };
    (0..1 << bits).map(|label| [point(label, 0), point(label, 1)]).collect()
}

/// The symbols of `sent`, with complex noise of the variance `n0`. Zeros fill the last.
pub fn noisy_symbols(points: &[[f32; 2]], sent: &[bool], n0: f32, rng: &mut Rng) -> Vec<[f32; 2]> {
    let bits = points.len().ilog2() as usize;
    let label = |sent: &[bool]| {
        (0..bits).fold(0, |label, bit| 2 * label + usize::from(sent.get(bit) == Some(&true)))
    };
    let mut noisy = |part: f32| part + (n0 / 2.0).sqrt() * rng.sample::<f32, _>(StandardNormal);
    sent.chunks(bits).map(|sent| points[label(sent)].map(&mut noisy)).collect()
}

pub fn exact_llrs(points: &[[f32; 2]], symbols: &[[f32; 2]], n0: f32) -> Vec<f32> {
    let bits = points.len().ilog2();
    let mut llrs = Vec::new();
    for &[i, q] in symbols {
        let distances = points.iter().map(|[x, y]| ((i - x).powi(2) + (q - y).powi(2)) / n0);
        let nearest = distances.clone().fold(f32::INFINITY, f32::min);
        let likelihoods: Vec<f64> = distances.map(|far| f64::from(nearest - far).exp()).collect();
        llrs.extend((0..bits).rev().map(|bit| {
            let mut sums = [1e-300; 2];
            (0..points.len()).for_each(|label| sums[label >> bit & 1] += likelihoods[label]);
            (sums[0] / sums[1]).ln() as f32
        }));
    }
    llrs
}

/// An APSK of two rings of 16 points, with a mean energy of 1 and a Gray code for the angle.
pub fn rings() -> Vec<[f32; 2]> {
    let mut points = vec![[0.0; 2]; 32];
    for (ring, radius) in [0.4f32.sqrt(), 1.6f32.sqrt()].into_iter().enumerate() {
        for place in 0..16 {
            let (sine, cosine) = ((place as f32 + 0.5) * std::f32::consts::FRAC_PI_8).sin_cos();
            points[16 * ring + (place ^ place >> 1)] = [radius * cosine, radius * sine];
        }
    }
    points
}
