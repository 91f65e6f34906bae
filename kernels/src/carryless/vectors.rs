//! What carry-less arithmetic needs of each instruction set.

use bytemuck::{Pod, cast_slice};

/// A vector of pairs of 64-bit words. It is only ever made by its unsafe functions, so holding one
/// proves that the CPU has its instructions.
pub(super) trait Words: Copy {
    const WORDS: usize = size_of::<Self>() / 8;

    /// From the start of `source`.
    ///
    /// # Safety
    /// The CPU has the instructions.
    #[inline(always)]
    unsafe fn load(source: &[impl Pod]) -> Self {
        let bytes: &[u8] = &cast_slice(source)[..size_of::<Self>()];
        // SAFETY: the bytes are as many as the vector has, and any bits make a vector.
        unsafe { bytes.as_ptr().cast::<Self>().read_unaligned() }
    }

    /// # Safety
    /// The CPU has the instructions.
    unsafe fn splat(word: u64) -> Self;

    /// To the start of `target`.
    #[inline(always)]
    fn store(self, target: &mut [u32]) {
        // SAFETY: the slice is as large as the vector, which has no padding.
        unsafe { target[..2 * Self::WORDS].as_mut_ptr().cast::<Self>().write_unaligned(self) }
    }

    fn xor(self, other: Self) -> Self;
    /// Reverses the bytes of each word.
    fn swap_bytes(self) -> Self;
    /// The products of the first words of the pairs, and those of the second. Each fills its pair.
    fn products(self, other: Self) -> [Self; 2];
}

/// A vector that can also reduce the products of a field's elements.
pub(super) trait Elements: Words {
    fn and(self, other: Self) -> Self;
    /// Shifts each word if `WIDE`, or else each half of one, by less than its width.
    fn left<const WIDE: bool>(self, bits: u64) -> Self;
    /// Like [`Self::left`].
    fn right<const WIDE: bool>(self, bits: u64) -> Self;
    /// Puts the low word of each product in the place of its factors.
    fn low_words(products: [Self; 2]) -> Self;
    /// Puts the low half of each word of each product in the place of its factors.
    fn low_halves(products: [Self; 2]) -> Self;
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use super::{Elements, Words};
    use bytemuck::cast;
    use core::arch::x86_64::*;

    /// The shuffle that reverses the bytes of each word.
    const SWAPPED: [[u8; 16]; 4] = [[7, 6, 5, 4, 3, 2, 1, 0, 15, 14, 13, 12, 11, 10, 9, 8]; 4];

    impl Words for __m128i {
        #[inline(always)]
        unsafe fn splat(word: u64) -> Self {
            // SAFETY: every x86-64 has SSE2.
            unsafe { _mm_set1_epi64x(word as i64) }
        }

        #[inline(always)]
        fn xor(self, other: Self) -> Self {
            // SAFETY: every x86-64 has SSE2.
            unsafe { _mm_xor_si128(self, other) }
        }

        #[inline(always)]
        fn swap_bytes(self) -> Self {
            // SAFETY: `self` proves SSSE3.
            unsafe { _mm_shuffle_epi8(self, Self::load(&SWAPPED)) }
        }

        #[inline(always)]
        fn products(self, other: Self) -> [Self; 2] {
            // SAFETY: `self` proves PCLMULQDQ.
            unsafe {
                [_mm_clmulepi64_si128::<0>(self, other), _mm_clmulepi64_si128::<0x11>(self, other)]
            }
        }
    }

    impl Elements for __m128i {
        #[inline(always)]
        fn and(self, other: Self) -> Self {
            // SAFETY: every x86-64 has SSE2.
            unsafe { _mm_and_si128(self, other) }
        }

        #[inline(always)]
        fn left<const WIDE: bool>(self, bits: u64) -> Self {
            // SAFETY: every x86-64 has SSE2.
            unsafe {
                let bits = _mm_cvtsi64_si128(bits as i64);
                if WIDE { _mm_sll_epi64(self, bits) } else { _mm_sll_epi32(self, bits) }
            }
        }

        #[inline(always)]
        fn right<const WIDE: bool>(self, bits: u64) -> Self {
            // SAFETY: every x86-64 has SSE2.
            unsafe {
                let bits = _mm_cvtsi64_si128(bits as i64);
                if WIDE { _mm_srl_epi64(self, bits) } else { _mm_srl_epi32(self, bits) }
            }
        }

        #[inline(always)]
        fn low_words([first, second]: [Self; 2]) -> Self {
            // SAFETY: every x86-64 has SSE2.
            unsafe { _mm_unpacklo_epi64(first, second) }
        }

        #[inline(always)]
        fn low_halves([first, second]: [Self; 2]) -> Self {
            // SAFETY: every x86-64 has SSE2.
            unsafe { cast(_mm_shuffle_ps::<0x88>(cast(first), cast(second))) }
        }
    }

    impl Words for __m256i {
        #[inline(always)]
        unsafe fn splat(word: u64) -> Self {
            // SAFETY: the caller guarantees AVX2.
            unsafe { _mm256_set1_epi64x(word as i64) }
        }

        #[inline(always)]
        fn xor(self, other: Self) -> Self {
            // SAFETY: `self` proves AVX2.
            unsafe { _mm256_xor_si256(self, other) }
        }

