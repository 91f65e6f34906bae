//! The arithmetic of one lane. Every back end gives the same results as these formulas.

/// An `i8` message has this many steps in one unit of LLR.
pub const STEPS_PER_LLR: f32 = 4.0;

/// `round(3.2 ln(1 + e^(-d/4)))`: what box-plus takes off the smaller of two magnitudes `d` apart.
pub(crate) const CORRECTION: [u8; 16] = [2, 2, 2, 1, 1, 1, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0];

mod sealed {
    pub trait Sealed {}
    impl Sealed for i8 {}
    impl Sealed for f32 {}
}

/// The type of a message: `i8` or `f32`.
pub trait Llr: sealed::Sealed + bytemuck::Pod + PartialOrd + Into<f32> + Send + Sync {
    /// No knowledge of the bit.
    const ZERO: Self;
    /// The strongest input, which stands for an infinite LLR.
    const CERTAIN: Self;
    /// The value of one unit of LLR.
    const UNIT: f32;
    /// Whether it is `i8`.
    const IS_INTEGER: bool;

    /// The nearest value within `±CERTAIN`. NaN becomes zero.
    fn saturate(value: f32) -> Self;
    /// The LLR of a bit from two independent observations.
    fn add(self, other: Self) -> Self;
    /// The LLR of the XOR of two bits.
    fn box_plus(self, other: Self) -> Self;
    /// The LLR of the XOR of this bit and of the one that the sign of `by` decides.
    fn flip(self, by: Self) -> Self;
    /// About how many steps the magnitude falls short of `margin` steps.
    ///
    /// The result is a whole number, so that a sum of doubts does not depend on its order. With a
    /// margin of 1, only zero has doubt.
    fn doubt(self, margin: u8) -> Self;
    /// The magnitude that it would have as an `i8`.
    fn magnitude_in_steps(self) -> u8;
}

impl Llr for i8 {
    const ZERO: i8 = 0;
    const CERTAIN: i8 = 127;
    const UNIT: f32 = STEPS_PER_LLR;
    const IS_INTEGER: bool = true;

    #[inline(always)]
    fn saturate(value: f32) -> i8 {
        (clamp(value, 127.0) + ROUNDER).to_bits() as i8
    }

    #[inline(always)]
    fn add(self, other: i8) -> i8 {
        self.saturating_add(other)
    }

    #[inline(always)]
    fn box_plus(self, other: i8) -> i8 {
        let (x, y) = (self.unsigned_abs(), other.unsigned_abs());
        let magnitude = x.min(y).saturating_sub(CORRECTION[x.abs_diff(y).min(15) as usize]) as i8;
        if (self ^ other) < 0 { -magnitude } else { magnitude }
    }

    #[inline(always)]
    fn flip(self, by: i8) -> i8 {
        if by < 0 { self.saturating_neg() } else { self }
    }

    #[inline(always)]
    fn doubt(self, margin: u8) -> i8 {
        margin.saturating_sub(self.unsigned_abs()) as i8
    }

    #[inline(always)]
    fn magnitude_in_steps(self) -> u8 {
        self.unsigned_abs()
    }
}

/// Free of branches, library calls and fused multiplies, so that it vectorizes, and rounds alike
/// on every back end.
impl Llr for f32 {
    const ZERO: f32 = 0.0;
    const CERTAIN: f32 = 16384.0;
    const UNIT: f32 = 1.0;
    const IS_INTEGER: bool = false;

    #[inline(always)]
    fn saturate(value: f32) -> f32 {
        clamp(value, Self::CERTAIN)
    }

    #[inline(always)]
    fn add(self, other: f32) -> f32 {
        self + other
    }

    /// `min(x, y) + ln((1 + p) / (1 + q))` with `p = e^-(x+y)` and `q = e^-|x-y|`, to about 1e-6.
    #[inline(always)]
    fn box_plus(self, other: f32) -> f32 {
        let (x, y) = (self.abs(), other.abs());
        let (p, q) = (exp_negated(x + y), exp_negated((x - y).abs()));
        // The logarithm is 2 atanh(z), and |z| <= 1/3.
        let z = (p - q) / (2.0 + p + q);
        let series = [2.0 / 11.0, 2.0 / 9.0, 2.0 / 7.0, 2.0 / 5.0, 2.0 / 3.0, 2.0];
        let magnitude = (if x < y { x } else { y }) + z * polynomial(z * z, series);
        let sign = (self.to_bits() ^ other.to_bits()) & (1 << 31);
        f32::from_bits(magnitude.abs().to_bits() | sign)
    }

    #[inline(always)]
    fn flip(self, by: f32) -> f32 {
        if by < 0.0 { -self } else { self }
    }

    #[inline(always)]
    fn doubt(self, margin: u8) -> f32 {
        let steps = self.abs() * STEPS_PER_LLR;
        let weak = if steps < f32::from(margin) - 1.0 { f32::from(margin / 2) } else { 0.0 };
        if steps == 0.0 { f32::from(margin) } else { weak }
    }

    #[inline(always)]
    fn magnitude_in_steps(self) -> u8 {
        i8::saturate(self * STEPS_PER_LLR).unsigned_abs()
    }
}

/// Adding 1.5 * 2^23 rounds a small number to an integer, and leaves it in the low mantissa bits.
pub const ROUNDER: f32 = 12_582_912.0;

#[inline(always)]
fn clamp(value: f32, limit: f32) -> f32 {
    let value = if value.is_nan() { 0.0 } else { value };
    let value = if value < limit { value } else { limit };
    if value > -limit { value } else { -limit }
}

/// `e^-x` for `x` from 0 to 20, and `e^-20` beyond.
#[inline(always)]
pub fn exp_negated(x: f32) -> f32 {
    // Stopping at e^-20 changes no result and keeps later products clear of slow subnormals.
    let power = (if x < 20.0 { x } else { 20.0 }) * -core::f32::consts::LOG2_E;
    let rounded = power + ROUNDER;
    let rest = (power - (rounded - ROUNDER)) * core::f32::consts::LN_2;
    let series = [1.0 / 720.0, 1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0];
    f32::from_bits(polynomial(rest, series).to_bits().wrapping_add(rounded.to_bits() << 23))
}

#[inline(always)]
fn polynomial<const N: usize>(x: f32, highest_first: [f32; N]) -> f32 {
    let mut sum = highest_first[0];
    for coefficient in &highest_first[1..] {
        sum = sum * x + coefficient;
    }
    sum
}
