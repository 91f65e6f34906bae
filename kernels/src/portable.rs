//! 16 lanes of `i8` through `wide`, on the target's baseline instructions.

use crate::lanes::Lanes;
use bytemuck::cast;
use wide::{i8x16, u8x16};

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Portable(i8x16);

impl Lanes for Portable {
    type Llr = i8;
    const WIDTH: usize = 16;

    #[inline(always)]
    fn filled(self, value: i8) -> Self {
        Self(i8x16::splat(value))
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }

    #[inline(always)]
    fn blend(self, other: Self, mask: Self) -> Self {
        Self((self.0 ^ other.0) & mask.0 ^ other.0)
    }

    #[inline(always)]
    fn box_plus(self, other: Self) -> Self {
        let (x, y) = (self.0.unsigned_abs(), other.0.unsigned_abs());
        let smaller = x.min(y);
        let gap = x.max(y) - smaller;
        // SSE2 has no byte shuffle, so the correction table is taken as the sum of its two steps.
        let gap_below = |end| u8x16::splat(end).saturating_sub(gap).min(u8x16::splat(1));
        let magnitude: i8x16 = cast(smaller.saturating_sub(gap_below(3) + gap_below(8)));
        let negative = (self.0 ^ other.0).simd_lt(i8x16::splat(0));
        Self((magnitude ^ negative) - negative)
    }

    #[inline(always)]
    fn flip(self, by: Self) -> Self {
        let negative = by.0.simd_lt(i8x16::splat(0));
        Self((self.0 ^ negative).saturating_sub(negative))
    }

    #[inline(always)]
    fn total(self) -> u32 {
        cast::<_, [u8; 16]>(self.0).iter().map(|&lane| u32::from(lane)).sum()
    }

    #[inline(always)]
    fn doubt(self, margin: u8) -> Self {
        Self(cast(u8x16::splat(margin).saturating_sub(self.0.unsigned_abs())))
    }

    #[inline(always)]
    fn write_signs(self, bits: &mut [u8]) {
        bits.copy_from_slice(&(self.0.to_bitmask() as u16).reverse_bits().to_be_bytes());
    }
}