        #[inline(always)]
        fn swap_bytes(self) -> Self {
            // SAFETY: `self` proves AVX2.
            unsafe { _mm256_shuffle_epi8(self, Self::load(&SWAPPED)) }
        }

        #[inline(always)]
        fn products(self, other: Self) -> [Self; 2] {
            // SAFETY: `self` proves VPCLMULQDQ.
            unsafe {
                [
                    _mm256_clmulepi64_epi128::<0>(self, other),
                    _mm256_clmulepi64_epi128::<0x11>(self, other),
                ]
            }
        }
    }

    impl Elements for __m256i {
        #[inline(always)]
        fn and(self, other: Self) -> Self {
            // SAFETY: `self` proves AVX2.
            unsafe { _mm256_and_si256(self, other) }
        }

        #[inline(always)]
        fn left<const WIDE: bool>(self, bits: u64) -> Self {
            // SAFETY: `self` proves AVX2.
            unsafe {
                let bits = _mm_cvtsi64_si128(bits as i64);
                if WIDE { _mm256_sll_epi64(self, bits) } else { _mm256_sll_epi32(self, bits) }
            }
        }

        #[inline(always)]
        fn right<const WIDE: bool>(self, bits: u64) -> Self {
            // SAFETY: `self` proves AVX2.
            unsafe {
                let bits = _mm_cvtsi64_si128(bits as i64);
                if WIDE { _mm256_srl_epi64(self, bits) } else { _mm256_srl_epi32(self, bits) }
            }
        }

        #[inline(always)]
        fn low_words([first, second]: [Self; 2]) -> Self {
            // SAFETY: the vectors prove AVX2.
            unsafe { _mm256_unpacklo_epi64(first, second) }
        }

        #[inline(always)]
        fn low_halves([first, second]: [Self; 2]) -> Self {
            // SAFETY: the vectors prove AVX2.
            unsafe { cast(_mm256_shuffle_ps::<0x88>(cast(first), cast(second))) }
        }
    }

    impl Words for __m512i {
        #[inline(always)]
        unsafe fn splat(word: u64) -> Self {
            // SAFETY: the caller guarantees AVX-512.
            unsafe { _mm512_set1_epi64(word as i64) }
        }

        #[inline(always)]
        fn xor(self, other: Self) -> Self {
            // SAFETY: `self` proves AVX-512.
            unsafe { _mm512_xor_si512(self, other) }
        }

        #[inline(always)]
        fn swap_bytes(self) -> Self {
            // SAFETY: `self` proves AVX-512 BW.
            unsafe { _mm512_shuffle_epi8(self, Self::load(&SWAPPED)) }
        }

        #[inline(always)]
        fn products(self, other: Self) -> [Self; 2] {
            // SAFETY: `self` proves VPCLMULQDQ.
            unsafe {
                [
                    _mm512_clmulepi64_epi128::<0>(self, other),
                    _mm512_clmulepi64_epi128::<0x11>(self, other),
                ]
            }
        }
    }
}

#[cfg(target_arch = "aarch64")]
mod arm {
    use super::{Elements, Words};
    use bytemuck::cast;
    use core::arch::aarch64::*;

    #[inline]
    #[target_feature(enable = "aes")]
    fn products(a: uint64x2_t, b: uint64x2_t) -> [uint64x2_t; 2] {
        let first = vmull_p64(vgetq_lane_u64::<0>(a), vgetq_lane_u64::<0>(b));
        [cast(first), cast(vmull_high_p64(cast(a), cast(b)))]
    }

    impl Words for uint64x2_t {
        #[inline(always)]
        unsafe fn splat(word: u64) -> Self {
            // SAFETY: every AArch64 has NEON.
            unsafe { vdupq_n_u64(word) }
        }

        #[inline(always)]
        fn xor(self, other: Self) -> Self {
            // SAFETY: every AArch64 has NEON.
            unsafe { veorq_u64(self, other) }
        }

        #[inline(always)]
        fn swap_bytes(self) -> Self {
            // SAFETY: every AArch64 has NEON.
            unsafe { cast(vrev64q_u8(cast(self))) }
        }

        #[inline(always)]
        fn products(self, other: Self) -> [Self; 2] {
            // SAFETY: `self` proves PMULL.
            unsafe { products(self, other) }
        }
    }

    impl Elements for uint64x2_t {
        #[inline(always)]
        fn and(self, other: Self) -> Self {
            // SAFETY: every AArch64 has NEON.
            unsafe { vandq_u64(self, other) }
        }

        #[inline(always)]
        fn left<const WIDE: bool>(self, bits: u64) -> Self {
            // SAFETY: every AArch64 has NEON.
            unsafe {
                if WIDE {
                    vshlq_u64(self, vdupq_n_s64(bits as i64))
                } else {
                    cast(vshlq_u32(cast(self), vdupq_n_s32(bits as i32)))
                }
            }
        }

        #[inline(always)]
        fn right<const WIDE: bool>(self, bits: u64) -> Self {
            self.left::<WIDE>(bits.wrapping_neg())
        }

        #[inline(always)]
        fn low_words([first, second]: [Self; 2]) -> Self {
            // SAFETY: every AArch64 has NEON.
            unsafe { vzip1q_u64(first, second) }
        }

        #[inline(always)]
        fn low_halves([first, second]: [Self; 2]) -> Self {
            // SAFETY: every AArch64 has NEON.
            unsafe { cast(vuzp1q_u32(cast(first), cast(second))) }
        }
    }
}
