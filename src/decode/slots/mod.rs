//! One frame's lanes within rows that a batch shares.

mod blocks;
mod interleaved;

use super::Plan;
use bytemuck::{Pod, cast_slice, cast_slice_mut};

/// Writes the rows of `frame` into one slot of `rows`.
#[inline(always)]
pub(super) fn scatter<T: Pod>(plan: &Plan, frame: &[T], slot: usize, rows: &mut [T]) {
    let stride = plan.row.stride;
    if plan.row.in_blocks {
        blocks::scatter(cast_slice(frame), slot, cast_slice_mut(rows), stride);
    } else {
        interleaved::scatter(frame, plan.lifting, (slot, plan.shape.slots), rows, stride);
    }
}

/// Zeroes the slots of `rows` that have a bit in `chosen`.
#[inline(always)]
pub(super) fn clear<T: Pod>(plan: &Plan, rows: &mut [T], chosen: u64) {
    if chosen.count_ones() as usize == plan.shape.slots {
        rows.fill(T::zeroed());
    } else if plan.row.in_blocks {
        blocks::clear(cast_slice_mut(rows), chosen, plan.row.stride);
    } else {
        interleaved::clear(rows, chosen, plan.shape.slots);
    }
}

/// Sums each slot's lanes of a tally of bytes. One that is saturated makes the sum `u32::MAX`.
#[inline(always)]
pub(super) fn sum_tally(plan: &Plan, tally: &[u8], sums: &mut [u32]) {
    if plan.row.in_blocks {
        blocks::sum_tally(tally, sums);
    } else {
        interleaved::sum_tally(tally, sums);
    }
}

#[inline(always)]
fn total(sum: u32, most: u8) -> u32 {
    if most == i8::MAX as u8 { u32::MAX } else { sum }
}

/// Packs one slot's bits of rows of decisions into `output`. Each run is of consecutive rows.
#[inline(always)]
pub(super) fn gather<'a>(
    plan: &Plan,
    runs: impl Iterator<Item = &'a [u8]>,
    slot: usize,
    output: &mut [u8],
) {
    if plan.row.in_blocks {
        blocks::gather(runs, plan.row.bit_bytes(), slot, output);
    } else {
        interleaved::gather(runs, plan.lifting, (slot, plan.shape.slots), output);
    }
}
