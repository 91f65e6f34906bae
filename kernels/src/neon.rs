//! 16 lanes of `i8` on NEON, which every AArch64 target of Rust's standard library has.

use crate::{
    lanes::{Lanes, Rotate, Shuffle},
    llr::CORRECTION,
};
use core::arch::aarch64::*;

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Neon(int8x16_t);

impl Neon {
    #[inline(always)]
    fn magnitude(self) -> uint8x16_t {
        // SAFETY: `self` proves NEON.
        unsafe { vreinterpretq_u8_s8(vabsq_s8(self.0)) }
    }
}

impl Lanes for Neon {
    type Llr = i8;
    const WIDTH: usize = 16;

    #[inline(always)]
    fn filled(self, value: i8) -> Self {
        // SAFETY: `self` proves NEON.
        Self(unsafe { vdupq_n_s8(value) })
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        // SAFETY: `self` proves NEON.
        Self(unsafe { vqaddq_s8(self.0, other.0) })
    }

    #[inline(always)]
    fn blend(self, other: Self, mask: Self) -> Self {
        // SAFETY: `self` proves NEON.
        Self(unsafe { vbslq_s8(vreinterpretq_u8_s8(mask.0), self.0, other.0) })
    }

    #[inline(always)]
    fn box_plus(self, other: Self) -> Self {
        let (x, y) = (self.magnitude(), other.magnitude());
        // SAFETY: `self` proves NEON, and the table has 16 bytes.
        unsafe {
            // An index past the table reads as zero, which is the right correction there.
            let correction = vqtbl1q_u8(vld1q_u8(CORRECTION.as_ptr()), vabdq_u8(x, y));
            let magnitude = vreinterpretq_s8_u8(vqsubq_u8(vminq_u8(x, y), correction));
            let negative = vcltzq_s8(veorq_s8(self.0, other.0));
            Self(vbslq_s8(negative, vnegq_s8(magnitude), magnitude))
        }
    }

    #[inline(always)]
    fn flip(self, by: Self) -> Self {
        // SAFETY: `self` proves NEON.
        Self(unsafe { vbslq_s8(vcltzq_s8(by.0), vqnegq_s8(self.0), self.0) })
    }

    #[inline(always)]
    fn total(self) -> u32 {
        // SAFETY: `self` proves NEON.
        unsafe { vaddlvq_s8(self.0) as u32 }
    }

    #[inline(always)]
    fn doubt(self, margin: u8) -> Self {
        // SAFETY: `self` proves NEON.
        Self(unsafe { vreinterpretq_s8_u8(vqsubq_u8(vdupq_n_u8(margin), self.magnitude())) })
    }

    #[inline(always)]
    fn write_signs(self, bits: &mut [u8]) {
        // SAFETY: `self` proves NEON.
        unsafe {
            let weights = vreinterpretq_u8_u64(vdupq_n_u64(0x0102_0408_1020_4080));
            let ones = vandq_u8(vcltzq_s8(self.0), weights);
            let pairs = vpaddq_u8(ones, ones);
            let fours = vpaddq_u8(pairs, pairs);
            let eights = vreinterpretq_u16_u8(vpaddq_u8(fours, fours));
            bits.copy_from_slice(&vgetq_lane_u16::<0>(eights).to_ne_bytes());
        }
    }
}

impl Shuffle for Neon {
    #[inline(always)]
    fn shuffle(self, order: Self) -> Self {
        // SAFETY: `self` proves NEON.
        Self(unsafe { vqtbl1q_s8(self.0, vreinterpretq_u8_s8(order.0)) })
    }

    #[inline(always)]
    fn shuffle_sixteens(self, order: &[i8; 16]) -> Self {
        self.shuffle(Self(bytemuck::cast(*order)))
    }
}

impl Rotate for Neon {
    #[inline(always)]
    unsafe fn rotate(self, by: usize) -> Self {
        self.rotate_segments(16 + by)
    }
}
