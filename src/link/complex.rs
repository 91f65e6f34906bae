//! Complex numbers. A [`Symbol`] has the same bytes, but the compiler keeps these in float registers.

use super::Symbol;
use std::ops::{Add, Mul, Sub};

#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Complex {
    pub i: f32,
    pub q: f32,
}

pub(super) const ZERO: Complex = Complex { i: 0.0, q: 0.0 };

impl Complex {
    pub fn slice(symbols: &[Symbol]) -> &[Self] {
        bytemuck::cast_slice(symbols)
    }

    /// The conjugate if `flip` is -1, and the same if it is 1.
    #[inline(always)]
    pub fn flipped(self, flip: f32) -> Self {
        Self { i: self.i, q: flip * self.q }
    }

    #[inline(always)]
    pub fn conjugate(self) -> Self {
        Self { i: self.i, q: -self.q }
    }

    #[inline(always)]
    pub fn energy(self) -> f32 {
        self.i * self.i + self.q * self.q
    }

    #[inline(always)]
    pub fn size(self) -> f32 {
        self.energy().sqrt()
    }

    pub fn angle(self) -> f32 {
        libm::atan2f(self.q, self.i)
    }

    /// The same direction with a size of 1. Zero stays zero.
    #[inline(always)]
    pub fn unit(self) -> Self {
        self * (self.energy() + f32::MIN_POSITIVE).sqrt().recip()
    }
}

impl Add for Complex {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { i: self.i + other.i, q: self.q + other.q }
    }
}

impl Sub for Complex {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { i: self.i - other.i, q: self.q - other.q }
    }
}

impl Mul for Complex {
    type Output = Self;

    #[inline(always)]
    fn mul(self, Self { i, q }: Self) -> Self {
        Self { i: self.i * i - self.q * q, q: self.i * q + self.q * i }
    }
}

impl Mul<f32> for Complex {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f32) -> Self {
        Self { i: self.i * factor, q: self.q * factor }
    }
}

pub(super) fn phasor(angle: f32) -> Complex {
    let (q, i) = libm::sincosf(angle);
    Complex { i, q }
}

/// Multiplies `values` by the phasors of `first`, `first + step` and so on.
pub(super) fn turn(values: &mut [Complex], first: f32, step: f32) {
    // Short runs share one ramp, and the start of each turns on in f64, which does not drift.
    const RUN: usize = 8;
    let (mut ramp, each) = ([Complex { i: 1.0, q: 0.0 }; RUN], phasor(step));
    for at in 1..RUN {
        ramp[at] = ramp[at - 1] * each;
    }
    let (mut q, mut i) = libm::sincos(first.into());
    let (sine, cosine) = libm::sincos(f64::from(step) * RUN as f64);
    for run in values.chunks_mut(RUN) {
        let start = Complex { i: i as f32, q: q as f32 };
        run.iter_mut().zip(ramp).for_each(|(value, step)| *value = *value * (start * step));
        (i, q) = (i * cosine - q * sine, i * sine + q * cosine);
    }
}

/// Fills `values` with the phasors of `first`, `first + step` and so on.
pub(super) fn fill_phasors(values: &mut [Complex], first: f32, step: f32) {
    values.fill(Complex { i: 1.0, q: 0.0 });
    turn(values, first, step);
}

pub(super) fn sum(values: &[Complex]) -> Complex {
    values.iter().fold(ZERO, |sum, &value| sum + value)
}
