//! 64 lanes of `i8` on AVX-512BW.

use crate::{
    lanes::{LANE_NUMBERS, Lanes, REVERSE_EIGHTS, SOFT_RAMP},
    segments::Shuffle,
};
use core::arch::x86_64::*;

cpufeatures::new!(cpu, "avx512f", "avx512bw");

pub(crate) fn detected() -> bool {
    cpu::get()
}

/// Compiles `work`, where it is inlined, for AVX-512BW.
#[target_feature(enable = "avx512f,avx512bw")]
pub(crate) fn enabled<R>(work: impl FnOnce() -> R) -> R {
    work()
}

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Avx512(pub __m512i);

impl Lanes for Avx512 {
    type Llr = i8;
    const WIDTH: usize = 64;

    #[inline(always)]
    unsafe fn load(source: *const i8) -> Self {
        // SAFETY: the caller guarantees AVX-512BW and 64 readable bytes.
        Self(unsafe { _mm512_loadu_si512(source.cast()) })
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        // SAFETY: `self` proves AVX-512BW.
        Self(unsafe { _mm512_adds_epi8(self.0, other.0) })
    }

    #[inline(always)]
    fn masked(self, mask: Self) -> Self {
        // SAFETY: `self` proves AVX-512BW.
        Self(unsafe { _mm512_and_si512(self.0, mask.0) })
    }

    #[inline(always)]
    fn blend(self, other: Self, mask: Self) -> Self {
        // SAFETY: `self` proves AVX-512BW. The table 0xCA picks bit by bit.
        Self(unsafe { _mm512_ternarylogic_epi32::<0xCA>(mask.0, self.0, other.0) })
    }

    #[inline(always)]
    fn box_plus(self, other: Self) -> Self {
        // SAFETY: `self` proves AVX-512BW.
        unsafe {
            let table = _mm512_broadcast_i32x4(bytemuck::cast(SOFT_RAMP));
            let raised = _mm512_add_epi8(_mm512_abs_epi8(self.0), _mm512_set1_epi8(8));
            let z = _mm512_subs_epu8(raised, _mm512_abs_epi8(other.0));
            let ramp = _mm512_max_epu8(z, _mm512_shuffle_epi8(table, z));
            let magnitude = _mm512_subs_epu8(raised, ramp);
            let negative = _mm512_movepi8_mask(_mm512_xor_si512(self.0, other.0));
            Self(_mm512_mask_sub_epi8(magnitude, negative, _mm512_setzero_si512(), magnitude))
        }
    }

    #[inline(always)]
    fn doubt(self, margin: u8) -> Self {
        // SAFETY: `self` proves AVX-512BW.
        Self(unsafe { _mm512_subs_epu8(_mm512_set1_epi8(margin as i8), _mm512_abs_epi8(self.0)) })
    }

    #[inline(always)]
    fn write_signs(self, bits: &mut [u8]) {
        // SAFETY: `self` proves AVX-512BW.
        unsafe {
            let order = _mm512_broadcast_i32x4(bytemuck::cast(REVERSE_EIGHTS));
            bits.copy_from_slice(
                &_mm512_movepi8_mask(_mm512_shuffle_epi8(self.0, order)).to_le_bytes(),
            );
        }
    }
}

impl Shuffle for Avx512 {
    #[inline(always)]
    fn rotate_segments(self, by: usize) -> Self {
        // SAFETY: `self` proves AVX-512BW, and the numbers fill a vector.
        unsafe {
            // The shuffle takes an index below 128 modulo 16.
            let numbers = _mm512_loadu_si512(LANE_NUMBERS.as_ptr().cast());
            Self(_mm512_shuffle_epi8(self.0, _mm512_add_epi8(numbers, _mm512_set1_epi8(by as i8))))
        }
    }
}
