//! How strongly the rest of a frame confirms each bit's own LLR.
//!
//! With `t = tanh(LLR / 2)`, let `p` be the product of a bit's `t` from the channel and its `t` from
//! the code. In noise the two are unrelated and `p` averages zero, at any scale and on any channel.
//! In a codeword with true LLRs, `p` averages as much as `p²`, and more the better the frame is.

use super::Plan;
use qcpolar_kernels::Llr;

/// The sums of `p` and of `p²`, each in units of its own.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Evidence {
    products: i64,
    squares: i64,
    /// How many times a frame went into them.
    frames: u32,
}

impl Evidence {
    /// Of the rows of a finished frame, which lie by position.
    pub(super) fn of<T: Llr>(plan: &Plan, channel: &[T], extrinsic: &[T]) -> Self {
        /// The sums of this many products fit 32 bits.
        const RUN: usize = 1024;
        let mut sum = Self { frames: 1, ..Self::default() };
        let mut add = |channel: &[T], extrinsic: &[T], sign: i64| {
            for (channel, extrinsic) in channel.chunks(RUN).zip(extrinsic.chunks(RUN)) {
                let (products, squares) = plan.shape.backend.vectorized(
                    #[inline(always)]
                    || {
                        let (mut products, mut squares) = (0, 0);
                        for (&own, &others) in channel.iter().zip(extrinsic) {
                            let size = ((half_tanh(own) * half_tanh(others)) >> 5) as i16;
                            let product = i32::from(if (own < T::ZERO) == (others < T::ZERO) {
                                size
                            } else {
                                -size
                            });
                            (products, squares) = (products + product, squares + product * product);
                        }
                        (products, squares)
                    },
                );
                sum.products += sign * i64::from(products);
                sum.squares += sign * i64::from(squares);
            }
        };
        add(channel, extrinsic, 1);
        // A row that is always zero has no `R`, so whatever lies in its place is taken out again.
        for (&start, _) in
            plan.row_starts.iter().zip(&plan.always_zero).filter(|(_, is_zero)| **is_zero)
        {
            let row = start as usize..start as usize + plan.lifting;
            add(&channel[row.clone()], &extrinsic[row], -1);
        }
        sum
    }

    #[cfg(test)]
    pub fn of_strength(strength: i64) -> Self {
        Self { products: strength, squares: strength, frames: 1 }
    }

    pub fn add(&mut self, other: Self) {
        self.products += other.products;
        self.squares += other.squares;
        self.frames += other.frames;
    }

    /// The square of how many standard deviations the mean frame lies above that of noise.
    pub fn strength(self) -> f64 {
        let products = self.products.max(0) as f64;
        products * products / (self.squares as f64 * f64::from(self.frames)).max(1.0)
    }
}

/// `166 tanh(|llr| / 2)`, to within 3% of its range. Integers add up alike on every back end.
#[inline(always)]
fn half_tanh<T: Llr>(llr: T) -> u16 {
    let short = u16::from(22u8.saturating_sub(llr.magnitude_in_steps()));
    (22 * 22 * 22 - short * short * short) >> 6
}
