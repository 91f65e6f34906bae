//! 32 lanes of `i8` on AVX2.

use crate::{
    lanes::{LANE_NUMBERS, Lanes, REVERSE_EIGHTS, SOFT_RAMP},
    segments::Shuffle,
};
use core::arch::x86_64::*;

cpufeatures::new!(cpu, "avx2");

pub(crate) fn detected() -> bool {
    cpu::get()
}

/// Compiles `work`, where it is inlined, for AVX2.
#[target_feature(enable = "avx2")]
pub(crate) fn enabled<R>(work: impl FnOnce() -> R) -> R {
    work()
}

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Avx2(pub __m256i);

impl Lanes for Avx2 {
    type Llr = i8;
    const WIDTH: usize = 32;

    #[inline(always)]
    unsafe fn load(source: *const i8) -> Self {
        // SAFETY: the caller guarantees AVX2 and 32 readable bytes.
        Self(unsafe { _mm256_loadu_si256(source.cast()) })
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        // SAFETY: `self` proves AVX2.
        Self(unsafe { _mm256_adds_epi8(self.0, other.0) })
    }

    #[inline(always)]
    fn masked(self, mask: Self) -> Self {
        // SAFETY: `self` proves AVX2.
        Self(unsafe { _mm256_and_si256(self.0, mask.0) })
    }

    #[inline(always)]
    fn blend(self, other: Self, mask: Self) -> Self {
        // SAFETY: `self` proves AVX2.
        Self(unsafe { _mm256_blendv_epi8(other.0, self.0, mask.0) })
    }

    #[inline(always)]
    fn box_plus(self, other: Self) -> Self {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let table = _mm256_broadcastsi128_si256(bytemuck::cast(SOFT_RAMP));
            let raised = _mm256_add_epi8(_mm256_abs_epi8(self.0), _mm256_set1_epi8(8));
            let z = _mm256_subs_epu8(raised, _mm256_abs_epi8(other.0));
            let ramp = _mm256_max_epu8(z, _mm256_shuffle_epi8(table, z));
            let magnitude = _mm256_subs_epu8(raised, ramp);
            Self(_mm256_sign_epi8(_mm256_sign_epi8(magnitude, self.0), other.0))
        }
    }

    #[inline(always)]
    fn doubt(self, margin: u8) -> Self {
        // SAFETY: `self` proves AVX2.
        Self(unsafe { _mm256_subs_epu8(_mm256_set1_epi8(margin as i8), _mm256_abs_epi8(self.0)) })
    }

    #[inline(always)]
    fn write_signs(self, bits: &mut [u8]) {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let order = _mm256_broadcastsi128_si256(bytemuck::cast(REVERSE_EIGHTS));
            bits.copy_from_slice(
                &_mm256_movemask_epi8(_mm256_shuffle_epi8(self.0, order)).to_le_bytes(),
            );
        }
    }
}

impl Shuffle for Avx2 {
    #[inline(always)]
    fn rotate_segments(self, by: usize) -> Self {
        // SAFETY: `self` proves AVX2, and the numbers fill a vector.
        unsafe {
            // The shuffle takes an index below 128 modulo 16.
            let numbers = _mm256_loadu_si256(LANE_NUMBERS.as_ptr().cast());
            Self(_mm256_shuffle_epi8(self.0, _mm256_add_epi8(numbers, _mm256_set1_epi8(by as i8))))
        }
    }
}
