//! Long polynomials, whose terms are the bits of 64-bit words.

use super::vectors::Words;
use bytemuck::cast_slice_mut;

/// # Safety
/// The CPU has `V`.
#[inline(always)]
pub(super) unsafe fn dot<V: Words>(words: &[[u8; 8]], factors: &[u64]) -> u128 {
    let factors = factors[..words.len()].chunks_exact(V::WORDS);
    let words = words.chunks_exact(V::WORDS);
    // SAFETY: the caller guarantees the instructions.
    unsafe {
        let (mut rest, mut sum) = (V::splat(0), V::splat(0));
        for (&word, &factor) in words.remainder().iter().zip(factors.remainder()) {
            rest = rest.xor(V::splat(u64::from_be_bytes(word)).products(V::splat(factor))[0]);
        }
        for (words, factors) in words.zip(factors) {
            let words = V::load(words).swap_bytes();
            let [first, second] = words.products(V::load(factors));
            sum = sum.xor(first.xor(second));
        }
        let [mut rests, mut sums] = [[0u128; 4]; 2];
        rest.store(cast_slice_mut(&mut rests));
        sum.store(cast_slice_mut(&mut sums));
        sums.into_iter().fold(rests[0], |all, sum| all ^ sum)
    }
}
