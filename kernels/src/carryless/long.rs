//! Long polynomials, whose terms are the bits of 64-bit words.

use super::vectors::Words;
use bytemuck::{cast, cast_slice, cast_slice_mut};

/// Enough words that their products need not wait for one another.
pub const FOLDED_WORDS: usize = 16;

/// What [`Carryless::fold`](super::Carryless::fold) takes in one step.
pub type Stretch = [u64; FOLDED_WORDS];

/// # Safety
/// The CPU has `V`.
#[inline(always)]
pub(super) unsafe fn dot<V: Words>(a: &[u64], b: &[u64]) -> u128 {
    let length = a.len().min(b.len());
    let (a, b) = (a[..length].chunks_exact(V::WORDS), b[..length].chunks_exact(V::WORDS));
    // SAFETY: the caller guarantees the instructions.
    unsafe {
        let mut sum = V::splat(0);
        for (&a, &b) in a.remainder().iter().zip(b.remainder()) {
            let [a, b] = [[a, 0, 0, 0], [b, 0, 0, 0]];
            sum = sum.xor(V::load(cast_slice(&a)).products(V::load(cast_slice(&b)))[0]);
        }
        for (a, b) in a.zip(b) {
            let [first, second] = V::load(cast_slice(a)).products(V::load(cast_slice(b)));
            sum = sum.xor(first.xor(second));
        }
        let mut halves = [0u128; 2];
        sum.store(cast_slice_mut(&mut halves));
        halves[0] ^ halves[1]
    }
}

/// # Safety
/// The CPU has `V`.
#[inline(always)]
pub(super) unsafe fn fold<V: Words>(stretches: &[Stretch], step: [u64; 2]) -> Stretch {
    let mut folded = [0; FOLDED_WORDS];
    let Some((highest, lower)) = stretches.split_last() else { return folded };
    // SAFETY: the caller guarantees the instructions.
    unsafe {
        let step = V::load(&cast::<_, [u32; 8]>([step; 2]));
        // Wide vectors leave the end of this unused.
        let mut sums = [step; FOLDED_WORDS / 2];
        for (sum, words) in sums.iter_mut().zip(highest.chunks_exact(V::WORDS)) {
            *sum = V::load(cast_slice(words));
        }
        for stretch in lower.iter().rev() {
            for (sum, words) in sums.iter_mut().zip(stretch.chunks_exact(V::WORDS)) {
                let [first, second] = sum.products(step);
                *sum = first.xor(V::load(cast_slice(words))).xor(second);
            }
        }
        for (sum, words) in sums.iter().zip(folded.chunks_exact_mut(V::WORDS)) {
            sum.store(cast_slice_mut(words));
        }
    }
    folded
}
