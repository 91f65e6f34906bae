//! The LLRs of 16-QAM, by a formula for each axis.
//!
//! Let `x` be the size of the LLR between the two inner levels, `border` its value halfway to an
//! outer level, and `g(d) = ln(1 + e^-|d|)`. The LLR of the sign then has the size
//! `x + max(x - border, 0) + g(x - border) - g(x + border)`, and that of the magnitude is
//! `border - x + g(x) - g(3x)`. A parabola stands for `g`, and a triangle for `g(x) - g(3x)`.
//!
//! Each loop has one stride and few types, so that the compiler uses whole vectors.

use super::demap::{Kernel, RUN, larger, smaller};
use qcpolar_kernels::{Llr, ROUNDER};

/// `x` for a value of 1 and `border`, if N0 is 1.
const SLOPE: f32 = 1.264_911;
const BORDER: f32 = 0.8;
/// `g(d)` is near `(REACH - d)² / 16`, up to this `d`.
const REACH: f32 = 3.25;

/// For `f32` LLRs.
pub(super) struct FloatQam16 {
    gain: f32,
    weights: [[f32; 2]; RUN],
    signs: [f32; 2 * RUN],
    magnitudes: [f32; 2 * RUN],
}

impl FloatQam16 {
    pub fn new(gain: f32) -> Self {
        Self { gain, weights: [[0.0; 2]; _], signs: [0.0; _], magnitudes: [0.0; _] }
    }
}

impl Kernel<f32> for FloatQam16 {
    #[inline(always)]
    fn weigh(&mut self, weights: &[f32; RUN]) {
        self.weights.iter_mut().zip(weights).for_each(|(pair, &weight)| *pair = [weight; 2]);
    }

    #[inline(always)]
    fn demap(&mut self, symbols: &[[f32; 2]], llrs: &mut [f32]) {
        let slope = SLOPE / self.gain;
        let inputs = symbols.as_flattened().iter().zip(self.weights.as_flattened());
        for (llrs, (&value, weight)) in self.signs.iter_mut().zip(&mut self.magnitudes).zip(inputs)
        {
            let (size, border) = ((value * slope * weight).abs(), BORDER * weight);
            let (beyond, within_reach) = (size - border, larger(REACH - size, 0.0));
            let (near, far) =
                (larger(REACH - beyond.abs(), 0.0), larger(within_reach - border, 0.0));
            let sign = size + larger(beyond, 0.0) + (near - far) * (near + far) / 16.0;
            let magnitude = smaller(size / 2.0, within_reach / 8.0) - beyond;
            *llrs.0 = smaller(sign, f32::CERTAIN).copysign(value);
            *llrs.1 = larger(smaller(magnitude, f32::CERTAIN), -f32::CERTAIN);
        }
        let pairs = self.signs.as_chunks().0.iter().zip(self.magnitudes.as_chunks().0);
        for (llrs, (&[a, b], &[c, d])) in llrs.as_chunks_mut().0.iter_mut().zip(pairs) {
            *llrs = [a, b, c, d];
        }
    }
}

/// Steps to one unit of LLR: eight times as many as an `i8` has.
const STEPS: f32 = 32.0;
/// Twice this fits an `i16`.
const LARGEST: f32 = 16000.0;
/// At this Es/N0 of 27 dB, an `i8` saturates. A larger weight would not fit.
const MOST_WEIGHT: f32 = 500.0;

/// For `i8` LLRs. It works in 16-bit integers, of which a vector holds twice as many.
pub(super) struct FixedQam16 {
    gain: f32,
    slopes: [[f32; 2]; RUN],
    borders: [[i16; 2]; RUN],
    inner: [i16; 2 * RUN],
    signs: [i8; 2 * RUN],
    magnitudes: [i8; 2 * RUN],
}

impl FixedQam16 {
    pub fn new(gain: f32) -> Self {
        let (slopes, borders) = ([[0.0; 2]; RUN], [[0; 2]; RUN]);
        Self { gain, slopes, borders, inner: [0; _], signs: [0; _], magnitudes: [0; _] }
    }
}

impl Kernel<i8> for FixedQam16 {
    #[inline(always)]
    fn weigh(&mut self, weights: &[f32; RUN]) {
        let slope = SLOPE * STEPS / self.gain;
        for (symbol, &weight) in weights.iter().enumerate() {
            let weight = smaller(weight, MOST_WEIGHT);
            self.slopes[symbol] = [weight * slope; 2];
            self.borders[symbol] = [rounded(weight * (BORDER * STEPS)); 2];
        }
    }

    #[inline(always)]
    fn demap(&mut self, symbols: &[[f32; 2]], llrs: &mut [i8]) {
        let (values, slopes) = (symbols.as_flattened(), self.slopes.as_flattened());
        for ((inner, value), slope) in self.inner.iter_mut().zip(values).zip(slopes) {
            *inner = rounded(larger(smaller(value * slope, LARGEST), -LARGEST));
        }
        let inputs = self.inner[..values.len()].iter().zip(self.borders.as_flattened());
        for (llrs, (&inner, &border)) in self.signs.iter_mut().zip(&mut self.magnitudes).zip(inputs)
        {
            (*llrs.0, *llrs.1) = fixed_llrs(inner, border);
        }
        let word = |pair: &[i8; 2]| u32::from(u16::from_le_bytes(bytemuck::cast(*pair)));
        let pairs = self.signs.as_chunks().0.iter().zip(self.magnitudes.as_chunks().0);
        for (llrs, (signs, magnitudes)) in llrs.as_chunks_mut::<4>().0.iter_mut().zip(pairs) {
            *llrs = bytemuck::cast((word(signs) | word(magnitudes) << 16).to_le_bytes());
        }
    }
}

#[inline(always)]
fn rounded(value: f32) -> i16 {
    (value + ROUNDER).to_bits() as i16
}

/// Nothing here can wrap, but checks for that would stop the vectors in a build that has them.
#[inline(always)]
fn fixed_llrs(inner: i16, border: i16) -> (i8, i8) {
    let (size, reach) = (inner.wrapping_abs(), (REACH * STEPS) as u16);
    let (beyond, within_reach) = (size.wrapping_sub(border), reach.saturating_sub(size as u16));
    let near = reach.saturating_sub(beyond.unsigned_abs());
    let far = within_reach.saturating_sub(border as u16);
    let parabolas =
        near.wrapping_sub(far).wrapping_mul(near.wrapping_add(far)) / (16 * STEPS as u16);
    let sign = size.wrapping_add(beyond.max(0)).wrapping_add(parabolas as i16);
    let magnitude = (size >> 1).min((within_reach >> 3) as i16).wrapping_sub(beyond);
    let coarse = |fine: i16| (fine.wrapping_add(4) >> 3).clamp(-127, 127);
    let negative = inner >> 15;
    ((coarse(sign) ^ negative).wrapping_sub(negative) as i8, coarse(magnitude) as i8)
}
