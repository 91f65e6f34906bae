//! 32 lanes of `i8` on AVX2.

use crate::lanes::{Lanes, REVERSE_EIGHTS, Rotate, SOFT_RAMP, Shuffle, Table, table};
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
pub(crate) struct Avx2(__m256i);

impl Lanes for Avx2 {
    type Llr = i8;
    const WIDTH: usize = 32;

    #[inline(always)]
    fn filled(self, value: i8) -> Self {
        // SAFETY: `self` proves AVX2.
        Self(unsafe { _mm256_set1_epi8(value) })
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        // SAFETY: `self` proves AVX2.
        Self(unsafe { _mm256_adds_epi8(self.0, other.0) })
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
    fn flip(self, by: Self) -> Self {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let negative = _mm256_cmpgt_epi8(_mm256_setzero_si256(), by.0);
            Self(_mm256_subs_epi8(_mm256_xor_si256(self.0, negative), negative))
        }
    }

    #[inline(always)]
    fn doubt(self, margin: u8) -> Self {
        // SAFETY: `self` proves AVX2.
        Self(unsafe { _mm256_subs_epu8(_mm256_set1_epi8(margin as i8), _mm256_abs_epi8(self.0)) })
    }

    #[inline(always)]
    fn total(self) -> u32 {
        // SAFETY: `self` proves AVX2.
        let sums = unsafe { _mm256_sad_epu8(self.0, _mm256_setzero_si256()) };
        bytemuck::cast::<_, [u64; 4]>(sums).iter().sum::<u64>() as u32
    }

    #[inline(always)]
    fn blend(self, other: Self, mask: Self) -> Self {
        // SAFETY: `self` proves AVX2.
        Self(unsafe { _mm256_blendv_epi8(other.0, self.0, mask.0) })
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
    fn shuffle(self, order: Self) -> Self {
        // SAFETY: `self` proves AVX2.
        Self(unsafe { _mm256_shuffle_epi8(self.0, order.0) })
    }

    #[inline(always)]
    fn shuffle_sixteens(self, order: &[i8; 16]) -> Self {
        // SAFETY: `self` proves AVX2.
        self.shuffle(Self(unsafe { _mm256_broadcastsi128_si256(bytemuck::cast(*order)) }))
    }
}

impl Rotate for Avx2 {
    /// Each half rotates by itself, and the lanes that went round its end change halves.
    #[inline(always)]
    unsafe fn rotate(self, by: usize) -> Self {
        // A shuffle, and then a mask of the lanes that stay in their half.
        static TURNS: Table<64, 32> = table!(|by, lane| {
            let source = lane % 16 + by;
            if lane < 32 { source % 16 } else { (source / 16 % 2).wrapping_sub(1) }
        });
        // SAFETY: `self` proves AVX2, and the table has two vectors for each `by`.
        unsafe {
            let turn = TURNS.0.get_unchecked(by).as_ptr();
            let own = self.shuffle(Self::load(turn));
            own.blend(Self(_mm256_permute4x64_epi64::<0x4E>(own.0)), Self::load(turn.add(32)))
        }
    }
}
