//! Work on the rows that hold the channel's LLRs, once a frame is in them.

use super::Plan;
use crate::split_mix::SplitMix;
use qcpolar_kernels::Llr;

pub(crate) const UNCERTAINTY_OF_A_BIT: u32 = 75;

/// About [`UNCERTAINTY_OF_A_BIT`] times the entropy that a bit has left after an LLR of this many steps.
#[inline(always)]
pub(crate) fn uncertainty_of(steps: u8) -> u8 {
    (4 * 14u8.saturating_sub(steps) + 26u8.saturating_sub(steps)).min(74)
}

/// The sum of [`uncertainty_of`] over the rows that `memory` starts with.
pub(super) fn uncertainty<T: Llr>(plan: &Plan, memory: &[T]) -> u32 {
    /// The sum of this many pairs of vectors fits 16 bits.
    const PAIRS: usize = 128;
    let llrs = &memory[..plan.row_starts.len() * plan.tree.row_lanes()];
    let of = |llr: T| uncertainty_of(llr.magnitude_in_steps());
    let (pairs, rest) = llrs.as_chunks::<128>();
    let mut sum: u32 = rest.iter().map(|&llr| u32::from(of(llr))).sum();
    plan.shape.backend.vectorized(
        #[inline(always)]
        || {
            for pairs in pairs.chunks(PAIRS) {
                let mut sums = [0u16; 32];
                for pair in pairs {
                    // The sum of two fits a byte, and two bytes are added as the halves of a word.
                    let mut bytes = [0; 64];
                    for lane in 0..64 {
                        bytes[lane] = of(pair[lane]) + of(pair[64 + lane]);
                    }
                    let words: [u16; 32] = bytemuck::cast(bytes);
                    for lane in 0..32 {
                        sums[lane] += (words[lane] >> 8) + (words[lane] & 0xFF);
                    }
                }
                sum += sums.iter().map(|&part| u32::from(part)).sum::<u32>();
            }
        },
    );
    let padding = (llrs.len() - plan.codeword_bits()) as u32;
    sum - padding * u32::from(uncertainty_of(0))
}

/// Adds noise that is the same on any back end. Its deviation is in units of LLR.
pub(super) fn perturb<T: Llr>(plan: &Plan, memory: &mut [T], deviation: f32, seed: u32) {
    /// Values whose deviation is about 1.
    const SHAPE: [f32; 16] =
        [-1.7, -1.7, -0.8, -0.8, -0.8, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.8, 0.8, 0.8, 1.7, 1.7];
    let noise = SHAPE.map(|value| T::saturate(value * deviation * T::UNIT));
    let (mut generator, mut draw) = (SplitMix::new(seed.into()), 0);
    let rows = memory.chunks_mut(plan.tree.row_lanes()).take(plan.row_starts.len());
    rows.flat_map(|row| &mut row[..plan.lifting]).enumerate().for_each(|(index, llr)| {
        draw = if index % 16 == 0 { generator.draw() } else { draw >> 4 };
        *llr = llr.add(noise[draw as usize % 16]);
    });
}
