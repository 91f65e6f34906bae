//! 64 lanes of `i8` on AVX-512BW. Shuffles across the vector also need VBMI.

use crate::lanes::{Lanes, REVERSE_EIGHTS, Rotate, SOFT_RAMP, Shuffle, Table, table};
use core::arch::x86_64::*;

cpufeatures::new!(cpu, "avx2", "avx512f", "avx512bw");
cpufeatures::new!(vbmi, "avx512vbmi");

pub(crate) fn detected() -> bool {
    cpu::get()
}

/// Whether [`Shuffle::shuffle`] and [`Rotate`] may be used.
pub(crate) fn has_vbmi() -> bool {
    vbmi::get()
}

/// Compiles `work`, where it is inlined, for AVX-512BW.
#[target_feature(enable = "avx512f,avx512bw")]
pub(crate) fn enabled<R>(work: impl FnOnce() -> R) -> R {
    work()
}

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(crate) struct Avx512(__m512i);

impl Lanes for Avx512 {
    type Llr = i8;
    const WIDTH: usize = 64;

    #[inline(always)]
    fn filled(self, value: i8) -> Self {
        // SAFETY: `self` proves AVX-512BW.
        Self(unsafe { _mm512_set1_epi8(value) })
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        // SAFETY: `self` proves AVX-512BW.
        Self(unsafe { _mm512_adds_epi8(self.0, other.0) })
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
    fn flip(self, by: Self) -> Self {
        // SAFETY: `self` proves AVX-512BW.
        unsafe {
            let negative = _mm512_movepi8_mask(by.0);
            Self(_mm512_mask_subs_epi8(self.0, negative, _mm512_setzero_si512(), self.0))
        }
    }

    #[inline(always)]
    fn doubt(self, margin: u8) -> Self {
        // SAFETY: `self` proves AVX-512BW.
        Self(unsafe { _mm512_subs_epu8(_mm512_set1_epi8(margin as i8), _mm512_abs_epi8(self.0)) })
    }

    #[inline(always)]
    fn total(self) -> u32 {
        // SAFETY: `self` proves AVX-512BW.
        unsafe { _mm512_reduce_add_epi64(_mm512_sad_epu8(self.0, _mm512_setzero_si512())) as u32 }
    }

    #[inline(always)]
    fn blend(self, other: Self, mask: Self) -> Self {
        // SAFETY: `self` proves AVX-512BW. The table 0xCA picks bit by bit.
        Self(unsafe { _mm512_ternarylogic_epi32::<0xCA>(mask.0, self.0, other.0) })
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
    fn shuffle(self, order: Self) -> Self {
        // SAFETY: the loops that shuffle are chosen only if the CPU `has_vbmi`.
        Self(unsafe { _mm512_permutexvar_epi8(order.0, self.0) })
    }

    #[inline(always)]
    fn shuffle_sixteens(self, order: &[i8; 16]) -> Self {
        // SAFETY: `self` proves AVX-512BW.
        Self(unsafe { _mm512_shuffle_epi8(self.0, _mm512_broadcast_i32x4(bytemuck::cast(*order))) })
    }
}

impl Rotate for Avx512 {
    #[inline(always)]
    unsafe fn rotate(self, by: usize) -> Self {
        static ORDERS: Table<64, 64> = table!(|by, lane| (lane + by) % 64);
        // SAFETY: `self` proves the back end, and the table has a vector for each `by`.
        self.shuffle(unsafe { Self::load(ORDERS.0.get_unchecked(by).as_ptr()) })
    }

    #[inline(always)]
    fn rotate_pair([low, high]: [Self; 2], by: usize) -> [Self; 2] {
        static LANES: Table<64, 1> = table!(|_entry, lane| lane);
        // SAFETY: the vectors prove the back end, and as for `shuffle`.
        unsafe {
            let order = _mm512_add_epi8(bytemuck::cast(LANES.0[0]), _mm512_set1_epi8(by as i8));
            [
                Self(_mm512_permutex2var_epi8(low.0, order, high.0)),
                Self(_mm512_permutex2var_epi8(high.0, order, low.0)),
            ]
        }
    }
}
