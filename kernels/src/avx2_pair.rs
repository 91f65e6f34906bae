//! A whole row of 64 `i8` lanes in two AVX2 registers, rotated there.
//!
//! A row is then one cache line. With a repeated start it would be one and a half, and most rotated
//! loads would straddle two lines or two recent stores.

use crate::{
    avx2::Avx2,
    lanes::{Lanes, Rotates},
};
use core::arch::x86_64::*;

pub(crate) const LANES: usize = 64;

/// What a rotation by fewer than 32 lanes needs, for each 16 lanes.
#[repr(C, align(64))]
struct Turn {
    /// All ones at the places that the next 16 lanes supply.
    from_next: [u8; 16],
    /// The shuffle that then puts them in order.
    order: [u8; 16],
    /// All ones if the other places come from the other vector.
    from_other: [u8; 32],
}

static TURNS: [Turn; 32] = {
    let mut turns =
        [const { Turn { from_next: [0; 16], order: [0; 16], from_other: [0; 32] } }; 32];
    let mut index = 0;
    while index < 32 * 16 {
        let (by, lane) = (index / 16, index % 16);
        turns[by].order[lane] = ((lane + by) % 16) as u8;
        turns[by].from_next[(lane + by) % 16] = if (lane + by) / 16 == 1 { 0xFF } else { 0 };
        turns[by].from_other = [if by < 16 { 0 } else { 0xFF }; 32];
        index += 1;
    }
    turns
};

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Pair([Avx2; 2]);

impl Lanes for Pair {
    type Llr = i8;
    const WIDTH: usize = LANES;
    const ROTATES: Rotates = Rotates::AsWholeRow;

    #[inline(always)]
    unsafe fn load(source: *const i8) -> Self {
        // SAFETY: the caller guarantees AVX2 and 64 readable bytes.
        unsafe { Self([Avx2::load(source), Avx2::load(source.add(32))]) }
    }

    /// Starts at the right vector, which leaves a rotation of fewer than 32 lanes.
    #[inline(always)]
    unsafe fn load_from(row: *const i8, lane: usize) -> Self {
        let first = lane & 32;
        // SAFETY: the caller guarantees AVX2 and the row, and these are its two halves.
        unsafe { Self([Avx2::load(row.add(first)), Avx2::load(row.add(first ^ 32))]) }
    }

    #[inline(always)]
    fn finish_rotation(self, by: usize, _lanes: usize) -> Self {
        let ([Avx2(low), Avx2(high)], turn) = (self.0, &TURNS[by % 32]);
        // SAFETY: `self` proves AVX2.
        unsafe {
            let from_next = _mm256_broadcastsi128_si256(bytemuck::cast(turn.from_next));
            let order = _mm256_broadcastsi128_si256(bytemuck::cast(turn.order));
            let from_other = bytemuck::cast(turn.from_other);
            macro_rules! rotated {
                ($own:ident, $other:ident) => {{
                    let next = _mm256_permute2x128_si256::<0x21>($own, $other);
                    let rest = _mm256_blendv_epi8($own, $other, from_other);
                    Avx2(_mm256_shuffle_epi8(_mm256_blendv_epi8(rest, next, from_next), order))
                }};
            }
            Self([rotated!(low, high), rotated!(high, low)])
        }
    }

    #[inline(always)]
    fn add(self, Self([low, high]): Self) -> Self {
        Self([self.0[0].add(low), self.0[1].add(high)])
    }

    #[inline(always)]
    fn masked(self, Self([low, high]): Self) -> Self {
        Self([self.0[0].masked(low), self.0[1].masked(high)])
    }

    #[inline(always)]
    fn blend(self, Self([low, high]): Self, Self(mask): Self) -> Self {
        Self([self.0[0].blend(low, mask[0]), self.0[1].blend(high, mask[1])])
    }

    #[inline(always)]
    fn box_plus(self, Self([low, high]): Self) -> Self {
        Self([self.0[0].box_plus(low), self.0[1].box_plus(high)])
    }

    #[inline(always)]
    fn doubt(self, margin: u8) -> Self {
        Self([self.0[0].doubt(margin), self.0[1].doubt(margin)])
    }

    #[inline(always)]
    fn write_signs(self, bits: &mut [u8]) {
        self.0[0].write_signs(&mut bits[..4]);
        self.0[1].write_signs(&mut bits[4..8]);
    }
}
