//! Work on the rows that hold the channel's LLRs, once a frame is in them.

use super::{Plan, slots};
use qcpolar_kernels::{Llr, Row};

/// Fills the padding of each row by repeating its start, as the kernels expect.
pub(super) fn pad<T: Llr>(plan: &Plan, rows: &mut [T]) {
    let Row { lanes, padding, stride, .. } = plan.row;
    if padding > 0 {
        plan.shape.backend.vectorized(
            #[inline(always)]
            || {
                for row in rows.chunks_exact_mut(stride).take(plan.codeword_rows()) {
                    repeat_start(row, lanes);
                }
            },
        );
    }
}

#[inline(always)]
fn repeat_start<T: Copy>(row: &mut [T], lanes: usize) {
    let (start, rest) = row.split_at_mut(lanes);
    if let (Some(vector), Ok(into)) = (start.first_chunk::<64>(), (&mut *rest).try_into()) {
        let into: &mut [T; 64] = into;
        *into = *vector;
    } else if let (Some(vector), Ok(into)) = (start.first_chunk::<32>(), (&mut *rest).try_into()) {
        let into: &mut [T; 32] = into;
        *into = *vector;
    } else {
        rest.chunks_mut(lanes).for_each(|copy| copy.copy_from_slice(&start[..copy.len()]));
    }
}

pub(crate) const UNCERTAINTY_OF_A_BIT: u32 = 75;

/// About [`UNCERTAINTY_OF_A_BIT`] times the entropy that a bit has left after an LLR of this many steps.
#[inline(always)]
pub(crate) fn uncertainty_of(steps: u8) -> u8 {
    (4 * 14u8.saturating_sub(steps) + 26u8.saturating_sub(steps)).min(74)
}

/// For each slot, the sum of [`uncertainty_of`] over its codeword.
pub(super) fn sum_uncertainty<T: Llr>(plan: &Plan, rows: &[T], sums: &mut [u32]) {
    sums.fill(0);
    plan.shape.backend.vectorized(
        #[inline(always)]
        || match plan.row.lanes {
            lanes if lanes % 64 == 0 => sum_in_columns::<T, 64>(plan, rows, sums),
            lanes if lanes % 16 == 0 => sum_in_columns::<T, 16>(plan, rows, sums),
            _ => sum_in_columns::<T, 1>(plan, rows, sums),
        },
    );
}

/// Goes down the rows for `WIDTH` lanes at a time, so that their sums stay in registers.
#[inline(always)]
fn sum_in_columns<T: Llr, const WIDTH: usize>(plan: &Plan, rows: &[T], sums: &mut [u32]) {
    /// The sum of this many rows fits 16 bits.
    const ROWS: usize = 512;
    let Row { lanes, stride, .. } = plan.row;
    for rows in rows[..plan.codeword_rows() * stride].chunks(ROWS * stride) {
        for first in (0..lanes).step_by(WIDTH) {
            let mut column = [0u16; WIDTH];
            // A code has an even number of rows, and the sum of two fits a byte.
            for pair in rows.chunks_exact(2 * stride) {
                let (upper, lower) = (&pair[first..][..WIDTH], &pair[stride + first..][..WIDTH]);
                for lane in 0..WIDTH {
                    let (a, b) =
                        (upper[lane].magnitude_in_steps(), lower[lane].magnitude_in_steps());
                    column[lane] += u16::from(uncertainty_of(a) + uncertainty_of(b));
                }
            }
            match sums {
                [only] => *only += column.iter().map(|&sum| u32::from(sum)).sum::<u32>(),
                _ => (first..).zip(column).for_each(|(lane, sum)| {
                    sums[slots::slot_of(plan, lane)] += u32::from(sum);
                }),
            }
        }
    }
}

/// A gain and then noise, which is the same in any slot and on any back end.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Perturbation {
    pub seed: u32,
    /// In units of LLR.
    pub deviation: f32,
    pub gain: f32,
}

/// Adds the noise to one slot's LLRs, which were loaded with the gain.
pub(super) fn perturb<T: Llr>(
    plan: &Plan,
    rows: &mut [T],
    slot: usize,
    perturbation: Perturbation,
) {
    /// Values whose deviation is about 1.
    const SHAPE: [f32; 16] =
        [-1.7, -1.7, -0.8, -0.8, -0.8, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.8, 0.8, 0.8, 1.7, 1.7];
    let Perturbation { seed, deviation, .. } = perturbation;
    let noise = SHAPE.map(|value| T::saturate(value * deviation * T::UNIT));
    let (first, spacing) = (slots::first_lane(plan, slot), plan.shape.spacing(plan.lifting));
    let mut state = u64::from(seed).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    for row in rows.chunks_exact_mut(plan.row.stride).take(plan.codeword_rows()) {
        for llr in row[first..].iter_mut().step_by(spacing).take(plan.lifting) {
            // The high bits of a linear congruential generator, with Knuth's constants.
            state = state
                .wrapping_mul(6_364_136_223_846_793_005)
                .wrapping_add(1_442_695_040_888_963_407);
            *llr = llr.add(noise[(state >> 60) as usize]);
        }
    }
}
