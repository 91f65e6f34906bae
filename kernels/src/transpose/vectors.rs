//! What a transposition needs of each instruction set.

use bytemuck::cast;
use wide::{i8x16, u8x16};

/// A vector of pieces of 16 bytes. It is only ever made by its unsafe functions, so holding one
/// proves that the CPU has its instructions.
pub(super) trait Pieces: Copy {
    const COUNT: usize = size_of::<Self>() / super::PIECE;

    /// # Safety
    /// The CPU has the instructions, and a vector can be read at `source`.
    #[inline(always)]
    unsafe fn load(source: *const i8) -> Self {
        // SAFETY: the caller guarantees the bytes, and any bytes are a vector.
        unsafe { source.cast::<Self>().read_unaligned() }
    }

    /// # Safety
    /// The CPU has the instructions, and a piece can be read at each `address`.
    #[inline(always)]
    unsafe fn gather(address: impl Fn(usize) -> *mut i8) -> Self {
        const { assert!(Self::COUNT == 1) };
        // SAFETY: the vector is one piece.
        unsafe { Self::load(address(0)) }
    }

    /// # Safety
    /// A piece can be written at each `address`.
    #[inline(always)]
    unsafe fn scatter(self, address: impl Fn(usize) -> *mut i8) {
        for index in 0..Self::COUNT {
            // SAFETY: the vector has this piece, and the caller has room for it.
            unsafe {
                let piece = (&raw const self).cast::<u8x16>().add(index).read();
                address(index).cast::<u8x16>().write_unaligned(piece);
            }
        }
    }

    /// Raises -128 to -127, and then changes each sign if `negate`.
    fn signed(self, negate: bool) -> Self;
    /// Picks within each piece, by indices below 16.
    fn shuffle(self, indices: Self) -> Self;
    /// Alternates the bytes of the two, from the first and from the second half of each piece.
    fn zip(self, other: Self) -> [Self; 2];
}

/// On AArch64 each of these is a NEON instruction.
impl Pieces for u8x16 {
    #[inline(always)]
    fn signed(self, negate: bool) -> Self {
        let flip = i8x16::splat(-i8::from(negate));
        cast((cast::<_, i8x16>(self).max(i8x16::splat(-127)) ^ flip) - flip)
    }

    #[inline(always)]
    fn shuffle(self, indices: Self) -> Self {
        u8x16::shuffle(self, indices)
    }

    #[inline(always)]
    fn zip(self, other: Self) -> [Self; 2] {
        [Self::interleave_low(self, other), Self::interleave_high(self, other)]
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use super::Pieces;
    use core::arch::x86_64::*;

    /// It runs only where AVX2 does.
    impl Pieces for __m128i {
        #[inline(always)]
        fn signed(self, negate: bool) -> Self {
            let sign = if negate { -1 } else { 1 };
            // SAFETY: `self` proves AVX2.
            unsafe { _mm_sign_epi8(_mm_max_epi8(self, _mm_set1_epi8(-127)), _mm_set1_epi8(sign)) }
        }

        #[inline(always)]
        fn shuffle(self, indices: Self) -> Self {
            // SAFETY: `self` proves AVX2.
            unsafe { _mm_shuffle_epi8(self, indices) }
        }

        #[inline(always)]
        fn zip(self, other: Self) -> [Self; 2] {
            // SAFETY: `self` proves AVX2.
            unsafe { [_mm_unpacklo_epi8(self, other), _mm_unpackhi_epi8(self, other)] }
        }
    }

    impl Pieces for __m256i {
        #[inline(always)]
        unsafe fn gather(address: impl Fn(usize) -> *mut i8) -> Self {
            // SAFETY: the caller guarantees AVX2 and both pieces.
            unsafe { _mm256_loadu2_m128i(address(1).cast(), address(0).cast()) }
        }

        #[inline(always)]
        fn signed(self, negate: bool) -> Self {
            // SAFETY: `self` proves AVX2.
            unsafe {
                let sign = _mm256_set1_epi8(if negate { -1 } else { 1 });
                _mm256_sign_epi8(_mm256_max_epi8(self, _mm256_set1_epi8(-127)), sign)
            }
        }

        #[inline(always)]
        fn shuffle(self, indices: Self) -> Self {
            // SAFETY: `self` proves AVX2.
            unsafe { _mm256_shuffle_epi8(self, indices) }
        }

        #[inline(always)]
        fn zip(self, other: Self) -> [Self; 2] {
            // SAFETY: `self` proves AVX2.
            unsafe { [_mm256_unpacklo_epi8(self, other), _mm256_unpackhi_epi8(self, other)] }
        }
    }

    impl Pieces for __m512i {
        #[inline(always)]
        unsafe fn gather(address: impl Fn(usize) -> *mut i8) -> Self {
            // SAFETY: the caller guarantees AVX-512BW and the four pieces.
            unsafe {
                let vector = _mm512_castsi128_si512(__m128i::load(address(0)));
                let vector = _mm512_inserti32x4::<1>(vector, __m128i::load(address(1)));
                let vector = _mm512_inserti32x4::<2>(vector, __m128i::load(address(2)));
                _mm512_inserti32x4::<3>(vector, __m128i::load(address(3)))
            }
        }

        #[inline(always)]
        fn signed(self, negate: bool) -> Self {
            // SAFETY: `self` proves AVX-512BW.
            unsafe {
                let raised = _mm512_max_epi8(self, _mm512_set1_epi8(-127));
                let chosen = u64::from(negate).wrapping_neg();
                _mm512_mask_sub_epi8(raised, chosen, _mm512_setzero_si512(), raised)
            }
        }

        #[inline(always)]
        fn shuffle(self, indices: Self) -> Self {
            // SAFETY: `self` proves AVX-512BW.
            unsafe { _mm512_shuffle_epi8(self, indices) }
        }

        #[inline(always)]
        fn zip(self, other: Self) -> [Self; 2] {
            // SAFETY: `self` proves AVX-512BW.
            unsafe { [_mm512_unpacklo_epi8(self, other), _mm512_unpackhi_epi8(self, other)] }
        }
    }
}
