//! What carry-less arithmetic needs of each instruction set.

use bytemuck::{Pod, bytes_of, cast_slice, cast_slice_mut, pod_read_unaligned};

/// A vector of one or two pairs of 64-bit words. It is only ever made by its unsafe functions, so
/// holding one proves that the CPU has its instructions.
pub(super) trait Words: Pod {
    const WORDS: usize = size_of::<Self>() / 8;

    /// From the start of `source`.
    ///
    /// # Safety
    /// The CPU has the instructions.
    #[inline(always)]
    unsafe fn load(source: &[u32]) -> Self {
        pod_read_unaligned(cast_slice(&source[..2 * Self::WORDS]))
    }

    /// # Safety
    /// The CPU has the instructions.
    unsafe fn splat(word: u64) -> Self;

    /// To the start of `target`.
    #[inline(always)]
    fn store(self, target: &mut [u32]) {
        cast_slice_mut(&mut target[..2 * Self::WORDS]).copy_from_slice(bytes_of(&self));
    }

    fn xor(self, other: Self) -> Self;
    fn and(self, other: Self) -> Self;
    /// Shifts each word by less than 64 bits.
    fn left(self, bits: u64) -> Self;
    /// Shifts each word by less than 64 bits.
    fn right(self, bits: u64) -> Self;
    /// The products of the first words of the pairs, and those of the second. Each fills its pair.
    fn products(self, other: Self) -> [Self; 2];
    /// Puts the low word of each product in the place of its factors.
    fn low_words(products: [Self; 2]) -> Self;
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use super::Words;
    use core::arch::x86_64::*;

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
        fn and(self, other: Self) -> Self {
            // SAFETY: every x86-64 has SSE2.
            unsafe { _mm_and_si128(self, other) }
        }

        #[inline(always)]
        fn left(self, bits: u64) -> Self {
            // SAFETY: every x86-64 has SSE2.
            unsafe { _mm_sll_epi64(self, _mm_cvtsi64_si128(bits as i64)) }
        }

        #[inline(always)]
        fn right(self, bits: u64) -> Self {
            // SAFETY: every x86-64 has SSE2.
            unsafe { _mm_srl_epi64(self, _mm_cvtsi64_si128(bits as i64)) }
        }

        #[inline(always)]
        fn products(self, other: Self) -> [Self; 2] {
            // SAFETY: `self` proves PCLMULQDQ.
            unsafe {
                [_mm_clmulepi64_si128::<0>(self, other), _mm_clmulepi64_si128::<0x11>(self, other)]
            }
        }

        #[inline(always)]
        fn low_words([first, second]: [Self; 2]) -> Self {
            // SAFETY: every x86-64 has SSE2.
            unsafe { _mm_unpacklo_epi64(first, second) }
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
        fn and(self, other: Self) -> Self {
            // SAFETY: `self` proves AVX2.
            unsafe { _mm256_and_si256(self, other) }
        }

        #[inline(always)]
        fn left(self, bits: u64) -> Self {
            // SAFETY: `self` proves AVX2.
            unsafe { _mm256_sll_epi64(self, _mm_cvtsi64_si128(bits as i64)) }
        }

        #[inline(always)]
        fn right(self, bits: u64) -> Self {
            // SAFETY: `self` proves AVX2.
            unsafe { _mm256_srl_epi64(self, _mm_cvtsi64_si128(bits as i64)) }
        }

        #[inline(always)]
        fn products(self, other: Self) -> [Self; 2] {
            // SAFETY: `self` proves VPCLMULQDQ.
            unsafe {
                let first = _mm256_clmulepi64_epi128::<0>(self, other);
                [first, _mm256_clmulepi64_epi128::<0x11>(self, other)]
            }
        }

        #[inline(always)]
        fn low_words([first, second]: [Self; 2]) -> Self {
            // SAFETY: the vectors prove AVX2.
            unsafe { _mm256_unpacklo_epi64(first, second) }
        }
    }
}

#[cfg(target_arch = "aarch64")]
mod arm {
    use super::Words;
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
        fn and(self, other: Self) -> Self {
            // SAFETY: every AArch64 has NEON.
            unsafe { vandq_u64(self, other) }
        }

        #[inline(always)]
        fn left(self, bits: u64) -> Self {
            // SAFETY: every AArch64 has NEON.
            unsafe { vshlq_u64(self, vdupq_n_s64(bits as i64)) }
        }

        #[inline(always)]
        fn right(self, bits: u64) -> Self {
            self.left(bits.wrapping_neg())
        }

        #[inline(always)]
        fn products(self, other: Self) -> [Self; 2] {
            // SAFETY: `self` proves PMULL.
            unsafe { products(self, other) }
        }

        #[inline(always)]
        fn low_words([first, second]: [Self; 2]) -> Self {
            // SAFETY: every AArch64 has NEON.
            unsafe { vzip1q_u64(first, second) }
        }
    }
}
