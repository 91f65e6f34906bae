//! Normal random numbers by Box-Muller, in plain arithmetic that vectorizes. A scalar ziggurat, or
//! library logarithms and sines, would take longer than the decoder.

use rand::Rng;
use std::f32::consts::{FRAC_1_SQRT_2, LN_2, PI};

pub(super) const DRAWS: usize = 64;

/// The tails reach 6.6 standard deviations.
#[inline(always)]
pub(super) fn gaussians(rng: &mut impl Rng) -> [f32; DRAWS] {
    let mut words = [0; DRAWS / 2];
    words.iter_mut().for_each(|word| *word = rng.next_u64());
    let mut values = [0.0; DRAWS];
    for (index, word) in words.into_iter().enumerate() {
        let (low, high) = (word as i32, (word >> 32) as i32);
        let radius = (-2.0 * ln(((low & i32::MAX) as f32 + 0.5) / 2_147_483_648.0)).abs().sqrt();
        // Half a turn, and a sign for the other half.
        let (sine, cosine) = sin_cos(high as f32 * (PI / 4_294_967_296.0));
        values[index] = radius * sine;
        values[DRAWS / 2 + index] = radius * cosine.copysign(low as f32);
    }
    values
}

#[inline(always)]
fn ln(x: f32) -> f32 {
    // The mantissa is brought between sqrt(1/2) and sqrt(2), where the series of atanh is short.
    let exponent = (x.to_bits() as i32 - FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    let mantissa = f32::from_bits((x.to_bits() as i32 - (exponent << 23)) as u32);
    let t = (mantissa - 1.0) / (mantissa + 1.0);
    let square = t * t;
    exponent as f32 * LN_2
        + t * (2.0 + square * (2.0 / 3.0 + square * (2.0 / 5.0 + square * (2.0 / 7.0))))
}

/// For an angle within a quarter turn of zero.
#[inline(always)]
fn sin_cos(angle: f32) -> (f32, f32) {
    let (mut sine, mut cosine) = (1.0, 1.0);
    for order in [12.0, 10.0, 8.0, 6.0, 4.0, 2.0] {
        sine = 1.0 - sine * (angle * angle * (1.0 / (order * (order + 1.0))));
        cosine = 1.0 - cosine * (angle * angle * (1.0 / (order * (order - 1.0))));
    }
    (angle * sine, cosine)
}

/// Adds noise of this deviation to each of I and Q.
pub(crate) fn add_noise(symbols: &mut [[f32; 2]], deviation: f32, rng: &mut impl Rng) {
    qcpolar_kernels::Backend::widest().vectorized(
        #[inline(always)]
        || {
            for values in symbols.as_flattened_mut().chunks_mut(DRAWS) {
                values
                    .iter_mut()
                    .zip(gaussians(rng))
                    .for_each(|(value, draw)| *value += deviation * draw);
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::SeedableRng;

    #[test]
    fn both_tails_follow_the_normal_distribution() {
        let mut rng = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        let values: Vec<f32> = (0..150_000).flat_map(|_| gaussians(&mut rng)).collect();
        for (sign, bound) in [1.0, -1.0]
            .into_iter()
            .flat_map(|sign| [0.0, 0.5, 1.0, 2.0, 3.0, 4.0].map(|bound| (sign, bound)))
        {
            let beyond =
                values.iter().filter(|&&value| f64::from(value) * sign > bound).count() as f64;
            let expected = values.len() as f64 * libm::erfc(bound / 2f64.sqrt()) / 2.0;
            assert!(
                (beyond - expected).abs() < 4.0 * expected.sqrt(),
                "{beyond} beyond {bound}, not {expected}"
            );
        }
    }
}
